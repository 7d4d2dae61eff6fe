"""What a figure can show of a point's draws, each with its treatment of outage."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from secbf.analysis import objectives
from secbf.analysis.figures.chart import Axis, Row, counts
from secbf.analysis.grid import Grid, Point
from secbf.analysis.source import Source
from secbf.campaign.statistics import Moments, share_interval
from secbf.campaign.store.columns import EFFICIENCY, RATE
from secbf.model.scores import PROBE_COLUMN

# What becomes of a draw with no solution, in the words of the note.
AS_ZERO = "Outage counts as 0."
LEFT_OUT = "Solved draws only."
KEPT = "Processor time, of unsolved draws too."
MIXED = "Outage counts as 0, but objectives in W are of solved draws only."


class Mean(NamedTuple):
    """The mean of a stored `column`. If it is `optional`, a draw may lack it, and is left out."""

    column: str
    axis: Axis
    note: str = AS_ZERO
    optional: bool = False

    def among(self, grid: Grid, points: list[Point]) -> Self:
        """As it is at these points. Only `objective` differs: its unit is the method's."""
        if self.column != "objective":
            return self
        unit, *others = units = list(dict.fromkeys(map(grid.objective_unit, points)))
        axis = Axis(self.axis.column, objectives.label(objectives.UNKNOWN if others else unit))
        if objectives.WATTS not in units:
            return self._replace(axis=axis, note=AS_ZERO)
        if others:
            return self._replace(axis=axis, note=MIXED)
        return self._replace(axis=axis._replace(scale="log", unit="W"), note=LEFT_OUT)

    def sample(self, source: Source, point: Point, tally: Row) -> Iterator[np.ndarray]:
        """The values that count, a block at a time. `tally` gets the counts behind them."""
        tally |= counts(source, point)
        if self.column == "objective":
            tally["unit"] = source.grid.objective_unit(point)
        if self.optional:
            tally["unknown"] = 0
            for values, solved in source.blocks(point, self.column):
                wanted = values if self.note == KEPT else values[solved]
                tally["unknown"] += int(np.count_nonzero(~np.isfinite(wanted)))
                yield wanted[np.isfinite(wanted)]
        else:
            as_zero = self.among(source.grid, [point]).note == AS_ZERO
            for values in source.stream(point, self.column):
                yield np.nan_to_num(values) if as_zero else values[~np.isnan(values)]

    def measure(self, source: Source, point: Point) -> Row:
        """The mean with its interval, all NaN if there is nothing to average, and the counts."""
        moments, tally = Moments(), Row()
        for values in filter(len, self.sample(source, point, tally)):
            moments.add(values)
        return self.axis.interval(*moments.interval()) | tally


class Share(NamedTuple):
    """The share of draws that have no solution, or whose flag in `column` is set."""

    column: str | None
    axis: Axis
    note: str

    def among(self, grid: Grid, points: list[Point]) -> Self:
        return self

    def measure(self, source: Source, point: Point) -> Row:
        draws, solved, *_ = source.counts(point)
        hits = draws - solved
        if self.column:
            hits += sum(int(np.nansum(flags)) for flags in source.stream(point, self.column))
        return self.axis.interval(*map(float, share_interval(hits, draws))) | counts(source, point)


def _score(column: str, label: str, note: str = AS_ZERO) -> Mean:
    return Mean(column, Axis(f"{column}_mean", label), note)


def _rate(column: str, words: str) -> Mean:
    return Mean(column, Axis(f"{column}_mean", f"{words} ({RATE})", rate=True))


def optional(column: str, label: str) -> Mean:
    """A number that not every method gives, such as one that the user's method records."""
    return Mean(column, Axis(f"{column}_mean", label), LEFT_OUT, optional=True)


def probe_power(probe: int) -> Mean:
    """A point may have fewer probes, and then has no value."""
    column = f"{PROBE_COLUMN}{probe}"
    axis = Axis(f"{column}_mean", f"Power at probe {probe} (W)", "log", unit="W")
    return Mean(column, axis, LEFT_OUT, optional=True)


Quantity = Mean | Share

SEE_LABEL = f"SEE ({EFFICIENCY})"
POWER = Axis("transmit_power_mean", "Transmit power (W)", "log", unit="W")
SECONDS = Axis("seconds_mean", "Time for a solve (s)", "log")
# These have a value for each draw, so a distribution as well as a mean.
OF_DRAWS = {
    "see": _score("see", SEE_LABEL),
    "expected_see": _score("expected_see", f"Expected {SEE_LABEL}"),
    "bits_per_joule": _score("bits_per_joule", "SEE (bit/J)"),
    "objective": _score("objective", "Objective"),
    "sum_secrecy_rate": _rate("sum_secrecy_rate", "Sum secrecy rate"),
    "min_secrecy_rate": _rate("min_secrecy_rate", "Least secrecy rate"),
    "sum_rate": _rate("sum_rate", "Sum rate"),
    "max_leakage_rate": _score("max_leakage_rate", f"Largest leakage ({RATE})", LEFT_OUT),
    "transmit_power": Mean("transmit_power", POWER, LEFT_OUT),
    "seconds": Mean("seconds", SECONDS, KEPT, optional=True),
    "iterations": optional("iterations", "Steps to converge"),
    "kkt_residual": optional("kkt_residual", "KKT residual"),
    "residual_interference": optional("residual_interference", "Residual interference over noise"),
}
OF_USERS = {
    "rate": _rate("rate", "User's rate"),
    "secrecy_rate": _rate("secrecy_rate", "User's secrecy rate"),
    "leakage_rate": _score("leakage_rate", f"User's leakage ({RATE})", LEFT_OUT),
}
QUANTITIES: dict[str, Quantity] = {
    **OF_DRAWS,
    "see_mean_solved": Mean("see", Axis("see_mean_solved", SEE_LABEL), LEFT_OUT),
    "outage": Share(
        None,
        Axis("outage", "Outage (share of draws)"),
        "Outage is the share of draws with no solution.",
    ),
    "secrecy_outage": Share(
        "secrecy_outage",
        Axis("secrecy_outage", "Secrecy outage (share)"),
        "In a secrecy outage some user misses its floor on the true channel, or there is no "
        "solution.",
    ),
}
