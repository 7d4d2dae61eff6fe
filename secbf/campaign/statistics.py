"""95 % confidence intervals for a mean over channel draws."""

import math

import numpy as np
from numpy.typing import ArrayLike

CONFIDENCE = 0.95


def mean_interval(values: ArrayLike) -> tuple[float, float, float]:
    """Return the mean of independent values and the ends of Student's interval for it."""
    sample = finite_sample(values)
    variance = sample.var(ddof=1) if sample.size > 1 else math.nan
    return interval_from_moments(sample.size, sample.mean(), variance)


def interval_from_moments(count: int, mean: float, variance: float) -> tuple[float, float, float]:
    """Return `mean_interval` of a sample known by its size, mean and variance (over count − 1).

    One value says nothing about the spread, so the ends are then NaN.
    """
    if count < 2:
        return float(mean), math.nan, math.nan
    # Rounding can leave a streamed variance of equal values just below zero.
    half_width = student_quantile(count) * math.sqrt(max(variance, 0.0) / count)
    return float(mean), float(mean - half_width), float(mean + half_width)


def student_quantile(count: int) -> float:
    """Return the half-width, in standard errors, of the interval from `count` values."""
    from scipy.special import stdtrit  # Slow to import, and most jobs never get here.

    return float(stdtrit(count - 1, (1 + CONFIDENCE) / 2))


def finite_sample(values: ArrayLike) -> np.ndarray:
    """Return the values as a vector, refusing what would spoil an average unseen."""
    sample = np.asarray(values, dtype=float)
    if sample.ndim != 1 or sample.size == 0:
        raise ValueError(f"expected one value for each draw, but got shape {sample.shape}")
    if missing := np.count_nonzero(~np.isfinite(sample)):
        raise ValueError(
            f"{missing} of {sample.size} values are NaN or infinite: "
            "count draws without a solution as 0, or leave them out"
        )
    return sample
