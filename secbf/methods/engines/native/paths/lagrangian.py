"""The multipliers of a program and their quadratic model, shared by every kind of step.

The constraints and ties of `posing` have multipliers y, and the caps that follow them
have multipliers μ. The Lagrangian of the design, with λ its current objective, is

    objective·terms − λ(ζ‖V‖² + P_c) + y·(constraints·terms − floors) + Σ μ_i (cap_i − load_i).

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
from secbf.methods.engines.native.lanes.references import by_reference
from secbf.methods.engines.native.paths.multipliers import DualModel, new_dual_model
from secbf.methods.engines.native.paths.posing import Posed
from secbf.methods.engines.native.paths.reception import Reception, magnitude, sent
from secbf.methods.program import NOBODY

TINY = 1e-300
SOFTNESS = 100.0  # of a spring, over the size of its term


class Lagrangian(NamedTuple):
    multipliers: Reals  # [row]
    slacks: Reals  # [row]
    weights: Reals  # [term]
    softness: Reals  # [term]: 0 for a rate
    row_weights: Reals  # [row, term]: the program's constraints, in every lane
    prices: Reals  # [transmitter, antenna]: λζ + Σ μ
    gradient: Matrix  # g, at the expansion point
    move: Matrix  # Δ = K⁻¹g, for the step's metric K
    normals: Matrix  # [row·S + s]: each row's gradient, whitened by the metric
    support: NDArray[np.bool_]  # [row, s]: where `normals` may be other than zero
    model: DualModel


@allocating_kernel
def new_lagrangian(program: Posed, at: Reception, beams: Matrix, coupled: bool) -> Lagrangian:
    """`coupled` tells whether the metric couples the signals."""
    (floors, terms), (slots, tx_antennas, streams) = program.constraints.shape, beams.shape
    rows, transmitters = floors + len(program.caps), len(at.channels)
    row_weights = reals(floors * terms).reshape(floors, terms)
    support = np.zeros((rows, slots), np.bool_)
    for i in range(rows):
        for term in range(terms if i < floors else 0):
            row_weights[i, term] = splat(program.constraints[i, term])
        for s in range(slots):
            support[i, s] = coupled or i < floors or s >= len(program.senders)
            if i >= floors and s < len(program.senders):
                support[i, s] |= program.senders[s] == program.spans[i - floors, 0]
    # These change many active rows at once. The paper's programs do not.
    restless = coupled or program.first_level < floors or program.limits_antennas or at.probes > 0
    return by_reference(
        Lagrangian(
            reals(rows),
            reals(rows),
            reals(terms),
            reals(terms),
            row_weights,
            reals(transmitters * tx_antennas).reshape(transmitters, tx_antennas),
            matrices(slots, tx_antennas, streams),
            matrices(slots, tx_antennas, streams),
            matrices(rows * slots, tx_antennas, streams),
            support,
            new_dual_model(rows, restless),
        )
    )


@inlined_kernel
def holders(program: Posed) -> tuple[int, int]:
    """The range of the rows that hold τ down."""
    return 0 if program.searching else program.first_level, program.first_tie


@inlined_kernel
def weighted_sum(weights: Reals, values: Reals) -> Real:
    result = splat(0.0)
    for k in range(len(weights)):
        result += weights[k] * values[k]
    return result


@inlined_kernel
def imposed(program: Posed, row: int, powers: Reals) -> Mask:
    """As `Program.binding`: a silent user's floors up to 0 hold by themselves."""
    owner = program.owners[row]
    return splat(program.floors[row] > 0 or owner == NOBODY) | (powers[owner] > 0.0)


@inlined_kernel
def consumed_power(program: Posed, loads: Reals) -> Real:
    return larger(program.inefficiency * sent(loads) + program.circuit_power, TINY)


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
    for i in range(program.first_level):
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
    for i in range(len(program.caps)):
        value += multipliers[floors + i] * (program.caps[i] - loads[i])
    return value / consumed_power(program, loads)


@kernel
def begin_path(program: Posed, at: Reception, lanes: Mask, out: Lagrangian) -> None:
    """Set the spring of τ for the point in `at`, and the first multipliers."""
    if program.searching:
        size = magnitude(at) + abs(least_slack(program, at))
        out.softness[2 * at.users] = where(lanes, SOFTNESS * size, out.softness[2 * at.users])
    reset_multipliers(program, at, lanes, out)


@kernel
def reset_multipliers(program: Posed, at: Reception, lanes: Mask, out: Lagrangian) -> None:
    """Share the weights of τ and of each t_j evenly among the rows that hold them."""
    (first, last), ties = holders(program), len(program.floors) - program.first_tie
    share = 1.0 / (last - first) if first < last else 0.0
    for i in range(len(out.multipliers)):
        initial = splat(share if first <= i < last else 0.0)
        if last <= i < last + ties:
            term = at.users + program.owners[i]
            weight = program.objective[term]
            for row in range(first, last):
                weight += share * program.constraints[row, term]
            initial = splat(abs(weight) * at.users / ties)
        elif i >= last and program.limits_antennas:  # from 0, Newton would raise them only slowly
            initial = usual_price(program, at)
        out.multipliers[i] = where(lanes, initial, out.multipliers[i])


@kernel
def usual_price(program: Posed, at: Reception) -> Real:
    """About what a unit of power gains: at high SNR, each stream has a nat for a factor of e."""
    sharing = at.users if program.first_level < program.first_tie else 1
    gain = smaller(magnitude(at), at.users * at.filters.shape[1]) / sharing
    return 0.7 * larger(gain, program.constant) / sent(at.loads)


@kernel
def set_springs(program: Posed, at: Reception, out: Lagrangian) -> None:
    """A nulled leakage rate is tiny, and its spring has to be stiff enough to matter."""
    for term in range(at.users, 2 * at.users if program.first_tie < len(program.floors) else 0):
        out.softness[term] = SOFTNESS * (at.terms[term] + 1e-9 * magnitude(at))
    if program.first_level < program.first_tie:
        out.softness[2 * at.users] = SOFTNESS * magnitude(at) / at.users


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
def whiten_row(
    program: Posed, row: int, factors: Matrix, support: Matrix, raw: Matrix, out: Matrix
) -> None:
    """out = L⁻¹·raw for each signal. A cap's normal is zero before its first antenna."""
    first = program.spans[row - len(program.floors), 1] if row >= len(program.floors) else 0
    for s in range(len(factors)):
        if support[s] and not first:
            algebra.solve_lower(factors[s], raw[s], out[s])
        elif support[s]:
            algebra.solve_lower(factors[s, first:, first:], raw[s, first:], out[s, first:])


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
