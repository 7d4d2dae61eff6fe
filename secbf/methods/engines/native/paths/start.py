"""Starting points on lanes: strong, quiet directions at an efficient power."""

from typing import Any

from secbf.methods.engines.interface import Recipe
from secbf.methods.engines.native.lanes import algebra
from secbf.methods.engines.native.lanes.arrays import load_reals, matrices, reals, unload
from secbf.methods.engines.native.lanes.compilation import entry_point, kernel
from secbf.methods.engines.native.lanes.numbers import (
    WIDTH,
    Matrix,
    Real,
    Reals,
    any_lane,
    conj,
    fma,
    from_parts,
    in_lane,
    real,
    smaller,
    splat,
    sqrt,
    where,
)
from secbf.methods.engines.native.lanes.references import by_reference
from secbf.methods.engines.native.paths.caps import turn_down_to_caps
from secbf.methods.engines.native.paths.lagrangian import least_slack, objective
from secbf.methods.engines.native.paths.posing import Posed
from secbf.methods.engines.native.paths.reception import (
    TERM,
    USER,
    Draws,
    Reception,
    load_draw,
    measure,
    new_reception,
    probe_rows,
    probe_terms,
    receiver_rows,
)
from secbf.model.checks import ComplexArray, FloatArray

POWER_TRIALS = 4
ROUNDING = 1e-15


@entry_point
def make_starts(
    program_fields: Any,
    recipe_fields: Any,
    draw_fields: Any,
    limits: FloatArray,
    beams: ComplexArray,
    slacks: FloatArray,
) -> None:
    """Write each draw's start to `beams`, and its least constraint slack to `slacks`."""
    program, draws = by_reference(Posed(*program_fields)), by_reference(Draws(*draw_fields))
    recipe = Recipe(*recipe_fields)
    count, signals, tx_antennas, streams = beams.shape
    at, rx_antennas = new_reception(draws, program, streams), draws.users.shape[3]
    directions = matrices(signals, tx_antennas, streams)
    scaled = matrices(signals, tx_antennas, streams)
    harm, root = matrices(1, tx_antennas, tx_antennas)[0], matrices(1, tx_antennas, tx_antennas)[0]
    counted, heeded = reals(len(at.places)), reals(at.users)
    shares, power = reals(signals * streams), reals(1)
    signal = matrices(1, rx_antennas, tx_antennas)[0]
    received = matrices(1, rx_antennas, streams)[0]
    adjoint_signal = matrices(1, tx_antennas, rx_antennas)[0]
    for first in range(0, count, WIDTH):
        lanes = min(WIDTH, count - first)
        for lane in range(lanes):
            load_reals(recipe.power[(first + lane) % len(recipe.power)], lane, power)
            load_draw(draws, first + lane, lane, at)
            load_reals(recipe.heeded[(first + lane) % len(recipe.heeded)], lane, heeded)
            load_reals(recipe.shares[(first + lane) % len(recipe.shares)], lane, shares)
        for s in range(signals):
            _update_harm(program, recipe, heeded, at, s, counted, harm)
            stream_power = smaller(power[0], limits[at.senders[s]]) / streams
            algebra.cholesky(harm, 1.0 / stream_power + ROUNDING * _trace(harm), root)
            for i in range(tx_antennas):
                for j in range(streams):
                    seed = recipe.seeds[s, i, j]
                    directions[s, i, j] = from_parts(seed.real, seed.imag)
            if s < at.users:
                own = at.channels[at.senders[s], s * rx_antennas : (s + 1) * rx_antennas]
                algebra.adjoint(own, adjoint_signal)
                algebra.solve_lower(root, adjoint_signal, adjoint_signal)
                algebra.adjoint(adjoint_signal, signal)
                _strongest_directions(recipe.sweeps, signal, received, directions[s])
            else:
                algebra.solve_lower(root, directions[s], directions[s])
            algebra.solve_adjoint(root, directions[s])
            _normalise_columns(directions[s], False)
        slack = _scale_to_best_power(program, limits, power[0], shares, at, directions, scaled)
        for lane in range(lanes):
            slacks[first + lane] = in_lane(slack, lane)
            for s in range(signals):
                unload(scaled[s], lane, beams[first + lane, s])


