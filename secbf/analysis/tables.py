"""A results folder's tables, read a block of draws at a time so that memory stays flat."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from secbf.analysis.grid import Grid, Point
from secbf.analysis.point_table import PointTable, existing
from secbf.analysis.source import ANGLE, APART, NO_PROBES, Counts, NoTraces, Source
from secbf.campaign.config.study import Study
from secbf.campaign.errors import CampaignError
from secbf.campaign.store.files import PathLike, open_table, read_metadata

BLOCK = 2**16


class Tables(Source):
    """The Parquet tables directly in `folder`.

    `grid` and `config` are those of draws.parquet, unless they are given. They must be when it is
    not needed at all.
    """

    def __init__(
        self, folder: PathLike, grid: Grid | None = None, config: dict[str, Any] | None = None
    ) -> None:
        self.folder = Path(folder)
        names = {"draws", *APART.values()}
        self._tables = {name: PointTable(self.folder / f"{name}.parquet") for name in names}
        self._tables["beampatterns"] = PointTable(self.folder / "beampatterns.parquet", ANGLE)
        self._counts: dict[range, Counts] = {}
        self._matched: set[str] = set()
        self.config = config or self._about["config"]
        self.grid = grid or Grid.of(Study.stored(self._about), self._about.get("objective_units"))
        self.recorded = self._about.get("recorded", []) if self.has("draws") else []

    @cached_property
    def _about(self) -> dict[str, Any]:
        return read_metadata(existing(self._tables["draws"].path))

    def has(self, name: str) -> bool:
        return (self.folder / f"{name}.parquet").exists()

    def read(self, name: str) -> Any:
        """A small table, whole, as a DataFrame."""
        path = existing(self.folder / f"{name}.parquet")
        read_metadata(path)  # refuses a newer format
        with open_table(path) as file:
            return file.read(use_threads=False).to_pandas()

    def traces(self) -> Any:
        if not self.has("convergence"):
            raise self.no_traces()
        return self.read("convergence")

    def no_traces(self) -> NoTraces:
        return NoTraces(
            f"these tables lack the convergence traces, {self.folder}/convergence.parquet, which "
            "earlier versions did not store. Copy it here, or make it with `secbf run`."
        )

    def beampattern(self, point: Point) -> tuple[np.ndarray, np.ndarray]:
        if not self._about.get("probes"):
            raise CampaignError(NO_PROBES)
        table = self._of_this_run("beampatterns")
        if not (place := table.places.get(tuple(point.values()))):
            return np.empty(0), np.empty(0)
        return table.column(ANGLE, place), table.column("power", place)

    @cached_property
    def draws(self) -> int:
        """How many draws each point has."""
        return max(map(len, self._tables["draws"].places.values()))

    @property
    def parts(self) -> Iterator[slice]:
        return (slice(first, first + BLOCK) for first in range(0, self.draws, BLOCK))

    def counts(self, point: Point) -> Counts:
        table, place = self._tables["draws"], self._place("draws", point)
        if place not in self._counts:
            tallies = []
            for part in self.parts:
                draws = table.column("draw", place[part])
                if not np.array_equal(draws, part.start + np.arange(len(draws))):
                    raise table.shuffled()
                tallies.append(Counts.of(table.column("status", place[part])))
            self._counts[place] = Counts(*map(sum, zip(*tallies, strict=True)))
        return self._counts[place]

    def blocks(self, point: Point, column: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        return (self._block(point, column, part) for part in self.parts)

    def values(self, point: Point, column: str, part: slice) -> np.ndarray:
        """One block of `stream`."""
        return self._scores(point, column, *self._block(point, column, part))

    def _block(self, point: Point, column: str, part: slice) -> tuple[np.ndarray, np.ndarray]:
        name = APART.get(column, "draws")
        solved = self._tables["draws"].column("status", self._place("draws", point)[part]) == 0
        place = self._place(name, point)
        each = len(place) // self.draws  # rows for a draw
        rows = place[part.start * each : part.stop * each]
        return self._tables[name].column(column, rows), solved.repeat(each)

    def _of_this_run(self, name: str) -> PointTable:
        table = self._tables[name]
        if name != "draws" and name not in self._matched:
            if read_metadata(existing(table.path)).get("identity") != self._about.get("identity"):
                raise CampaignError(
                    f"{table.path} is from another run than draws.parquet beside it. "
                    "Copy the tables together, or make them with `secbf run`."
                )
            self._matched.add(name)
        return table

    def _place(self, name: str, point: Point) -> range:
        table = self._of_this_run(name)
        place = table.places.get(tuple(point.values()), range(0))
        if len(place) < self.draws:
            raise CampaignError(
                f"{table.path} has {len(place) or 'none'} of the {self.draws} draws at "
                f"{self.grid.name(point)}. `secbf run` completes it."
            )
        return place
