"""The glide's metric for a surface's phases, and how V follows them.

At high SNR a turn of the phases spoils the nulls, unless V moves with it. The metric weighs the
change Y_l of each received signal by some W_l, so the best answer to a turn is Δ_l = −C_l Y_l, with
C_l = K_l⁻¹ H^H W_l. That answer is built into every turn. What V has no room to mend still costs
W_l − W_l H C_l, and makes a few *stiff* directions among the phases. In all others their metric is
soft and diagonal. Nothing here needs an M × M matrix.
"""

from typing import NamedTuple

from secbf.methods.engines.native.lanes import algebra
from secbf.methods.engines.native.lanes.arrays import matrices, reals
from secbf.methods.engines.native.lanes.compilation import allocating_kernel, kernel
from secbf.methods.engines.native.lanes.numbers import (
    Mask,
    Matrix,
    Reals,
    any_lane,
    fma,
    from_parts,
    real,
    splat,
    sqrt,
    where,
)
from secbf.methods.engines.native.lanes.references import by_reference
from secbf.methods.engines.native.paths.lagrangian import TINY
from secbf.methods.engines.native.paths.reception import (
    USER,
    Reception,
    elements,
    rate_gradient,
    rate_weight,
    receiver_rows,
)
from secbf.methods.engines.native.paths.reflection import (
    pull,
    put_turns,
    turn_gradient,
    turn_signals,
)

MOST_STIFF = 16
NOTICEABLE = 0.5  # a stiffness, against that of the diagonal


class Following(NamedTuple):
    answers: Matrix  # [l]: C_l; the last is scratch
    costs: Matrix  # [l]: W_l − W_l H C_l
    ease: Reals  # [element]: one over the root of the diagonal
    stiff: Matrix  # [0, i]: the rank-one factors I − u u^T of the root; [1]: scratch
    caution: Reals  # [0]: a factor on the diagonal
    count: Reals  # [0]: how many of the factors are in use


@allocating_kernel
def new_following(at: Reception) -> Following:
    signals, antennas = len(at.senders) if elements(at) else 0, len(at.surface.reflected)
    return by_reference(
        Following(
            matrices(signals + min(signals, 1), at.channels.shape[2], antennas),
            matrices(signals, antennas, antennas),
            reals(elements(at)),
            matrices(2, MOST_STIFF + 1, elements(at)),
            reals(1),
            reals(1),
        )
    )


@kernel
def set_answer(
    s: int, weights: Reals, factor: Matrix, at: Reception, lanes: Mask, out: Following
) -> None:
    """C_s and its cost, for the `weights` of the terms behind K_s and its Cholesky `factor`."""
    answer, cost = out.answers[len(at.senders)], out.costs[s]
    algebra.clear(cost)
    for k in range(len(at.places)):
        if k >= at.users and at.places[k, USER] != s:
            continue
        (first, last), weight = receiver_rows(k, at), rate_weight(k, weights, at)
        own, filters = cost[first:last, first:last], at.filters[k, :, : last - first]
        if k >= at.users:  # its own leakage costs Ψ⁻¹ − U U^H
            for i in range(last - first):
                own[i, i] = from_parts(-weight, 0.0)
            algebra.solve_lower(at.noise_roots[k], own, own)
            algebra.solve_adjoint(at.noise_roots[k], own)
        algebra.add_adjoint_product(filters, filters, weight, own)
    algebra.clear(answer)
    algebra.add_adjoint_product(at.channels[at.senders[s], : len(cost)], cost, splat(1.0), answer)
    algebra.solve_lower(factor, answer, answer)
    algebra.add_adjoint_product(answer, answer, splat(-1.0), cost)
    algebra.solve_adjoint(factor, answer)
    algebra.copy_where(lanes, answer, out.answers[s])


@kernel
def set_turning(
    weights: Reals, at: Reception, lanes: Mask, scratch: Matrix, out: Following
) -> None:
    """The phases' metric, once the answers are set.

    A sum of unit phasors bends along each by as much as that one pulls, aligned or not.
    """
    rate_gradient(weights, at, scratch)
    bends, mean = at.surface.turns, splat(TINY)
    for m in range(elements(at)):
        bend = splat(0.0)
        for c in range(at.signals.shape[1]):
            bend += sqrt(algebra.squared_magnitude(pull(m, c, at.pressure, at.surface)))
        bends[m], mean = from_parts(bend, 0.0), mean + bend / elements(at)
    for m in range(elements(at)):
        ease = 1.0 / sqrt(out.caution[0] * (real(bends[m]) + 0.1 * mean))
        out.ease[m] = where(lanes, ease, out.ease[m])
    _find_stiff_directions(at, lanes, out)


