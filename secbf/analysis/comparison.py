"""The paired comparison of two methods or settings over the draws they share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from secbf.analysis.labels import NAMES
from secbf.analysis.objectives import WATTS, unit_in
from secbf.campaign.statistics import Moments
from secbf.model import checks
from secbf.model.checks import suggest
from secbf.model.scores import is_probe_column
from secbf.model.solution import NOT_APPLICABLE, SOLVED

MARGIN = 0.01

HIGHER = "higher"
LOWER = "lower"
EQUIVALENT = "no practical difference"
INCONCLUSIVE = "inconclusive"


@dataclass(frozen=True)
class Comparison:
    """How much higher the first side is than the second, in the unit of the values compared.

    Attributes:
        estimate: the mean over draws of first − second.
        ci_low, ci_high: its 95 % confidence interval; NaN for a single draw.
        verdict: `higher` or `lower` if the whole interval lies beyond the margin on that side,
            `no practical difference` if it lies within ±margin, and otherwise `inconclusive`.
        baseline: the mean of the second side.
        margin: the largest difference that does not matter.
        draws: how many pairs there were.
        outages: how many draws of each side had no solution.
    """

    estimate: float
    ci_low: float
    ci_high: float
    verdict: str
    baseline: float
    margin: float
    draws: int
    outages: tuple[int, int]


class Differences:
    """A paired comparison that takes its draws a block at a time."""

    def __init__(self) -> None:
        self._differences, self._second = Moments(), Moments()

    def add(self, first: np.ndarray, second: np.ndarray) -> None:
        self._differences.add(first - second)
        self._second.add(second)

    def judge(self, margin: float = MARGIN, outages: tuple[int, int] = (0, 0)) -> Comparison:
        estimate, low, high = self._differences.skewed_interval()
        second = self._second
        limit = margin * abs(second.mean)
        if low > limit:
            verdict = HIGHER
        elif high < -limit:
            verdict = LOWER
        elif -limit <= low and high <= limit and second.nonzero:  # All zeros show nothing.
            verdict = EQUIVALENT
        else:
            verdict = INCONCLUSIVE
        return Comparison(estimate, low, high, verdict, second.mean, limit, second.count, outages)


def compare(first: Any, second: Any, *, column: str = "see", margin: float = MARGIN) -> Comparison:
    """Compare two methods or settings draw by draw. A draw with no solution counts as 0.

    Pairing removes the variation between draws, which is often far larger than the difference.

    Powers are the exception, since 0 W would reward an outage. They are compared on the draws that
    both sides solved, so read `outages` too. That holds for `transmit_power`, a probe's power and
    the `objective` of `min_power`.

    Args:
        first, second: each either the rows of draws.parquet for one method at one grid point, as
            a DataFrame, or an array over draws with NaN for no solution, such as `Solution.see`.
        column: the column of a DataFrame to compare. For `secrecy_outage`, no solution counts as 1.
            With arrays it says what they hold: pass "transmit_power" for any power.
        margin: the largest difference that does not matter, as a share of the second side's mean.
    """
    share = checks.one_number("margin", margin, zero_allowed=True)
    first_draws, first_values = _by_draw("first", first, column)
    second_draws, second_values = _by_draw("second", second, column)
    if not np.array_equal(first_draws, second_draws):
        raise ValueError(
            f"first and second hold different draws ({len(first_draws)} and {len(second_draws)}): "
            "pass the same draws for both, the unsolved ones included"
        )
    outages = int(np.isnan(first_values).sum()), int(np.isnan(second_values).sum())
    sides, differences = np.array([first_values, second_values]), Differences()
    if _is_power(column, first, second):
        sides = sides[:, ~np.isnan(sides).any(axis=0)]
    if not sides.size:
        return Comparison(np.nan, np.nan, np.nan, INCONCLUSIVE, np.nan, np.nan, 0, outages)
    differences.add(*np.nan_to_num(sides, nan=float(column == "secrecy_outage")))
    return differences.judge(share, outages)


def _is_power(column: str, *sides: Any) -> bool:
    if column != "objective":
        return column == "transmit_power" or is_probe_column(str(column))
    units = list(filter(None, (unit_in(side) for side in sides if hasattr(side, "columns"))))
    if len(set(units)) > 1:
        raise ValueError(
            f"first's objective is in {units[0]}, and second's in {units[1]}: compare a column "
            "that means the same for both, such as see or transmit_power"
        )
    return WATTS in units


def _by_draw(name: str, side: Any, column: str) -> tuple[np.ndarray, np.ndarray]:
    """One side's draws in order, and its values with NaN for no solution."""
    is_table = hasattr(side, "columns")
    if is_table:
        side = _one_point(name, side, column).sort_values("draw")
    values = checks.numeric_array(name, _numbers(side[column]) if is_table else side)
    if values.ndim != 1 or values.size == 0 or np.iscomplexobj(values) or np.isinf(values).any():
        raise ValueError(f"{name} must hold one finite real value, or NaN, for each draw")
    if not is_table:
        return np.arange(len(values)), values.astype(float)
    solved = side["status"].isin(SOLVED).to_numpy()
    if np.isnan(values[solved]).any():
        raise ValueError(f"{name} has solved draws with no {column}: compare another column")
    return side["draw"].to_numpy(), np.where(solved, values, np.nan)


def _numbers(column: Any) -> Any:
    """A column with its nulls as NaN, and flags as 0 and 1, however pandas holds them."""
    try:
        return column.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        return column


def _one_point(name: str, rows: Any, column: str) -> Any:
    for needed in ("draw", "status", column):
        if needed not in rows.columns:
            raise ValueError(f"{name} has no column {needed}; {suggest(needed, rows.columns)}")
    if rows.empty:
        raise ValueError(f"{name} has no rows: check that the campaign has the values selected")
    names = list(rows.columns)
    leading = names[: names.index("draw")] if names[0] == "method" else []  # as in draws.parquet
    keys = [key for key in names if key in NAMES or key in leading]
    mixed = [key for key in keys if rows[key].nunique(dropna=False) > 1]
    if mixed or rows["draw"].duplicated().any():
        raise ValueError(
            f"{name} mixes several grid points: "
            f"select one value of {', '.join(mixed) or 'each swept key'}"
        )
    if (rows["status"] == NOT_APPLICABLE).any():
        raise ValueError(f"{name} is not_applicable at this point, so there is nothing to compare")
    return rows
