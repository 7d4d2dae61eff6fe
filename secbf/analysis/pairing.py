"""Paired differences of SEE between two cells of one key, across the rest of the grid."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from secbf.analysis.comparison import Comparison, Differences
from secbf.analysis.grid import Grid, Point
from secbf.analysis.tables import Tables
from secbf.campaign.store.files import PathLike, write_table

Pair = tuple[Point, Point]
Row = dict[str, Any]

COMPARISON_FIELDS = {
    **dict.fromkeys(("estimate", "ci_low", "ci_high"), pa.float64()),
    "verdict": pa.string(),
    **dict.fromkeys(("baseline", "margin"), pa.float64()),
    "draws": pa.int64(),
}


def pairs_along(grid: Grid, key: str, first: Any, second: Any) -> list[Pair]:
    """The points that differ only in having `first` or `second` for `key`.

    A method that lacks a setting is paired with each of that setting's cells.
    """
    shared = [each for each in grid.axes if each != key and each not in grid.settings]
    seconds = defaultdict(list)
    for point in grid.points:
        if point[key] == second:
            seconds[tuple(point[each] for each in shared)].append(point)
    return [
        (one, other)
        for one in grid.points
        if one[key] == first
        for other in seconds[tuple(one[each] for each in shared)]
        if all(
            one[s] == other[s] or grid.lacks(one, s) or grid.lacks(other, s) for s in grid.settings
        )
    ]


def cells_of(pair: Pair) -> Point:
    """The first point, with the settings that only the second has."""
    first, second = pair
    return {key: second[key] if cell is None else cell for key, cell in first.items()}


def applicable(tables: Tables, pairs: Iterable[Pair]) -> list[Pair]:
    return [pair for pair in pairs if all(map(tables.applies, pair))]


def compare_pairs(tables: Tables, pairs: list[Pair]) -> tuple[list[Comparison], Comparison]:
    """A comparison for each pair of points, and one for all together."""
    each, pooled = [Differences() for _ in pairs], Differences()
    for block in tables.parts:
        # All points share their draws, so their rows are not independent: average within a draw.
        totals: Any = 0
        for pair, differences in zip(pairs, each, strict=True):
            sides = np.nan_to_num([tables.values(point, "see", block) for point in pair])
            differences.add(*sides)
            totals += sides
        pooled.add(*totals / len(pairs))
    return [differences.judge() for differences in each], pooled.judge()


def write_both(
    tables: Tables, stem: PathLike, fields: Row, overall: list[Row], by_setting: list[Row]
) -> None:
    """Write the pooled rows, and beside them those for each setting, with its swept keys."""
    keys = {key: pa.array(tables.grid.axes[key]).type for key in tables.grid.swept}
    for suffix, rows, columns in (
        ("", overall, fields),
        ("_by_setting", by_setting, fields | {key: keys[key] for key in keys if key not in fields}),
    ):
        table = pa.Table.from_pylist(rows, pa.schema(columns))
        write_table(f"{stem}{suffix}.parquet", table, config=tables.config)
