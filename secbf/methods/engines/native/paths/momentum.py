"""Limited-memory quasi-Newton (L-BFGS) extrapolation of the steps Δ = K⁻¹g.

The metric K of the bounds is far too stiff in some directions, the more so the higher the SNR,
which is why plain path-following crawls. Differences of the point, g and Δ between moves reveal
the true curvature without a further solve: the change of Δ stands in for K⁻¹ times that of g.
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
    larger,
    smaller,
    where,
)
from secbf.methods.engines.native.lanes.references import by_reference

MAX_STRETCH = 1e8


class Memory(NamedTuple):
    """A ring of differences. Each row is one whole V, flattened."""

    last: Matrix  # the point, g and Δ of the last move remembered
    pairs: Matrix  # [slot]: the change of the point, minus that of g, minus that of Δ
    inverse_curvatures: Reals  # [slot]; 0 marks an empty slot
    coefficients: Reals  # scratch, [slot]
    stretch: Reals  # [0]: the factor on K⁻¹ in the directions not remembered
    least_stretch: float  # 1 where K is known to err on the stiff side
    work: Matrix  # scratch: what the pairs leave of g and of Δ


@allocating_kernel
def new_memory(size: int, slots: int, least_stretch: float) -> Memory:
    return by_reference(
        Memory(
            matrices(1, 3, size)[0],
            matrices(slots, 3, size),
            reals(slots),
            reals(slots),
            reals(1),
            least_stretch,
            matrices(1, 2, size)[0],
        )
    )


@kernel
def forget(lanes: Mask, memory: Memory) -> None:
    memory.stretch[0] = where(lanes, 0.0, memory.stretch[0])  # 0: there is no last move either
    for slot in range(len(memory.pairs)):
        memory.inverse_curvatures[slot] = where(lanes, 0.0, memory.inverse_curvatures[slot])
    if any_lane(lanes):
        algebra.clear_where(lanes, memory.pairs)  # an overflow must not reach the lane's next draw


@kernel
def remember(
    point: Matrix, gradient: Matrix, move: Matrix, lanes: Mask, slot: int, memory: Memory
) -> None:
    """Fill `slot` from the step at `point`. Lanes outside `lanes` get an empty slot."""
    last, pair, stretch = memory.last, memory.pairs[slot], memory.stretch[0]
    paired = lanes & (stretch > 0.0)
    for i in range(point.size):
        here, g, delta = point.flat[i], gradient.flat[i], move.flat[i]
        pair[0, i] = where(paired, here - last[0, i], algebra.zero())
        pair[1, i] = where(paired, last[1, i] - g, algebra.zero())
        pair[2, i] = where(paired, last[2, i] - delta, algebra.zero())
        last[0, i] = where(lanes, here, last[0, i])
        last[1, i] = memory.work[0, i] = where(lanes, g, last[1, i])
        last[2, i] = memory.work[1, i] = where(lanes, delta, last[2, i])
    curvature, metric = algebra.inner(pair[0], pair[1]), algebra.inner(pair[2], pair[1])
    curved = (curvature > 0.0) & (metric > 0.0)
    memory.inverse_curvatures[slot] = where(curved, 1.0 / curvature, 0.0)
    # Where no curvature shows, as near a saddle, lengthen the stride instead.
    stretch = where(curved, curvature / metric, where(stretch > 0.0, 2.0 * stretch, 1.0))
    memory.stretch[0] = where(
        lanes, smaller(larger(stretch, memory.least_stretch), MAX_STRETCH), memory.stretch[0]
    )


@kernel
def extrapolate(newest: int, memory: Memory) -> None:
    """Leave in `work[1]` the direction from the move just remembered (two-loop recursion)."""
    rest, direction, slots = memory.work[0], memory.work[1], len(memory.pairs)
    for age in range(slots):
        slot = (newest - age) % slots
        pair = memory.pairs[slot]
        memory.coefficients[slot] = memory.inverse_curvatures[slot] * algebra.inner(pair[0], rest)
        algebra.add_scaled(memory.work, -memory.coefficients[slot], pair[1:], memory.work)
    algebra.scale(memory.stretch[0], direction, direction)
    for age in range(slots - 1, -1, -1):
        slot = (newest - age) % slots
        pair = memory.pairs[slot]
        correction = memory.inverse_curvatures[slot] * algebra.inner(pair[1], direction)
        algebra.add_scaled(direction, memory.coefficients[slot] - correction, pair[0], direction)
