"""What figures and comparisons read: a results folder's tables, or rows in memory."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from secbf.analysis.grid import Grid, Point
from secbf.campaign.errors import CampaignError
from secbf.model.solution import FAILED, NOT_APPLICABLE, SOLVED

OUTCOMES = {**dict.fromkeys(SOLVED, 0), FAILED: 1, NOT_APPLICABLE: 2}
OTHER_OUTCOME = 3
# The columns that are stored apart from the draws, and their tables.
APART = {"seconds": "times", **dict.fromkeys(("rate", "leakage_rate", "secrecy_rate"), "users")}
ANGLE = "angle_deg"  # which stands in beampatterns.parquet where other tables have `draw`
NO_PROBES = (
    "only a campaign with probes stores beampatterns: add one, as in "
    "channel: {probe_angle_deg: 0}. Without limits it changes no design"
)


class NoTraces(CampaignError):
    """A figure of convergence has nothing to show."""


class Counts(NamedTuple):
    """A point's draws. All those that are not solved count as outage."""

    draws: int
    solved: int
    failed: int
    not_applicable: int

    @classmethod
    def of(cls, outcomes: np.ndarray) -> "Counts":
        tally = np.bincount(outcomes, minlength=OTHER_OUTCOME)
        return cls(len(outcomes), *tally[:OTHER_OUTCOME].tolist())


class Source:
    """
    Attributes:
        config: as the tables' metadata holds it; empty if it is not known.
        recorded: the names of the further columns that a figure may show.
        has_status: whether a point that was never solved can be told from one that does not apply.
    """

    grid: Grid
    config: dict[str, Any]
    recorded: Collection[str]
    has_status = True

    def counts(self, point: Point) -> Counts:
        raise NotImplementedError

    def blocks(self, point: Point, column: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """A column's values, with NaN for null, and whether each one's draw was solved."""
        raise NotImplementedError

    def traces(self) -> Any:
        """The rows of convergence.parquet, as a DataFrame."""
        raise NotImplementedError

    def beampattern(self, point: Point) -> tuple[np.ndarray, np.ndarray]:
        """The angles in degrees, and the mean power toward each in W. Empty without a probe."""
        raise NotImplementedError

    def applies(self, point: Point) -> bool:
        counts = self.counts(point)
        return counts.not_applicable < counts.draws

    def stream(self, point: Point, column: str) -> Iterator[np.ndarray]:
        """A score that every solved draw must have, with NaN where there is no solution."""
        return (self._scores(point, column, *block) for block in self.blocks(point, column))

    def _scores(self, point: Point, column: str, values: Any, solved: Any) -> np.ndarray:
        if (solved & ~np.isfinite(values)).any():
            raise CampaignError(
                f"there is a solved draw with no finite {column} at {self.grid.name(point)}"
            )
        return np.where(solved, values, np.nan)
