"""The multipliers of a program and their quadratic model, shared by every kind of step.

The constraints and ties of `posing` have multipliers y, and the B power limits that follow them
have multipliers μ. The Lagrangian of the design, with λ its current objective, is

    objective·terms − λ(ζ‖V‖² + P_c) + y·(constraints·terms − floors) + Σ μ_b (P_b − load_b).

The terms t_j and τ are variables that enter it linearly, so their weights in it must vanish. In
place of that constraint on y, each is held to its value in `Reception` by a weak spring
−(its move)²/(2·softness). It then moves by softness × weight, and the optimum stays the same.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.methods.engines.native.lanes import algebra
from secbf.methods.engines.native.lanes.arrays import matrices, reals
from secbf.methods.engines.native.lanes.compilation import allocating_kernel, inlined_kernel, kernel
from secbf.methods.engines.native.lanes.numbers import (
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
from secbf.methods.engines.native.paths.multipliers import DualModel, new_dual_model
from secbf.methods.engines.native.paths.posing import Posed
from secbf.methods.engines.native.paths.reception import Reception, magnitude, total

TINY = 1e-300
SOFTNESS = 100.0  # of a spring, over the size of its term


class Lagrangian(NamedTuple):
    multipliers: Reals  # [row]
    slacks: Reals  # [row]
    weights: Reals  # [term]
    softness: Reals  # [term]: 0 for a rate
    row_weights: Reals  # [row, term]: the program's constraints, in every lane
    gradient: Matrix  # g, at the expansion point
    move: Matrix  # Δ = K⁻¹g, for the step's metric K
    normals: Matrix  # [row·S + s]: each row's gradient, whitened by the metric
    support: NDArray[np.bool_]  # [row, s]: where `normals` may be other than zero
    model: DualModel


@allocating_kernel
def new_lagrangian(program: Posed, tx_antennas: int, streams: int, coupled: bool) -> Lagrangian:
    """`coupled` tells whether the metric couples the signals."""
    (floors, terms), signals = program.constraints.shape, len(program.senders)
    rows = floors + len(program.power_limits)
    row_weights = reals(floors * terms).reshape(floors, terms)
    support = np.zeros((rows, signals), np.bool_)
    for i in range(rows):
        for term in range(terms if i < floors else 0):
            row_weights[i, term] = splat(program.constraints[i, term])
        for s in range(signals):
            support[i, s] = coupled or i < floors or program.senders[s] == i - floors
    return Lagrangian(
        reals(rows),
        reals(rows),
        reals(terms),
        reals(terms),
        row_weights,
        matrices(signals, tx_antennas, streams),
        matrices(signals, tx_antennas, streams),
        matrices(rows * signals, tx_antennas, streams),
        support,
        # Ties and Newton's steps change many active rows at once. The paper's programs do not.
        new_dual_model(rows, coupled or program.first_tie < floors),
    )


@inlined_kernel
def weighted_sum(weights: Reals, values: Reals) -> Real:
    result = splat(0.0)
    for k in range(len(weights)):
        result += weights[k] * values[k]
    return result


@inlined_kernel
def imposed(program: Posed, row: int, powers: Reals) -> Mask:
    """As `Program.binding`: a silent user's floors up to 0 hold by themselves."""
    return splat(program.floors[row] > 0) | (powers[program.owners[row]] > 0.0)


@inlined_kernel
def consumed_power(program: Posed, loads: Reals) -> Real:
    return larger(program.inefficiency * total(loads) + program.circuit_power, TINY)


@kernel
def objective(program: Posed, at: Reception) -> Real:
    """As `Program.value`."""
    return weighted_sum(program.objective, at.terms) / consumed_power(program, at.loads)


@inlined_kernel
def slack(program: Posed, row: int, terms: Reals) -> Real:
    value = splat(-program.floors[row])
    for term in program.involved[row]:
        value += program.constraints[row, term] * terms[term]
    return value


@kernel
def least_slack(program: Posed, at: Reception) -> Real:
    """The objective of the feasibility search; NaN if any slack is."""
    least, poison = splat(np.inf), splat(0.0)
    for i in range(program.first_tie):
        value = slack(program, i, at.terms)
        least = where(imposed(program, i, at.powers), smaller(value, least), least)
        poison += 0.0 * value
    return least + poison