@kernel
def _update_harm(
    program: Posed,
    recipe: Recipe,
    heeded: Reals,
    at: Reception,
    s: int,
    counted: Reals,
    out: Matrix,
) -> None:
    """The interference and leakage that signal s causes, from those of the signal before it.

    `counted` holds the weight of each rate's receiver in `out`.
    """
    b = at.senders[s]
    afresh = s == 0 or at.senders[s - 1] != b
    if afresh:
        algebra.clear(out)
    for k in range(at.probes if afresh else 0):  # a ceiling counts like a receiver's noise
        (first, last), ceiling = probe_rows(k, at), probe_terms(k, at)[1]
        for i in range(program.first_level):
            if program.constraints[i, ceiling]:
                algebra.add_gram(
                    at.channels[b, first:last], splat(-program.constraints[i, ceiling]), out
                )
    for k in range(len(at.places)):
        first, last = receiver_rows(k, at)
        weight = splat(0.0)
        if k < at.users and k != s:
            weight = recipe.interference_weight * heeded[k]
        elif k >= at.users and at.places[k, USER] == s:
            weight = recipe.leakage_weight * at.shares[at.places[k, TERM]]
        change, counted[k] = weight if afresh else weight - counted[k], weight
        if any_lane(~(change == 0.0)):
            algebra.add_gram(at.channels[b, first:last], change, out)


@kernel
def _trace(a: Matrix) -> Real:
    result = splat(0.0)
    for i in range(len(a)):
        result += real(a[i, i])
    return result


@kernel
def _strongest_directions(sweeps: int, signal: Matrix, received: Matrix, out: Matrix) -> None:
    """Orthogonal iteration of `out` toward the top right singular vectors of `signal`."""
    strength = algebra.inner(signal, signal)
    for _ in range(sweeps):
        algebra.multiply(signal, out, received)
        # Some of each column is kept, so that none vanishes on a channel of low rank.
        algebra.scale(splat(1e-4), out, out)
        algebra.add_adjoint_product(
            signal, received, where(strength > 0.0, 1.0 / strength, 0.0), out
        )
        _normalise_columns(out, True)


@kernel
def _normalise_columns(a: Matrix, orthogonalise: bool) -> None:
    rows, columns = a.shape
    for j in range(columns):
        for k in range(j if orthogonalise else 0):
            overlap = algebra.zero()
            for i in range(rows):
                overlap = fma(conj(a[i, k]), a[i, j], overlap)
            for i in range(rows):
                a[i, j] = fma(-overlap, a[i, k], a[i, j])
        norm = splat(0.0)
        for i in range(rows):
            norm += algebra.squared_magnitude(a[i, j])
        factor = where(norm == 0.0, 0.0, 1.0 / sqrt(norm))
        for i in range(rows):
            a[i, j] = a[i, j] * factor


@kernel
def _scale_to_best_power(
    program: Posed,
    limits: FloatArray,
    power: Real,
    shares: Reals,
    at: Reception,
    directions: Matrix,
    out: Matrix,
) -> Real:
    """A pattern search on one power for all transmitters. Returns the least slack at the best."""
    factor = splat(0.4)
    highest = 0.0
    for limit in limits:
        highest = max(highest, limit)
    value, slack = splat(0.0), splat(0.0)
    for trial in range(POWER_TRIALS if program.inefficiency > 0 else 1):
        tried = smaller(power * factor, highest) if trial else power
        _scale(program, limits, shares, directions, tried, out)
        measure(program, out, at)
        new_value, new_slack = objective(program, at), least_slack(program, at)
        better = (new_value > value) & (new_value > 0.0) & ((new_slack >= 0.0) | (slack < 0.0))
        if program.constant:  # less power always has the better value, even if it meets no floor
            better = ((slack < 0.0) & (new_slack > slack)) | (better & (new_slack >= 0.0))
        better |= splat(trial == 0)
        power, factor = where(better, tried, power), where(better, factor, 1.0 / sqrt(factor))
        value, slack = where(better, new_value, value), where(better, new_slack, slack)
    _scale(program, limits, shares, directions, power, out)
    return slack + 0.0 * value  # NaN if the rates overflowed


@kernel
def _scale(
    program: Posed, limits: FloatArray, shares: Reals, directions: Matrix, power: Real, out: Matrix
) -> None:
    for s in range(len(out)):
        allowed = smaller(power, limits[program.senders[s]])
        for j in range(out.shape[2]):
            amplitude = sqrt(allowed * shares[s * out.shape[2] + j])
            for i in range(out.shape[1]):
                out[s, i, j] = amplitude * directions[s, i, j]
    if program.limits_antennas:
        turn_down_to_caps(program, out)
