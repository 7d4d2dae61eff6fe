"""A folder that holds one task's draws, in files named for the draws that they hold.

A draw's result does not depend on its neighbours, so it does not matter how the draws were cut
into files. Whatever any job has finished serves every later one.
"""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from secbf.campaign.errors import CampaignError
from secbf.campaign.store.batches import from_batch, to_batch
from secbf.campaign.store.files import damaged, open_table, table_writer

FILE_NAME = re.compile(r"(\d+)-(\d+)\.parquet")


def split(draws: range, size: int) -> list[range]:
    return [draws[first : first + size] for first in range(0, len(draws), size)]


def overlap(first: range, second: range) -> range:
    return range(max(first.start, second.start), min(first.stop, second.stop))


class DrawsInMemory:
    """What the tables need of a `DrawFolder`, for unsaved draws that arrive in order."""

    def __init__(self) -> None:
        self._held: dict[range, pa.RecordBatch] = {}

    def add(self, draws: range, columns: Mapping[str, Any]) -> None:
        self._held[draws] = to_batch(draws, columns)

    def missing(self, draws: range) -> list[range]:
        rest = draws[sum(len(overlap(held, draws)) for held in self._held) :]
        return [rest] if rest else []

    def names(self, draws: range) -> set[str]:
        return {name for batch in self._held.values() for name in batch.schema.names}

    def batches(self, draws: range, names: Sequence[str]) -> Iterator[pa.RecordBatch]:
        for held, batch in self._held.items():
            if part := overlap(held, draws):
                columns = batch.select([name for name in batch.schema.names if name in names])
                yield columns.slice(part.start - held.start, len(part))


@dataclass(frozen=True)
class DrawFolder:
    folder: Path

    def path(self, held: range) -> Path:
        return self.folder / f"{held[0]}-{held[-1]}.parquet"

    def files(self) -> list[range]:
        """The draws in each file, in order."""
        try:
            names = filter(None, map(FILE_NAME.fullmatch, os.listdir(self.folder)))
        except (FileNotFoundError, NotADirectoryError):
            return []
        ends = sorted((int(name[1]), int(name[2])) for name in names)
        return [range(first, last + 1) for first, last in ends]

    def parts(self, draws: range) -> Iterator[tuple[range, range | None]]:
        """`draws` in consecutive parts, each with the file that holds it, or None."""
        for held in self.files():
            if part := overlap(held, draws):
                if part.start > draws.start:
                    yield range(draws.start, part.start), None
                yield part, held
                draws = range(part.stop, draws.stop)
        if draws:
            yield draws, None

    def missing(self, draws: range) -> list[range]:
        return [part for part, held in self.parts(draws) if held is None]

    def count(self, draws: range) -> int:
        return len(draws) - sum(map(len, self.missing(draws)))

    def write(self, draws: range, columns: Mapping[str, Any], about: Mapping[str, Any]) -> None:
        batch = to_batch(draws, columns)
        with table_writer(self.path(draws), batch.schema, about) as writer:
            writer.write_batch(batch)

    def names(self, draws: range) -> set[str]:
        """The columns of any file that holds some of `draws`."""
        names = set()
        for held in filter(None, (held for _, held in self.parts(draws))):
            with open_table(self.path(held)) as file:
                names.update(file.metadata.schema.names)
        return names

    def batches(self, draws: range, names: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
        """Stream the rows of `draws`, making sure that each file holds what its name says.

        A batch has those of `names` that its file has.
        """
        for part, held in self.parts(draws):
            if held is None:
                raise CampaignError(
                    f"{self.folder} lacks draws {part[0]} to {part[-1]}. Run the campaign again."
                )
            with open_table(self.path(held)) as file:
                if file.metadata.num_rows != len(held):
                    raise self._mislabelled(held)
                rows = held[:0]
                for group in range(file.num_row_groups):
                    rows = range(rows.stop, rows.stop + file.metadata.row_group(group).num_rows)
                    if wanted := overlap(rows, part):
                        table = file.read_row_group(group, names, use_threads=False)
                        table = table.slice(wanted.start - rows.start, len(wanted))
                        (batch,) = table.combine_chunks().to_batches()
                        if not np.array_equal(from_batch(batch, "draw"), wanted):
                            raise self._mislabelled(held)
                        yield batch

    def read(self, draws: range) -> dict[str, np.ndarray]:
        """Each column but `draw` that all the files have."""
        batches = list(self.batches(draws))
        names = set.intersection(*(set(batch.schema.names) for batch in batches)) - {"draw"}
        parts = {name: [from_batch(batch, name) for batch in batches] for name in names}
        return {
            name: arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
            for name, arrays in parts.items()
        }

    def clear(self, draws: range) -> None:
        """Delete the files that hold any of `draws`."""
        for held in self.files():
            if overlap(held, draws):
                self.path(held).unlink(missing_ok=True)

    def _mislabelled(self, held: range) -> CampaignError:
        return damaged(self.path(held), f"it does not hold draws {held[0]} to {held[-1]}")


Draws = DrawFolder | DrawsInMemory
