"""The small print under a figure: what it holds fixed, what it leaves out, and why."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from secbf.analysis.figures.chart import Chart, Row, Sheet
from secbf.analysis.figures.quantities import KEPT, LEFT_OUT, MIXED
from secbf.analysis.grid import Grid, Point, numeric
from secbf.analysis.labels import Wording
from secbf.analysis.objectives import WATTS
from secbf.analysis.source import Source

SIGNED = {"see", "see_mean_solved", "bits_per_joule", "sum_secrecy_rate", "secrecy_rate"}
ROUNDING = 1e-6


def notes(chart: Chart, sheet: Sheet, source: Source, wording: Wording, bands: bool) -> list[str]:
    """The paragraphs under a chart."""
    grid = source.grid
    # A level line and a variant repeat a point, whose draws count once.
    once = {tuple(each.source.values()): each for each in sheet}.values()
    measured = [each.rows for each in once if each.rows]
    settings = ", ".join(_settings(chart, [each.source for each in once], grid, wording))
    sentences = [settings + (";" if measured else ".")] if settings else []
    if measured:
        bands = bands and chart.y.ends[0] in measured[0][0]
        sentences += [_draws([rows[0]["draws"] for rows in measured], bands), chart.note]
        sentences += _caveats(chart, measured, source.has_status)
        sentences += _silent(chart, sheet, wording)
        sentences += _power_rule(chart, [each.source for each in once if each.rows], grid, wording)
    absent = "; ".join(_inapplicable(list(once), wording))
    heading = "Not applicable" + ", or never solved" * (not source.has_status)
    return [" ".join(sentences), *([f"{heading}: {absent}."] if absent else [])]


def _settings(chart: Chart, points: list[Point], grid: Grid, wording: Wording) -> Iterator[str]:
    """Each key that is held at one cell, or that moves with x."""
    view, along = chart.view, chart.view.along
    # Traces and beampatterns are of one power, swept or not.
    stated = {"method", *grid.swept, *view.only, *(["p_max_db"] if chart.marks == "dense" else [])}
    for key in (key for key in points[0] if key in stated and key not in view.shown):
        if len(cells := grid.cells(key, points)) == 1:
            yield wording.setting(key, *cells) + _whose(key, points, grid, wording)
        elif along and key in grid.tied_to([along], points):
            pairs = {
                p[along]: p[key]
                for p in points
                if not grid.lacks(p, along) and not grid.lacks(p, key)
            }
            ordered = sorted(pairs) if numeric(pairs) else pairs
            yield f"{wording.setting(key, *(pairs[cell] for cell in ordered))} from left to right"


def _whose(key: str, points: list[Point], grid: Grid, wording: Wording) -> str:
    """Every method has phases, so one method's must not read as those of all."""
    having = dict.fromkeys(point["method"] for point in points if not grid.lacks(point, key))
    if key not in ("phases", "phase_bits") or all(point["method"] in having for point in points):
        return ""
    return f" ({wording.setting('method', *having)})"


def _draws(counts: list[int], bands: bool) -> str:
    least, most = min(counts), max(counts)
    amount = f"{most:,}" if least == most else f"{least:,} to {most:,}"
    sentence = f"{amount} draws{', 95 % intervals' * bands}." if most > 1 else "1 draw."
    return sentence + " Some rows were filtered out, and are not counted." * (least < most)


def _caveats(chart: Chart, measured: list[list[Row]], has_status: bool) -> Iterator[str]:
    firsts = [rows[0] for rows in measured]
    drawn = [a.column for a in (chart.x, chart.y) if a.column.removesuffix("_mean") in SIGNED]
    if any(row[key] < -ROUNDING for rows in measured for row in rows for key in drawn):
        yield "Below 0, more leaks than the users receive."
    valued = [row for row in firsts if not np.isnan(row[chart.y.column])]
    unsolved = sum(row["draws"] - row["solved"] for row in valued)
    left_out = unsolved * (LEFT_OUT in chart.note)
    if MIXED in chart.note:
        left_out = sum(row["draws"] - row["solved"] for row in valued if row["unit"] == WATTS)
    tallies = {
        "Failed solves" + ", counted as outage" * (chart.note != KEPT): _total(firsts, "failed"),
        "Draws left out for lack of a solution": left_out,
        "Draws that failed or were infeasible": unsolved * (not has_status),
        "Draws left out for lack of a value": _total(valued, "unknown"),
        "Steps with no feasible answer, counted as 0": _total(firsts, "gaps"),
        "Points left out because no draw was solved": sum(
            np.isnan(row[chart.y.column]) and not row.get("unknown") for row in firsts
        ),
    }
    yield from (f"{words}: {count:,}." for words, count in tallies.items() if count)


def _total(rows: list[Row], column: str) -> int:
    return sum(row.get(column, 0) for row in rows)


def _silent(chart: Chart, sheet: Sheet, wording: Wording) -> Iterator[str]:
    """The methods that solved their draws, but gave no such number."""
    silent = dict.fromkeys(
        each.source["method"]
        for each in sheet
        if each.rows and each.rows[0].get("unknown") and np.isnan(each.rows[0][chart.y.column])
    )
    if silent:
        yield f"No value from {wording.setting('method', *silent)}."


def on_see_rule(points: Iterable[Point], grid: Grid) -> list[str]:
    """The baselines among these points that set their powers for SEE, or may for all we know."""
    ruled = (point["method"] for point in points if grid.power_rule(point) in (None, "see"))
    return list(filter(grid.is_baseline, dict.fromkeys(ruled)))


def _power_rule(chart: Chart, points: list[Point], grid: Grid, wording: Wording) -> Iterator[str]:
    if (chart.x.rate or chart.y.rate) and (names := on_see_rule(points, grid)):
        unsure = not all(grid.methods[name].method for name in names) and "power" not in grid.axes
        some = any(p["method"] in names and not on_see_rule([p], grid) for p in points)
        who = wording.setting("method", *names) + ", where so marked" * some
        unless = ", unless the config said otherwise" * unsure
        yield f"Powers set for SEE, not for rate{unless}: {who}."


def _inapplicable(sheet: Sheet, wording: Wording) -> Iterator[str]:
    methods: dict[str, list[str]] = {}
    for method in dict.fromkeys(each.source["method"] for each in sheet):
        own = [each for each in sheet if each.source["method"] == method]
        if blocked := [each.source for each in own if not each.rows]:
            where = _where(blocked, [each.source for each in own], wording)
            methods.setdefault(where, []).append(method)
    return (wording.setting("method", *names) + where for where, names in methods.items())


def _where(blocked: list[Point], points: list[Point], wording: Wording) -> str:
    """Single out the blocked points, by the values of one key if that is enough."""
    if len(blocked) == len(points):
        return ""
    for key in points[0]:
        cells: dict[Any, None] = dict.fromkeys(point[key] for point in blocked)
        if sum(point[key] in cells for point in points) == len(blocked):
            return f" at {wording.setting(key, *cells)}"
    return f" at {len(blocked)} of {len(points)} points"
