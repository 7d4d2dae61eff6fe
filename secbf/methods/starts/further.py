"""`starts="auto"`: further starts for the draws whose optima differ.

One transmitter's come from `selection`. Elsewhere nothing tells where to look, so many varied
starts run a short heat on a rung of the ladder, where they cost little, and the best few go on. A
draw gets a second round only if the first has shown a rival optimum. The native engine runs these.
"""

import numpy as np

from secbf.methods.engines import snr
from secbf.methods.engines.interface import Draws, Limits, Paths
from secbf.methods.engines.native import engine as native
from secbf.methods.program import Program
from secbf.methods.starts import ladder, selection
from secbf.methods.starts.feasibility import restore
from secbf.methods.starts.making import make_starts
from secbf.methods.starts.recipes import (
    further_recipe,
    is_contested,
    is_large,
    is_roomy,
    is_sparse,
    recipe,
    recipe_for,
)
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.dimensions import Dimensions
from secbf.model.links import Links

SETS, SETS_IF_DEAR = 4, 3
LOUD_DB = 39.0  # on the ladder's scale: from here, streams compete in most systems
RACING_ENTRIES = 2**20  # channel coefficients of the starts that race at once
FIRST_ROUND, MOST_STARTS = 8, 24
HEAT = Limits(max_iterations=16)
# Paths grow longer with a surface's elements, while their optima draw together.
MANY_ELEMENTS, SHORT_HEAT = 256, Limits(max_iterations=8)
FINALISTS, FINALISTS_IF_LARGE = 5, 2
RIVAL, HOPEFUL = 0.9, 0.8  # of the first start's value: enough for a second round, for the final
ALIKE = 1e-3  # values as close as this are taken for one optimum


def may_pay(links: Links, program: Program) -> bool:
    """Whether the optima of such a system can differ by enough to look for a better one."""
    size, streams = links.dimensions, program.streams
    selectable = size.transmitters == 1 and not is_sparse(size, streams)
    return selectable or _has_open_choice(links, program) or not is_roomy(size, streams)


def _has_open_choice(links: Links, program: Program) -> bool:
    """Whom a surface favours, and which signal lights a probe, are contested in any system."""
    return links.surface or program.lights_probes


def finalists(
    links: Links, program: Program, size: Dimensions, values: FloatArray
) -> tuple[Draws, ComplexArray] | None:
    """Feasible starts that may lead above `values`, with their draws. NaN asks for none.

    `size` is that of the system as it was posed: its span hides how much room the antennas leave.
    """
    draws, streams, fields = np.flatnonzero(np.isfinite(values)), program.streams, []
    open_choice = _has_open_choice(links, program)
    if size.transmitters == 1 and size.users > 1 and program.objective.any() and not links.surface:
        fields.append(_selected(links, program, draws))
    selection_suffices = size.rx_antennas == 1 and program.has_dual_uplink(links)
    loud = draws[:0]
    if open_choice or not (is_roomy(size, streams) or selection_suffices):
        loud = draws[snr.highest_db(links, program)[draws] > LOUD_DB]
        racing = draws if open_choice or is_contested(size, streams) else loud
        step = max(1, RACING_ENTRIES // (MOST_STARTS * size.entries))
        for first in range(0, len(racing), step):
            fields.append(_race(links, program, racing[first : first + step], values))
    if not fields:
        return None
    field = Paths.joined(fields)
    rung = ladder.further_rung(links.dimensions)
    draws, starts = field.draws, ladder.climb(links.select(field.draws), program, field.beams, rung)
    if size.rx_antennas == 1 and loud.size:
        # The ladder evens out near and far users, and single antennas can do without it.
        direct = make_starts(links.select(loud), program, [recipe(0, program, starts.shape[2])])
        draws, starts = np.concatenate([draws, loud]), np.concatenate([starts, direct[0]])
    if not draws.size:
        return None
    starts, slacks = restore(links.select(draws), program, native.follow, starts)
    return draws[slacks >= 0], starts[slacks >= 0]


def winners(
    links: Links, program: Program, draws: Draws, starts: ComplexArray, values: FloatArray
) -> tuple[Draws, ComplexArray]:
    """For a slow engine: each draw's best finalist, if natively it leads above `values`."""
    best = native.follow(links, draws, starts, program, Limits())._replace(beams=starts).best()
    best = best.select(best.values > values[best.draws])
    return best.draws, best.beams


def _selected(links: Links, program: Program, draws: Draws) -> Paths:
    count = SETS if program.has_dual_uplink(links) else SETS_IF_DEAR
    rows, sets = selection.rivals(links.select(draws), program, count)
    lower = ladder.on_rung(
        links.select(draws[rows]), program, ladder.further_rung(links.dimensions)
    )
    how = recipe_for(sets, program, links.dimensions.tx_antennas)
    return Paths.blank(draws[rows], make_starts(lower, program, [how])[0], HEAT)


def _race(links: Links, program: Program, draws: Draws, values: FloatArray) -> Paths:
    size = links.dimensions
    large = is_large(size)
    first_round, rival, finalists = min(2**size.users, FIRST_ROUND), RIVAL, FINALISTS
    if links.surface:  # its paths are long, and differ for as long as they have not ended
        first_round, rival, finalists = (
            FIRST_ROUND if size.users > 1 else 2,
            1.0,
            FINALISTS_IF_LARGE,
        )
    elif not program.objective.any():  # with no sum, no user can be given up
        first_round, rival = min(first_round, FIRST_ROUND // 2), 1.0

    def rivals(entrants: Paths, share: float) -> Paths:
        first = values[entrants.draws]
        distinct = abs(entrants.values - first) > 0.1 * ALIKE * abs(first)
        return entrants.select(distinct & (entrants.values > share * first))

    field = _heats(links, program, draws, range(1, 1 + first_round))
    affordable = not large and size.elements <= MANY_ELEMENTS
    if (draws := np.unique(rivals(field, rival).draws)).size and affordable:
        more = _heats(links, program, draws, range(1 + first_round, 1 + MOST_STARTS))
        field = Paths.joined([field, more])
    field = rivals(field, HOPEFUL).best(MOST_STARTS)
    repeats = (np.diff(field.draws) == 0) & (field.values[1:] > (1 - ALIKE) * field.values[:-1])
    field = field.select(np.r_[True, ~repeats][: len(field.draws)])
    return field.best(FINALISTS_IF_LARGE if large else finalists)


def _heats(links: Links, program: Program, draws: Draws, numbers: range) -> Paths:
    """Each start on its rung, with the value at the true SNR of where it soon gets."""
    size = links.dimensions
    rung = ladder.further_rung(size)
    lower = ladder.on_rung(links.select(draws), program, rung)
    recipes = [further_recipe(number, program, size)._replace(number=number) for number in numbers]
    starts, _ = make_starts(lower, program, recipes)
    draws = np.tile(draws, len(numbers))
    links = links.select(draws)
    heat = SHORT_HEAT if size.elements > MANY_ELEMENTS else HEAT
    ends, feasible = ladder.improve(links, program, starts.copy(), rung, heat)
    values = program.value_of(links, ends)
    return Paths.blank(draws, starts, HEAT)._replace(values=values).select(feasible)
