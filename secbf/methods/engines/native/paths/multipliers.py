"""A Newton step on the multipliers: a small quadratic program under y ≥ 0, by an active set."""

from typing import NamedTuple

import numpy as np

from secbf.methods.engines.native.lanes.arrays import reals
from secbf.methods.engines.native.lanes.compilation import allocating_kernel, inlined_kernel, kernel
from secbf.methods.engines.native.lanes.numbers import (
    Mask,
    Real,
    Reals,
    any_lane,
    larger,
    smaller,
    splat,
    where,
)
from secbf.methods.engines.native.lanes.references import by_reference
from secbf.methods.engines.native.paths.reception import Indices

# Relative to the diagonal. The Hessian is singular when constraints are parallel or exactly nulled.
DAMPING = 1e-10
RELEASES = 3.0  # how often a multiplier may leave zero, which rules out cycles


class DualModel(NamedTuple):
    exact: bool  # if not, a multiplier that reaches zero is held there for the rest of the step
    hessian: Reals  # symmetric; entries between rows that are not in play may hold anything
    slope: Reals  # the gradient at the current multipliers
    in_play: Reals  # above 0 for a multiplier that may move
    free: Reals  # scratch: 1 for a multiplier that is not being held at zero
    rows: Indices  # scratch: those in play in some lane
    factor: Reals
    direction: Reals


@allocating_kernel
def new_dual_model(size: int, exact: bool) -> DualModel:
    return by_reference(
        DualModel(
            exact,
            reals(size * size).reshape(size, size),
            reals(size),
            reals(size),
            reals(size),
            np.zeros(size, np.int64),
            reals(size * size).reshape(size, size),
            reals(size),
        )
    )


@inlined_kernel
def put_in_play(model: DualModel, row: int, lanes: Mask) -> bool:
    model.in_play[row] = where(lanes, RELEASES, 0.0)
    return any_lane(lanes)


@kernel
def descend(model: DualModel, lanes: Mask, multipliers: Reals) -> None:
    """Move `multipliers` to the minimum of the quadratic model."""
    count = 0
    for i in range(len(multipliers)):
        playing = model.in_play[i] > 0.0
        pressed = (multipliers[i] > 0.0) | (model.slope[i] < 0.0) | splat(not model.exact)
        model.free[i] = where(playing & pressed, 1.0, 0.0)
        if any_lane(playing):
            model.rows[count], count = i, count + 1
    rows = model.rows[:count]
    while any_lane(lanes):
        solve_free_rows(model, rows)
        length, released = splat(1.0), splat(False)
        for i in rows:
            length = smaller(_reach(multipliers[i], model.direction[i]), length)
        for i in rows:
            free, rise = model.free[i] > 0.0, splat(0.0)
            for j in rows:
                change = model.direction[j]
                rise += where(change == 0.0, 0.0, model.hessian[i, j] * change)
            model.slope[i] += length * where(free, -model.slope[i], rise)
            blocked = _reach(multipliers[i], model.direction[i]) <= length
            moved = larger(multipliers[i] + length * model.direction[i], 0.0)
            multipliers[i] = where(lanes, where(blocked, 0.0, moved), multipliers[i])
            release = ~free & (length == 1.0) & (model.slope[i] < 0.0) & (model.in_play[i] > 0.0)
            release &= splat(model.exact)
            model.in_play[i] -= where(release, 1.0, 0.0)
            model.free[i] = where((free & ~blocked) | release, 1.0, 0.0)
            released |= release
        lanes &= (length < 1.0) | released


@inlined_kernel
def _reach(multiplier: Real, direction: Real) -> Real:
    """The step length at which a multiplier reaches zero; 2 if it never does."""
    return where(direction < 0.0, -multiplier / direction, 2.0)


@kernel
def solve_free_rows(model: DualModel, rows: Indices) -> None:
    """direction = −hessian⁻¹ slope on the free rows, and 0 on the others, by LDLᵀ."""
    factor, direction = model.factor, model.direction
    for place in range(len(rows)):
        i = rows[place]
        free = model.free[i] > 0.0
        pivot = where(free, model.hessian[i, i] * (1.0 + DAMPING) + 1e-200, 1.0)
        x = where(free, -model.slope[i], 0.0)
        for before in range(place):  # above the diagonal stands L·D, transposed
            j = rows[before]
            entry = where(free & (model.free[j] > 0.0), model.hessian[i, j], 0.0)
            for k in range(before):
                entry -= factor[k, place] * factor[before, k]
            factor[before, place], factor[place, before] = entry, entry * factor[before, before]
            pivot -= entry * factor[place, before]
            x -= factor[place, before] * direction[j]
        factor[place, place], direction[i] = 1.0 / pivot, x
    for place in range(len(rows) - 1, -1, -1):
        x = direction[rows[place]] * factor[place, place]
        for after in range(place + 1, len(rows)):
            x -= factor[after, place] * direction[rows[after]]
        direction[rows[place]] = x
