"""Starting points on lanes: strong, quiet directions at an efficient power."""

from typing import Any

from secbf.methods.design import Program
from secbf.methods.native import algebra
from secbf.methods.native.arrays import matrices, unload
from secbf.methods.native.compilation import entry_point, kernel
from secbf.methods.native.lagrangian import least_slack, objective
from secbf.methods.native.lanes import (
    WIDTH,
    Matrix,
    Real,
    conj,
    fma,
    from_parts,
    in_lane,
    smaller,
    splat,
    sqrt,
    where,
)
from secbf.methods.native.reception import Reception, load_draw, measure, new_reception
from secbf.methods.recipes import Recipe
from secbf.model.checks import ComplexArray, FloatArray

POWER_TRIALS = 4


@entry_point
def make_starts(
    program_fields: Any,
    recipe_fields: Any,
    users: ComplexArray,
    eavesdropper: ComplexArray,
    beams: ComplexArray,
    slacks: FloatArray,
) -> None:
    """Write each draw's start to `beams`, and its least constraint slack to `slacks`."""
    program, recipe = Program(*program_fields), Recipe(*recipe_fields)
    draws, count, tx_antennas, streams = beams.shape
    at = new_reception(users, eavesdropper, streams)
    directions, scaled = (
        matrices(count, tx_antennas, streams),
        matrices(count, tx_antennas, streams),
    )
    root = matrices(1, tx_antennas, tx_antennas)[0]
    signal = matrices(1, at.rx_antennas, tx_antennas)[0]
    received = matrices(1, at.rx_antennas, streams)[0]
    adjoint_signal = matrices(1, tx_antennas, at.rx_antennas)[0]
    for first in range(0, draws, WIDTH):
        lanes = min(WIDTH, draws - first)
        for lane in range(lanes):
            load_draw(users[first + lane], eavesdropper[first + lane], lane, at)
        for tx in range(count):
            _leakage_root(program, recipe, at, tx, root)
            own = at.channels[tx, tx * at.rx_antennas : (tx + 1) * at.rx_antennas]
            algebra.adjoint(own, adjoint_signal)
            algebra.solve_lower(root, adjoint_signal, adjoint_signal)
            algebra.adjoint(adjoint_signal, signal)
            _strongest_directions(recipe.seeds[tx], recipe.sweeps, signal, received, directions[tx])
            algebra.solve_adjoint(root, directions[tx])
            _normalise_columns(directions[tx], False)
        slack = _scale_to_best_power(program, recipe, at, directions, scaled)
        for lane in range(lanes):
            slacks[first + lane] = in_lane(slack, lane)
            for tx in range(count):
                unload(scaled[tx], lane, beams[first + lane, tx])


@kernel
def _leakage_root(program: Program, recipe: Recipe, at: Reception, tx: int, out: Matrix) -> None:
    """The Cholesky factor of noise, interference and leakage, as transmitter `tx` causes them."""
    users, antennas, channels = len(at.channels), at.rx_antennas, at.channels[tx]
    algebra.clear(out)
    for j in range(users):
        if j != tx:
            weight = splat(recipe.interference_weight * recipe.shares[j])
            algebra.add_gram(channels[j * antennas : (j + 1) * antennas], weight, out)
    algebra.add_gram(channels[users * antennas :], splat(recipe.leakage_weight), out)
    stream_power = min(recipe.power, program.power_limits[tx]) / recipe.seeds.shape[2]
    algebra.cholesky(out, splat(1.0 / stream_power), out)


@kernel
def _strongest_directions(
    seeds: ComplexArray, sweeps: int, signal: Matrix, received: Matrix, out: Matrix
) -> None:
    """Orthogonal iteration from `seeds` toward the top right singular vectors of `signal`."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = from_parts(seeds[i, j].real, seeds[i, j].imag)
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
        factor = 1.0 / sqrt(norm)
        for i in range(rows):
            a[i, j] = a[i, j] * factor


@kernel
def _scale_to_best_power(
    program: Program, recipe: Recipe, at: Reception, directions: Matrix, out: Matrix
) -> Real:
    """A pattern search on one power for all transmitters. Returns the least slack at the best."""
    power, factor = splat(recipe.power), splat(0.4)
    highest = 0.0
    for limit in program.power_limits:
        highest = max(highest, limit)
    value, slack = splat(0.0), splat(0.0)
    for trial in range(POWER_TRIALS if program.inefficiency > 0 else 1):
        tried = smaller(power * factor, highest) if trial else power
        _scale(program, recipe, directions, tried, out)
        measure(out, at)
        new_value, new_slack = objective(program, at), least_slack(program, at)
        better = (new_value > value) & (new_value > 0.0) & ((new_slack >= 0.0) | (slack < 0.0))
        better |= splat(trial == 0)
        power, factor = where(better, tried, power), where(better, factor, 1.0 / sqrt(factor))
        value, slack = where(better, new_value, value), where(better, new_slack, slack)
    _scale(program, recipe, directions, power, out)
    return slack + 0.0 * value  # NaN if the rates overflowed


@kernel
def _scale(program: Program, recipe: Recipe, directions: Matrix, power: Real, out: Matrix) -> None:
    for tx in range(len(out)):
        share = recipe.shares[tx] / out.shape[2]
        algebra.scale(
            sqrt(smaller(power, program.power_limits[tx]) * share), directions[tx], out[tx]
        )
