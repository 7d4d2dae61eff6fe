"""The multipliers of a program and their Newton model, shared by the step and the glide.

Rows 0 to m − 1 are the program's constraints, with multipliers y; the D power limits follow, with
multipliers μ. The Lagrangian of the design, with λ its current objective, is

    objective·f − λ(ζ‖V‖² + P_c) + y·(constraints·f − floors) + Σ μ_l (P_l − ‖V_l‖²).

The feasibility search maximises the least slack τ instead. It does so as −(goal − τ)²/(2·goal),
with a goal far out of reach: the maximiser is the same, and τ = goal·(1 − Σy) takes the place of a
simplex constraint on y. Outside the search the goal is 0, which makes τ vanish.
"""

from typing import NamedTuple

import numpy as np

from secbf.methods.design import Program
from secbf.methods.native import algebra
from secbf.methods.native.arrays import matrices, reals
from secbf.methods.native.compilation import allocating_kernel, inlined_kernel, kernel
from secbf.methods.native.lanes import (
    Mask,
    Matrix,
    Real,
    Reals,
    any_lane,
    larger,
    smaller,
    splat,
    where,
)
from secbf.methods.native.newton import Newton, new_newton
from secbf.methods.native.reception import Reception

TINY = 1e-300


class Lagrangian(NamedTuple):
    multipliers: Reals  # [row]
    slacks: Reals  # [row]
    weights: Reals  # [k]: of rate k
    row_weights: Reals  # [row, k]: the program's constraints, in every lane
    factors: Matrix  # [l]: the Cholesky factor of the metric K_l = Q_l + (λζ + μ_l + δ)I
    gradient: Matrix  # g, at the expansion point
    move: Matrix  # Δ = K⁻¹g
    normals: Matrix  # [row·D + l]: each row's gradient, whitened by the factors
    newton: Newton


@allocating_kernel
def new_lagrangian(program: Program, tx_antennas: int, streams: int) -> Lagrangian:
    floors, users = len(program.floors), len(program.power_limits)
    row_weights = reals(floors * 2 * users).reshape(floors, 2 * users)
    for i in range(floors):
        for k in range(2 * users):
            row_weights[i, k] = splat(program.constraints[i, k])
    return Lagrangian(
        reals(floors + users),
        reals(floors + users),
        reals(2 * users),
        row_weights,
        matrices(users, tx_antennas, tx_antennas),
        matrices(users, tx_antennas, streams),
        matrices(users, tx_antennas, streams),
        matrices((floors + users) * users, tx_antennas, streams),
        new_newton(floors + users),
    )


@inlined_kernel
def weighted_sum(weights: Reals, values: Reals) -> Real:
    total = splat(0.0)
    for k in range(len(weights)):
        total += weights[k] * values[k]
    return total


@inlined_kernel
def total(values: Reals) -> Real:
    result = splat(0.0)
    for k in range(len(values)):
        result += values[k]
    return result


@inlined_kernel
def imposed(program: Program, row: int, powers: Reals) -> Mask:
    """As `Program.binding`: a silent user's floors up to 0 hold by themselves."""
    return splat(program.floors[row] > 0) | (powers[program.owners[row]] > 0.0)


@kernel
def objective(program: Program, at: Reception) -> Real:
    """As `Program.value`."""
    return weighted_sum(program.objective, at.rates) / consumed_power(program, at.powers)


@inlined_kernel
def consumed_power(program: Program, powers: Reals) -> Real:
    return larger(program.inefficiency * total(powers) + program.circuit_power, TINY)


@inlined_kernel
def slack(program: Program, row: int, rates: Reals) -> Real:
    return weighted_sum(program.constraints[row], rates) - program.floors[row]


@kernel
def least_slack(program: Program, at: Reception) -> Real:
    """The objective of the feasibility search; NaN if any slack is."""
    least, poison = splat(np.inf), splat(0.0)
    for i in range(len(program.floors)):
        value = slack(program, i, at.rates)
        least = where(imposed(program, i, at.powers), smaller(value, least), least)
        poison += 0.0 * value
    return least + poison


@kernel
def reset_multipliers(searching: bool, lanes: Mask, out: Lagrangian) -> None:
    floors = len(out.row_weights)
    for i in range(len(out.multipliers)):
        initial = 1.0 / floors if searching and i < floors else 0.0
        out.multipliers[i] = where(lanes, initial, out.multipliers[i])


@kernel
def update_weights(program: Program, out: Lagrangian) -> bool:
    """Set each rate's weight from the multipliers. Returns whether any has changed."""
    changed = False
    for k in range(len(out.weights)):
        weight = weighted_sum(program.constraints[:, k], out.multipliers) + program.objective[k]
        changed |= any_lane(~(weight == out.weights[k]))
        out.weights[k] = weight
    return changed


@inlined_kernel
def touched(row: int, floors: int, users: int) -> slice:
    """The transmitters that a row depends on."""
    return slice(0, users) if row < floors else slice(row - floors, row - floors + 1)


@kernel
def dual_hessian(lagrangian: Lagrangian, goal: Real) -> None:
    """2 Re⟨n_i, n_j⟩ of the whitened normals, for the rows that are free in some lane."""
    users, floors, out = len(lagrangian.factors), len(lagrangian.row_weights), lagrangian.newton
    for i in range(floors + users):
        block = touched(i, floors, users)
        normal = lagrangian.normals[i * users :][block]
        for j in range(i + 1):
            entry = goal if i < floors else splat(0.0)
            if (j < floors or j == i) and any_lane((out.free[i] > 0.0) & (out.free[j] > 0.0)):
                entry += 2.0 * algebra.inner(normal, lagrangian.normals[j * users :][block])
            out.hessian[i, j] = entry
