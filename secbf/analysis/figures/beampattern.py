"""`kind: beampattern`: the mean power sent toward each angle, with the probes' angles marked."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from secbf.analysis.figures.chart import Axis, Chart, Row, counts
from secbf.analysis.figures.declaration import Declaration
from secbf.analysis.figures.quantities import LEFT_OUT
from secbf.analysis.grid import Grid, Point, from_decibels, numbers
from secbf.analysis.source import ANGLE, NO_PROBES, Source
from secbf.model.checks import suggest

PROBE_ANGLES = "probe_angle_deg"
UNITS = {"power_db": "dB", "power_dbm": "dBm", "power": "W"}
DEPTH_DB = 50  # An exact null would flatten all else.


@dataclass(frozen=True)
class Beampattern(Chart):
    marks = "dense"
    rule_label = "Probe's angle"

    def measure(self, source: Source, point: Point) -> list[Row]:
        (angles, watts), tally = source.beampattern(point), counts(source, point)
        unit = UNITS[self.y.column]
        with np.errstate(divide="ignore"):
            shown = watts if unit == "W" else from_decibels(10 * np.log10(watts), unit)
        return [
            {ANGLE: angle, "power": power, self.y.column: height} | tally
            for angle, power, height in zip(angles, watts, shown, strict=True)
        ]

    def rules(self, point: Point) -> list[float]:
        # A linear array cannot tell front from back, so 150° is at 30°.
        sines = np.sin(np.radians(_angles(point)))
        return list(np.degrees(np.arcsin(sines)).round(9))


def _angles(point: Point) -> list[float]:
    return [] if point.get(PROBE_ANGLES) is None else numbers(point[PROBE_ANGLES])


def most_probes(grid: Grid, config: dict[str, Any]) -> int | None:
    """None where only the channel file, or the user's model, can tell."""
    channel = config["channel"]
    if "file" in channel:
        return None
    if ":" in channel.get("model", "") and grid.axes.keys() & {"probes", PROBE_ANGLES}:
        return None  # It may take those settings itself.
    return max(int(point.get("probes") or len(_angles(point))) for point in grid.points)


def chart(declaration: Declaration) -> Chart:
    keys, units = declaration.keys, declaration.grid.units
    if declaration.probes == 0:
        raise ValueError(NO_PROBES)
    if keys.x not in (None, ANGLE):
        raise ValueError(f"a beampattern runs along the angle; move {keys.x} to hue or panels")
    usual = "power_dbm" if units.get("p_max_db") == "dBm" else "power_db"
    if (column := (keys.y or usual).strip().lower()) not in UNITS:
        raise ValueError(f"y is {keys.y!r}, which has no value by angle; {suggest(column, UNITS)}")
    label = f"Mean power toward the angle ({UNITS[column]})"
    y = Axis(column, label, depth=None if column == "power" else DEPTH_DB)
    return Beampattern(Axis(ANGLE, "Angle off broadside (deg)"), y, declaration.view(), LEFT_OUT)