@kernel
def _find_stiff_directions(at: Reception, lanes: Mask, out: Following) -> None:
    """Write the costs' curvature B as Σ a a^T, by Nyström's method on a power iteration."""
    factors, found = out.stiff[0], out.stiff[1]
    probe, bent, light = found[MOST_STIFF], at.surface.turns, at.surface.light
    signals, streams, antennas = len(at.senders), at.filters.shape[1], len(at.surface.reflected)
    out.count[0] = where(lanes, 0.0, out.count[0])
    algebra.clear_where(lanes, factors)
    for i in range(MOST_STIFF):
        for m in range(len(probe)):  # any turn will do, if it is a new one each time
            size = (m * (m + 2 * i + 1) * (2 * i + 7) + i) % 17 - 8.5
            probe[m] = fma(from_parts(0.0, size), light[m, -1], algebra.zero())
        stiffness = splat(0.0)
        for _ in range(2):
            algebra.scale(1.0 / sqrt(algebra.inner(probe, probe) + TINY), probe, probe)
            for m in range(len(probe)):
                bent[m] = out.ease[m] * probe[m]
            turn_signals(bent, at.surface)
            algebra.clear(at.pressure)
            for s in range(signals):
                columns = slice(s * streams, (s + 1) * streams)
                algebra.add_adjoint_product(
                    out.costs[s],
                    at.surface.changes[:, columns],
                    splat(1.0),
                    at.pressure[:antennas, columns],
                )
            turn_gradient(at.pressure, at.surface, bent)
            for m in range(len(probe)):
                bent[m] = out.ease[m] * bent[m]
            for j in range(i):
                algebra.add_scaled(bent, -algebra.inner(found[j], probe), found[j], bent)
            stiffness = algebra.inner(probe, bent)
            algebra.scale(splat(1.0), bent, probe)
        lanes &= stiffness > NOTICEABLE
        if not any_lane(lanes):
            break
        algebra.scale(where(lanes, 1.0 / sqrt(stiffness), 0.0), bent, found[i])
        algebra.scale(splat(1.0), found[i], bent)
        for j in range(i):
            algebra.add_scaled(bent, -algebra.inner(factors[j], bent), factors[j], bent)
        # I − u u^T is the inverse root of I + a a^T.
        root = sqrt(1.0 + algebra.inner(bent, bent))
        algebra.scale(1.0 / sqrt(root * (1.0 + root)), bent, bent)
        algebra.copy_where(lanes, bent, factors[i])
        out.count[0] += where(lanes, 1.0, 0.0)


@kernel
def _soften(following: Following, backward: bool, turns: Matrix) -> None:
    for step in range(MOST_STIFF):
        i = MOST_STIFF - 1 - step if backward else step
        if any_lane(following.count[0] > i):
            factor = following.stiff[0, i]
            algebra.add_scaled(turns, -algebra.inner(factor, turns), factor, turns)


@kernel
def whiten_turns(raw: Matrix, at: Reception, following: Following, out: Matrix) -> None:
    """Half a solve, for the gradient along each turn with V following."""
    signals, streams, antennas = len(at.senders), raw.shape[2], len(at.surface.reflected)
    first, turns = signals * raw[0].size, at.surface.turns
    algebra.clear(at.pressure)
    for s in range(signals):
        pressure = at.pressure[:antennas, s * streams : (s + 1) * streams]
        algebra.add_adjoint_product(following.answers[s], raw[s], splat(1.0), pressure)
    turn_gradient(at.pressure, at.surface, turns)
    for m in range(len(turns)):
        turns[m] = following.ease[m] * (raw.flat[first + m] - turns[m])
    _soften(following, False, turns)
    put_turns(turns, signals, out)


@kernel
def finish_turns(at: Reception, following: Following, move: Matrix) -> None:
    """The other half, once V's own move is in `move`."""
    signals, streams, turns = len(at.senders), move.shape[2], at.surface.turns
    for m in range(len(turns)):
        turns[m] = move.flat[signals * move[0].size + m]
    _soften(following, True, turns)
    for m in range(len(turns)):
        turns[m] = following.ease[m] * turns[m]
    put_turns(turns, signals, move)
    turn_signals(turns, at.surface)
    changes = at.surface.changes
    for s in range(signals):
        for n in range(move.shape[1]):
            for j in range(streams):
                for i in range(len(changes)):
                    change = changes[i, s * streams + j]
                    move[s, n, j] = fma(-following.answers[s, n, i], change, move[s, n, j])
