"""A campaign as its jobs see it: the points of the tables, and the task behind each."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from secbf.campaign.config.study import Study
from secbf.campaign.errors import CampaignError
from secbf.campaign.plan.code import Code
from secbf.campaign.plan.digests import digest
from secbf.campaign.plan.tasks import Task
from secbf.campaign.store.files import read_metadata

# These fields of `Problem` do not enter the stored scores, so a method that does not depend on one
# is solved once for all its values.
RESCORED: dict[str, Any] = {"circuit_power": 1.0, "inefficiency": 1.0, "max_leakage": 0.0}


@dataclass(frozen=True, eq=False)
class Point:
    """One method at one grid point.

    Attributes:
        columns: `method`, the scenario and the swept settings, as the tables hold them.
        task: None if the point is `not_applicable`, and `obstacle` then says why.
        rescored: this point's own values of the fields in `RESCORED`.
    """

    columns: dict[str, Any]
    task: Task | None
    obstacle: str
    rescored: dict[str, float]


@dataclass(frozen=True, eq=False)
class Plan:
    """
    Attributes:
        config: every key with its value, as the tables' metadata holds them.
        traced: the points of the convergence figure.
        table_code: the code that turns stored draws into tables.
        recorded: the names that the user's functions record; None if only running can tell.
        objective_units: that of each method's `objective`, by its name; empty if it varies.
    """

    config: dict[str, Any]
    study: Study
    points: list[Point]
    traced: list[Point]
    table_code: Code
    recorded: list[str] | None
    objective_units: dict[str, str]

    @property
    def axes(self) -> dict[str, list[Any]]:
        return self.study.axes

    @cached_property
    def about(self) -> dict[str, Any]:
        """What every table says of its campaign."""
        about = {"config": self.config, "study": self.study.written()}
        return about | {"objective_units": self.objective_units, "probes": self.probes}

    @cached_property
    def probes(self) -> int:
        """The most that any point has."""
        return max((task.known.dimensions.probes for task in self.tasks), default=0)

    @property
    def draws(self) -> range:
        return range(self.config["draws"])

    @property
    def rows(self) -> int:
        return len(self.points) * len(self.draws)

    @cached_property
    def tasks(self) -> list[Task]:
        return list(dict.fromkeys(point.task for point in self.points if point.task))

    def only(self, cells: Iterable[Mapping[str, Any]]) -> Self:
        """The same campaign, with just the points that have these columns."""
        wanted = {tuple(point[key] for key in self.axes) for point in cells}
        return replace(self, points=[p for p in self.points if tuple(p.columns.values()) in wanted])

    @cached_property
    def identity(self) -> dict[str, str]:
        """Digests of all that the tables' `numbers` depend on, and the `traces`."""

        def of(points: list[Point]) -> str:
            places = [
                (p.columns, p.rescored, p.task.solutions.folder.name if p.task else p.obstacle)
                for p in points
            ]
            return digest([places, len(self.draws), self.table_code.digest])

        return {"numbers": of(self.points), "traces": of(self.traced)}

    def stored(self, table: str | Path, part: str = "numbers") -> dict[str, Any]:
        """The metadata of a table that holds this campaign's numbers or traces; else nothing."""
        try:
            about = read_metadata(table)
        except CampaignError:
            return {}
        return about if about.get("identity") == self.identity[part] else {}
