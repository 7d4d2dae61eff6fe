"""The search for the next expansion point, between two steps.

A glide is a run of quasi-Newton moves on the true Lagrangian. All moves share one factorisation
as their metric and only linearise the constraints, so each costs a fraction of a step.
Its points need not be feasible: they are never iterates, and only tell the next convex
program where to expand.
"""

from typing import NamedTuple

import numpy as np

from secbf.methods.engines.native.lanes import algebra
from secbf.methods.engines.native.lanes.arrays import matrices, reals
from secbf.methods.engines.native.lanes.compilation import allocating_kernel, kernel
from secbf.methods.engines.native.lanes.numbers import (
    Mask,
    Matrix,
    Real,
    Reals,
    any_lane,
    splat,
    where,
)
from secbf.methods.engines.native.lanes.references import by_reference
from secbf.methods.engines.native.paths.caps import turn_down_to_caps
from secbf.methods.engines.native.paths.lagrangian import Lagrangian, lagrangian_ratio
from secbf.methods.engines.native.paths.linearised import (
    Linearised,
    keep_to_rows,
    linearised_step,
    new_linearised,
)
from secbf.methods.engines.native.paths.momentum import (
    Memory,
    extrapolate,
    new_memory,
    remember,
)
from secbf.methods.engines.native.paths.posing import Posed
from secbf.methods.engines.native.paths.reception import Reception, elements, linearise, measure
from secbf.methods.engines.native.paths.reflection import back_to_the_circle

MOVES = 12  # a multiple of the memory's slots, so that every glide begins at the same one
SLOTS = 3  # longer memories saved no moves on Rayleigh channels, and each slot costs time
BACKTRACK = 0.3


class Glide(NamedTuple):
    memory: Memory
    step: Linearised
    trial: Matrix
    scratch: Matrix
    terms: Reals  # at the last point accepted
    loads: Reals  # likewise


@allocating_kernel
def new_glide(program: Posed, at: Reception, dual: Lagrangian) -> Glide:
    step, floors = new_linearised(at, dual, False), len(program.floors)
    for i in range(program.first_level, program.first_tie):
        step.reach[i] = splat(np.inf)  # any level may become the least
    # Many caps bind together, and are better seen coming. For a transmitter's, rounding is enough.
    for i in range(len(program.caps)):
        step.reach[floors + i] = splat((0.5 if program.limits_antennas else 1e-9) * program.caps[i])
    slots, tx_antennas, streams = dual.move.shape
    # The metric knows little of the phases, so the memory has more to learn.
    remembered, least_stretch = (2 * SLOTS, 1e-3) if elements(at) else (SLOTS, 1.0)
    memory = new_memory(dual.move.size, remembered, least_stretch)
    trial, scratch = matrices(slots, tx_antennas, streams), matrices(slots, tx_antennas, streams)
    return by_reference(
        Glide(memory, step, trial, scratch, reals(len(dual.weights)), reals(len(at.loads)))
    )


@kernel
def glide_from(
    program: Posed,
    centre: Matrix,
    at: Reception,
    lanes: Mask,
    tolerance: Real,
    dual: Lagrangian,
    glide: Glide,
) -> Mask:
    """Move `centre`, where the linearised step was last taken, to a better expansion point.

    Returns the lanes in which `at` is left linearised there.
    """
    trial, accepted, current = glide.trial, lanes, splat(any_lane(lanes))
    algebra.scale(splat(1.0), centre, trial)
    for move in range(MOVES):
        slot = move % len(glide.memory.pairs)
        if not any_lane(lanes):  # leave the ring as it would be beside a lane that goes on
            glide.memory.inverse_curvatures[slot] = splat(0.0)
            continue
        for term in range(len(at.terms)):
            glide.terms[term] = where(accepted, at.terms[term], glide.terms[term])
        for b in range(len(at.loads)):
            glide.loads[b] = where(accepted, at.loads[b], glide.loads[b])
        remember(centre, dual.gradient, dual.move, accepted, slot, glide.memory)
        extrapolate(slot, glide.memory)
        direction = glide.memory.work[1]
        if (
            program.limits_antennas
            or at.probes
            or elements(at)
            or program.first_level < program.first_tie
        ):
            # The memory is too short to learn many rows, and stretches the way back to them too.
            keep_to_rows(accepted, at, dual, glide.step, glide.scratch, direction)
        for i in range(trial.size):  # along `direction` if the last was accepted, else retreat
            retreat = splat(BACKTRACK) * (trial.flat[i] - centre.flat[i])
            trial.flat[i] = centre.flat[i] + where(accepted, direction[i], retreat)
        turn_down_to_caps(program, trial)
        back_to_the_circle(len(at.senders), trial)
        measure(program, trial, at)
        linearise(at)
        residual = linearised_step(program, trial, at, lanes, dual, glide.step)
        before = lagrangian_ratio(program, dual.multipliers, glide.terms, glide.loads)
        after = lagrangian_ratio(program, dual.multipliers, at.terms, at.loads)
        accepted = lanes & (after >= before - 1e-12 * abs(before))
        algebra.copy_where(accepted, trial, centre)
        for i in range(len(dual.multipliers)):
            dual.multipliers[i] = where(accepted, dual.multipliers[i], glide.step.previous[i])
        lanes &= ~(accepted & (residual <= tolerance))
        accepted &= lanes
    for i in range(trial.size):
        current &= algebra.squared_magnitude(trial.flat[i] - centre.flat[i]) == 0.0
    return current
