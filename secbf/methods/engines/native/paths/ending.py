"""The rules of `secbf.methods.engines.stopping`, on lanes."""

from secbf.methods.engines.native.lanes import algebra
from secbf.methods.engines.native.lanes.compilation import kernel
from secbf.methods.engines.native.lanes.numbers import (
    Mask,
    Matrix,
    Real,
    any_lane,
    larger,
    smaller,
    where,
)
from secbf.methods.engines.native.paths.posing import Posed
from secbf.methods.engines.native.paths.reception import Reception, magnitude, receiver_rows, total
from secbf.methods.engines.stopping import (
    FADED,
    FADING,
    FLAT_NATS_PER_STREAM,
    SLACK_TOLERANCE,
    TIGHTEST,
)


@kernel
def tolerance(base: float, at: Reception) -> Real:
    streams = min(at.filters.shape[1], receiver_rows(0, at)[1])
    flatness = FLAT_NATS_PER_STREAM * at.users * streams / total(at.terms[: at.users])
    return base * larger(smaller(flatness * flatness, 1.0), TIGHTEST)


@kernel
def meets_floors(least_slack: Real, at: Reception) -> Mask:
    return least_slack >= -SLACK_TOLERANCE * smaller(magnitude(at), 1.0)


@kernel
def silence_faded_users(
    program: Posed, at: Reception, lanes: Mask, before: Matrix, beams: Matrix
) -> bool:
    """`at` holds the measure of `beams`. Returns whether anybody fell silent."""
    changed = False
    for i in range(program.first_level):
        if program.floors[i] == 0:
            j = program.owners[i]
            share = where(at.powers[j] < algebra.inner(before[j], before[j]), FADING, FADED)
            faded = at.terms[j] + at.terms[at.users + j] < share * magnitude(at)
            faded &= lanes & (at.powers[j] > 0.0)
            if any_lane(faded):
                algebra.clear_where(faded, beams[j])
                changed = True
    return changed