@kernel
def merit(program: Posed, at: Reception) -> Real:
    return least_slack(program, at) if program.searching else objective(program, at)


@kernel
def lagrangian_ratio(program: Posed, multipliers: Reals, terms: Reals, loads: Reals) -> Real:
    """The objective with the priced slacks added to its numerator."""
    floors, value = len(program.floors), weighted_sum(program.objective, terms)
    for i in range(floors):
        value += multipliers[i] * slack(program, i, terms)
    for b in range(len(loads)):
        value += multipliers[floors + b] * (program.power_limits[b] - loads[b])
    return value / consumed_power(program, loads)


@kernel
def begin_path(program: Posed, at: Reception, lanes: Mask, out: Lagrangian) -> None:
    """Set the spring of τ for the point in `at`, and the first multipliers."""
    if program.searching:
        size = magnitude(at) + abs(least_slack(program, at))
        out.softness[2 * at.users] = where(lanes, SOFTNESS * size, out.softness[2 * at.users])
    reset_multipliers(program, at.users, lanes, out)


@kernel
def reset_multipliers(program: Posed, users: int, lanes: Mask, out: Lagrangian) -> None:
    """Share the weights of τ and of each t_j evenly among the rows that hold them."""
    floors, ties = program.first_tie, len(program.floors) - program.first_tie
    share = 1.0 / floors if program.searching else 0.0
    for i in range(len(out.multipliers)):
        initial = share if i < floors else 0.0
        if floors <= i < floors + ties:
            term = users + program.owners[i]
            weight = program.objective[term]
            for row in range(floors):
                weight += share * program.constraints[row, term]
            initial = abs(weight) * users / ties
        out.multipliers[i] = where(lanes, initial, out.multipliers[i])


@kernel
def set_springs(program: Posed, at: Reception, out: Lagrangian) -> None:
    """A nulled leakage rate is tiny, and its spring has to be stiff enough to matter."""
    for term in range(at.users, 2 * at.users if program.first_tie < len(program.floors) else 0):
        out.softness[term] = SOFTNESS * (at.terms[term] + 1e-9 * magnitude(at))


@kernel
def update_weights(program: Posed, out: Lagrangian) -> None:
    """Set each term's weight from the multipliers."""
    for term in range(len(out.weights)):
        out.weights[term] = splat(program.objective[term])
    for i in range(len(program.floors)):
        for term in program.involved[i]:
            out.weights[term] += program.constraints[i, term] * out.multipliers[i]


@kernel
def sprung_slack(program: Posed, row: int, terms: Reals, at: Reception, dual: Lagrangian) -> Real:
    """A row's slack once the springs have moved; 0 if it is not imposed."""
    value = splat(-program.floors[row])
    for term in program.involved[row]:
        moved = terms[term] + dual.softness[term] * dual.weights[term]
        value += program.constraints[row, term] * moved
    return where(imposed(program, row, at.powers), value, 0.0)


@kernel
def power_normal(program: Posed, b: int, point: Matrix, out: Matrix) -> None:
    """∂/∂V* of transmitter b's slack."""
    for s in range(len(point)):
        algebra.scale(splat(-1.0 if program.senders[s] == b else 0.0), point[s], out[s])


@kernel
def dual_hessian(program: Posed, dual: Lagrangian) -> None:
    """2 Re⟨n_i, n_j⟩ of the whitened normals, and the springs' part, for the rows in play."""
    (rows, signals), out = dual.support.shape, dual.model
    for i in range(rows):
        for j in range(i + 1):
            if not any_lane((out.in_play[i] > 0.0) & (out.in_play[j] > 0.0)):
                continue
            entry = splat(0.0)
            if i < len(program.floors):
                for term in program.involved[i]:
                    pull = program.constraints[i, term] * program.constraints[j, term]
                    entry += pull * dual.softness[term]
            for s in range(signals):
                if dual.support[i, s] and dual.support[j, s]:
                    first, second = dual.normals[i * signals + s], dual.normals[j * signals + s]
                    entry += 2.0 * algebra.inner(first, second)
            out.hessian[i, j] = out.hessian[j, i] = entry
