"""A Parquet table that holds each point's rows together, read one row group at a time."""

import bisect
import itertools
from collections.abc import Iterator
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from secbf.analysis.source import OTHER_OUTCOME, OUTCOMES
from secbf.campaign.errors import CampaignError
from secbf.campaign.store.files import open_table

CACHED_COLUMNS = 16  # each of one row group
REMEDY = "If an earlier secbf wrote it, `secbf run` brings it up to date."


class PointTable:
    """`index` is the column after the keys, which tells a point's rows apart."""

    def __init__(self, path: Path, index: str = "draw") -> None:
        self.path, self._index = path, index
        self._group = lru_cache(CACHED_COLUMNS)(self._numbers)

    @cached_property
    def _file(self) -> pq.ParquetFile:
        """Kept open, because a large table's footer takes longer to read than a row group."""
        with open_table(existing(self.path)) as file:
            about = file.metadata
        if not about.num_rows or {"method", self._index} - set(about.schema.names):
            raise CampaignError(f"{self.path} is no table of draws. `secbf run` writes one.")
        coded = [name for name in about.schema.names if name == "status"]
        options = {"read_dictionary": coded, "page_checksum_verification": True}
        return pq.ParquetFile(self.path, metadata=about, pre_buffer=False, **options)

    def _read(self, group: int, columns: list[str]) -> pa.Table:
        try:
            return self._file.read_row_group(group, columns, use_threads=False)
        except (OSError, pa.ArrowInvalid):
            with open_table(self.path):  # which puts the damage into words
                raise

    @cached_property
    def _keys(self) -> list[str]:
        names = self._file.metadata.schema.names
        return list(names[: names.index(self._index)])

    @cached_property
    def _firsts(self) -> list[int]:
        """The first row of each row group, and last the number of rows."""
        groups = map(self._file.metadata.row_group, range(self._file.metadata.num_row_groups))
        return [0, *itertools.accumulate(group.num_rows for group in groups)]

    @cached_property
    def places(self) -> dict[tuple[Any, ...], range]:
        """The rows of each point, by its cells."""
        places: dict[tuple[Any, ...], range] = {}
        for group, first in enumerate(self._firsts[:-1]):
            for cells, start, stop in self._runs(group):
                before = places.get(cells, range(first + start, first + start))
                if before.stop != first + start:
                    raise self.shuffled()
                places[cells] = range(before.start, first + stop)
        return places

    def _runs(self, group: int) -> Iterator[tuple[tuple[Any, ...], int, int]]:
        """Each run of one point's rows in a row group: its cells, and where it starts and stops."""
        about = self._file.metadata.row_group(group)
        known = [about.column(index).statistics for index in range(len(self._keys))]
        if all(_uniform(each, about.num_rows) for each in known):
            yield tuple(each.max if each.has_min_max else None for each in known), 0, about.num_rows
            return
        keys = self._read(group, self._keys)
        codes = (key.combine_chunks().dictionary_encode("encode").indices for key in keys.columns)
        changes = np.any([np.diff(each.to_numpy(), prepend=-1) for each in codes], axis=0)
        starts = np.flatnonzero(changes).tolist()
        ends = itertools.pairwise([*starts, len(keys)])
        for cells, (start, stop) in zip(keys.take(starts).to_pylist(), ends, strict=True):
            yield tuple(cells.values()), start, stop

    def column(self, column: str, rows: range) -> np.ndarray:
        firsts = self._firsts
        groups = range(bisect.bisect(firsts, rows[0]) - 1, bisect.bisect(firsts, rows[-1]))
        parts = [
            self._group(column, group)[max(0, rows[0] - firsts[group]) : rows.stop - firsts[group]]
            for group in groups
        ]
        return np.concatenate(parts)

    def _numbers(self, column: str, group: int) -> np.ndarray:
        """A column of one row group as numbers: statuses as `OUTCOMES`, and nulls as NaN."""
        if column not in self._file.metadata.schema.names:
            raise CampaignError(f"{self.path} has no column {column}. {REMEDY}")
        cells = self._read(group, [column])[column].combine_chunks()
        if column != "status":
            return np.asarray(cells.cast(pa.float64()).to_numpy(zero_copy_only=False))
        outcomes = [OUTCOMES.get(name, OTHER_OUTCOME) for name in cells.dictionary.to_pylist()]
        return np.asarray(np.array(outcomes, np.int8)[cells.indices.to_numpy()])

    def shuffled(self) -> CampaignError:
        return CampaignError(
            f"{self.path} does not hold each point's draws together and in order, as secbf wrote "
            "them. Delete it, and `secbf run` writes it again."
        )


def _uniform(statistics: Any, rows: int) -> bool:
    """Whether a row group's column holds one value throughout, which may be null."""
    if not (statistics and statistics.has_null_count):
        return False
    if statistics.null_count:
        return bool(statistics.null_count == rows)
    return bool(statistics.has_min_max and statistics.min == statistics.max)


def existing(path: Path) -> Path:
    if not path.is_file():
        raise CampaignError(f"{path} is missing. Copy it here, or make it with `secbf run`.")
    return path
