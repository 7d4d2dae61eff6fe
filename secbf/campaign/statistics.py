"""95 % confidence intervals for a mean over channel draws."""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

CONFIDENCE = 0.95
FEW_DRAWS = 10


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


def skewed_interval(values: ArrayLike) -> tuple[float, float, float]:
    """Like `mean_interval`, but keeps its coverage when rare, large values carry the mean.

    Such a sample has a small variance just when its mean is too small, and Student's interval
    then misses. This score interval takes the variance at the mean under test, μ, instead:
    (μ − m)² ≤ t² (s² + (μ − m) · m₃ / m₂) / n, with m₂ and m₃ the central moments.
    It is Student's for a symmetric sample, and close to Wilson's for zeros and ones.
    """
    sample = finite_sample(values)
    mean, low, high = mean_interval(sample)
    if not low < high:
        return mean, low, high
    deviations = sample - mean
    slope = np.average(deviations, weights=deviations**2)
    shift = student_quantile(sample.size) ** 2 * float(slope) / (2 * sample.size)
    half_width = math.hypot(shift, high - mean)
    ends = [mean + shift - half_width, mean + shift + half_width]
    if np.count_nonzero(sample) < FEW_DRAWS:  # Too few to trust the skew: let it only widen.
        ends += [low, high]
    return mean, min(ends), max(ends)


def share_interval(hits: ArrayLike, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return hits / count and the ends of Wilson's interval, which has width even at 0 and 1."""
    share = np.asarray(hits) / count
    weight = NormalDist().inv_cdf((1 + CONFIDENCE) / 2) ** 2 / count
    centre = (share + weight / 2) / (1 + weight)
    half_width = np.sqrt(weight * share * (1 - share) + weight**2 / 4) / (1 + weight)
    return share, np.clip(centre - half_width, 0, share), np.clip(centre + half_width, share, 1)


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
