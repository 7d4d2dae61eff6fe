"""The projected Newton step on the multipliers: a small quadratic program under y ≥ 0."""

from typing import NamedTuple

from secbf.methods.native.arrays import reals
from secbf.methods.native.compilation import allocating_kernel, inlined_kernel, kernel
from secbf.methods.native.lanes import Mask, Real, Reals, any_lane, larger, smaller, splat, where

# Relative to the diagonal. The Hessian is singular when constraints are parallel or exactly nulled.
DAMPING = 1e-10


class Newton(NamedTuple):
    hessian: Reals  # lower triangle; rows that are not free may hold anything
    slope: Reals  # the gradient at the current multipliers
    free: Reals  # 1 for a multiplier that may move, 0 for one held at zero
    factor: Reals
    direction: Reals


@allocating_kernel
def new_newton(size: int) -> Newton:
    square = (size, size)
    return Newton(
        reals(size * size).reshape(square),
        reals(size),
        reals(size),
        reals(size * size).reshape(square),
        reals(size),
    )


@kernel
def descend(model: Newton, lanes: Mask, multipliers: Reals) -> None:
    """Move `multipliers` down the quadratic model, holding each at zero once it gets there."""
    size = len(multipliers)
    while any_lane(lanes):
        _solve_free_rows(model)
        length = splat(1.0)
        for i in range(size):
            length = smaller(_reach(multipliers[i], model.direction[i]), length)
        for i in range(size):
            blocked = _reach(multipliers[i], model.direction[i]) <= length
            moved = larger(multipliers[i] + length * model.direction[i], 0.0)
            multipliers[i] = where(lanes, where(blocked, 0.0, moved), multipliers[i])
            model.free[i] = where(blocked, 0.0, model.free[i])
            model.slope[i] *= 1.0 - length
        lanes &= length < 1.0


@inlined_kernel
def _reach(multiplier: Real, direction: Real) -> Real:
    """The step length at which a multiplier reaches zero; 2 if it never does."""
    return where(direction < 0.0, -multiplier / direction, 2.0)


@kernel
def _solve_free_rows(model: Newton) -> None:
    """direction = −hessian⁻¹ slope on the free rows, and 0 on the others, by LDLᵀ."""
    size, factor, direction = len(model.slope), model.factor, model.direction
    for i in range(size):
        free = model.free[i] > 0.0
        pivot = where(free, model.hessian[i, i] * (1.0 + DAMPING) + 1e-200, 1.0)
        x = where(free, -model.slope[i], 0.0)
        for j in range(i):  # above the diagonal stands L·D, transposed
            entry = where(free & (model.free[j] > 0.0), model.hessian[i, j], 0.0)
            for k in range(j):
                entry -= factor[k, i] * factor[j, k]
            factor[j, i], factor[i, j] = entry, entry * factor[j, j]
            pivot -= entry * factor[i, j]
            x -= factor[i, j] * direction[j]
        factor[i, i], direction[i] = 1.0 / pivot, x
    for i in range(size - 1, -1, -1):
        x = direction[i] * factor[i, i]
        for j in range(i + 1, size):
            x -= factor[j, i] * direction[j]
        direction[i] = x
