"""`starts="auto"`: further starts for the draws whose optima differ.

Many starts run a short heat on a rung of the ladder, where they cost little, and the best few go
all the way. A draw gets a second round of heats only if the first has shown a rival optimum. The
native engine runs all this; the engine in use then follows the winner's path from its start.
"""

import numpy as np

from secbf.methods import blocks
from secbf.methods.design import Program, all_rates
from secbf.methods.engines.interface import Draws, Limits, Paths
from secbf.methods.engines.native import engine as native
from secbf.methods.starts import ladder
from secbf.methods.starts.feasibility import restore
from secbf.methods.starts.recipes import MIDDLING_SYSTEM, further_recipe, is_contested, is_roomy
from secbf.model.checks import FloatArray
from secbf.model.links import Links
from secbf.model.rates import powers

FIRST_ROUND, MOST_STARTS = 8, 24
HEAT = Limits(max_iterations=16)
FINALISTS, FINALISTS_IF_LARGE = 5, 2
RIVAL, HOPEFUL = 0.9, 0.8  # of the first start's value: enough for a second round, for the final
ALIKE = 1e-3  # values as close as this are taken for one optimum


def better_starts(links: Links, program: Program, first: Paths) -> Paths | None:
    """For the draws of `first` that have one, the best start that leads higher, as its `beams`."""
    size = links.dimensions
    if is_roomy(size, program.streams):
        return None
    draws, values = first.draws, np.full(len(links.users), np.nan)
    values[draws] = first.values
    if not is_contested(size, program.streams):  # then only a high SNR makes streams compete
        draws = draws[ladder.is_above(links, program, rung=1)[draws]]
    step = blocks.block_size(len(draws), MOST_STARTS * size.entries, threads=1)
    winners = [
        _race(links, program, draws[i : i + step], values) for i in range(0, len(draws), step)
    ]
    return Paths.joined(winners) if winners else None


def _race(links: Links, program: Program, draws: Draws, values: FloatArray) -> Paths:
    size = links.dimensions
    first_round, large = min(2**size.users, FIRST_ROUND), size.entries > MIDDLING_SYSTEM

    def rivals(entrants: Paths, share: float) -> Paths:
        first = values[entrants.draws]
        distinct = abs(entrants.values - first) > 0.1 * ALIKE * abs(first)
        return entrants.select(distinct & (entrants.values > share * first))

    field = _heats(links, program, draws, range(1, 1 + first_round))
    if (draws := np.unique(rivals(field, RIVAL).draws)).size and not large:
        more = _heats(links, program, draws, range(1 + first_round, 1 + MOST_STARTS))
        field = Paths.joined([field, more])
    field = rivals(field, HOPEFUL).best(MOST_STARTS)
    repeats = (np.diff(field.draws) == 0) & (field.values[1:] > (1 - ALIKE) * field.values[:-1])
    field = field.select(np.r_[True, ~repeats][: len(field.draws)])
    field = field.best(FINALISTS_IF_LARGE if large else FINALISTS)
    if field.draws.size:
        field = _final(links, program, field).best()
    return field.select(field.values > values[field.draws])


def _heats(links: Links, program: Program, draws: Draws, numbers: range) -> Paths:
    """Each start on its rung, with the value at the true SNR of where it soon gets."""
    size = links.dimensions
    rung = ladder.further_rung(size)
    lower = ladder.on_rung(links.select(draws), program, rung)
    recipes = [further_recipe(number, program, size) for number in numbers]
    starts, _ = native.start_from(lower, program, recipes)
    draws = np.tile(draws, len(numbers))
    links = links.select(draws)
    ends, feasible = ladder.improve(links, program, starts.copy(), rung, HEAT)
    values = program.value(all_rates(links, ends), powers(ends).sum(axis=-1))
    return Paths.blank(draws, starts, HEAT)._replace(values=values).select(feasible)


def _final(links: Links, program: Program, field: Paths) -> Paths:
    """Feasible starts at the true SNR, with the values at which their paths end."""
    own = links.select(field.draws)
    starts = ladder.climb(own, program, field.beams, ladder.further_rung(links.dimensions))
    starts, slacks = restore(own, program, native.follow, starts)
    draws, starts = field.draws[slacks >= 0], starts[slacks >= 0]
    return native.follow(links, draws, starts, program, Limits())._replace(beams=starts)
