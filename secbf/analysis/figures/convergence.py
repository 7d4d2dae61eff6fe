"""`kind: convergence`: the objective by step, at the points of convergence.parquet."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from secbf.analysis import objectives
from secbf.analysis.figures import style
from secbf.analysis.figures.chart import Axis, Chart, Row, Series, Sheet
from secbf.analysis.figures.declaration import Declaration
from secbf.analysis.figures.quantities import LEFT_OUT, OF_DRAWS
from secbf.analysis.figures.view import Placed, highest
from secbf.analysis.grid import Grid, Point, varying
from secbf.analysis.source import NoTraces, Source
from secbf.campaign.statistics import Moments
from secbf.campaign.store.columns import EFFICIENCY, RATE
from secbf.model.checks import suggest
from secbf.model.solution import FAILED, SOLVED

PLAIN = "plain"
# What y may be beside `objective`, and the design that maximises it.
DESIGNS = {"see": "see", "sum_secrecy_rate": "sum_secrecy"}
UNTRACED = (
    "only designs and methods that yield have steps, and `secbf run` traces them at the highest "
    "p_max_db and the first value of each key that no convergence figure names"
)


@dataclass(frozen=True)
class Convergence(Chart):
    """
    Attributes:
        shows: `objective`, or one of `DESIGNS`.
        with_plain: whether each design has a panel, with its curve without acceleration too.
    """

    shows: str
    with_plain: bool

    marks = "dense"
    share_y = False
    variants: ClassVar = {PLAIN: ("Without acceleration", style.GREY)}

    def points(self, grid: Grid) -> list[Point]:
        return []

    def tabulate(self, source: Source) -> Sheet:
        grid, placed = source.grid, self._placed(source)
        if not placed:
            raise NoTraces(f"no method has convergence traces here: {UNTRACED}")
        units = {each.source["method"]: _unit(runs, grid, each.source) for each, runs in placed}
        functions = {each.source["method"] for each, runs in placed if _of_function(runs)}
        designs = {name: unit for name, unit in units.items() if name not in functions}
        sheet = []
        for each, runs in placed:
            if not (hosts := self._hosts(grid, each.source, designs)):
                sheet.append(Series(*each, []))
            for host, unit in hosts:
                curves = self._curves(runs, unit, own=unit == units[each.source["method"]])
                sheet += [Series(*each, rows, variant, host) for variant, rows in curves.items()]
        return sheet

    def _hosts(self, grid: Grid, point: Point, designs: dict[str, str]) -> list[tuple[str, str]]:
        """The panels that a method stands in: whose each is, and its unit.

        A function is scored for both objectives, so it can stand beside either design. But its
        sum secrecy rate has no weights.
        """
        name = point["method"]
        if self.shows != "objective":
            fits = name not in designs or _base(grid, name) == DESIGNS[self.shows]
            return [("", EFFICIENCY if self.shows == "see" else RATE)] * fits
        rivals = ["see"] if point.get("weights") is not None else DESIGNS.values()
        alike = [host for host in designs if _base(grid, host) in rivals]
        hosts = [name] if name in designs or not alike else alike
        return list(
            dict.fromkeys((host * self.with_plain, designs.get(host, EFFICIENCY)) for host in hosts)
        )

    def _placed(self, source: Source) -> list[tuple[Placed, Any]]:
        """The points of the figure that have traces, each with them."""
        from secbf.analysis.rows import by_point  # Planning loads this file, but needs no pandas.

        traces, grid = source.traces(), source.grid
        shared = [key for key in grid.axes if key in traces]  # The rows may have more keys.
        runs = by_point(traces, shared) if len(traces) else {}
        points = [point for point in grid.points if tuple(map(point.get, shared)) in runs]
        placed = self.view.place(replace(grid, points=points)) if points else []
        # Another figure may have had more points traced. A key without a role here is held.
        free = [*self.view.shown, *self.view.only, "method", *grid.settings]
        while loose := varying((each.source for each in placed), free):
            key = "p_max_db" if "p_max_db" in loose else loose[0]
            cells = grid.cells(key, (each.source for each in placed))
            held = highest(cells) if key == "p_max_db" else cells[0]
            placed = [each for each in placed if each.source[key] == held]
        return [(each, runs[tuple(map(each.source.get, shared))]) for each in placed]

    def _curves(self, traces: Any, unit: str, own: bool) -> dict[str, list[Row]]:
        """Of the method's `own` objective, or else of a function's sum secrecy rate."""
        column = "objective" if own else "sum_secrecy_rate"
        # Both curves must rest on the same draws.
        solved = traces["status"].isin(SOLVED).groupby(traces["draw"]).all()
        failed = (traces["status"] == FAILED).groupby(traces["draw"]).any()
        shared = {
            "draws": len(solved),
            "solved": solved.sum(),
            "failed": failed.sum(),
            "unit": unit,
        }
        if own and "weights" in traces and traces["weights"].notna().any():
            shared["weighted"] = True
        curves = {}
        for accelerated, runs in traces.groupby("accelerated", sort=False):
            if accelerated or self.with_plain:
                name = traces["method"].iloc[0] if accelerated else PLAIN
                curves["" if accelerated else PLAIN] = [
                    {"curve": name, "accelerated": accelerated} | row | shared
                    for row in self._means(runs, column, solved.index[solved], unit)
                ]
        return curves

    def _means(self, runs: Any, column: str, draws: Any, unit: str) -> Iterator[Row]:
        steps = runs.pivot(index="step", columns="draw", values=column)
        steps = steps.reindex(range(steps.index.max() + 1)).reindex(columns=draws)
        # A run that has ended stays at its last value. A gap before that had no answer.
        steps = steps.loc[: steps.last_valid_index() or 0].ffill(limit_area="outside")
        if unit == objectives.WATTS:  # No answer is not 0 W: start where every draw has one.
            steps = steps.dropna() if steps.notna().all(axis=1).any() else steps.iloc[:, :0]
        gaps = {"gaps": count} if (count := int(steps.isna().to_numpy().sum())) else {}
        for step, values in zip(steps.index, steps.fillna(0).to_numpy(), strict=True):
            moments = Moments().add(values) if values.size else Moments()
            yield {"step": step} | self.y.interval(*moments.interval()) | gaps

    def y_label(self, series: Series, grid: Grid) -> str:
        first, label = series.rows[0] if series.rows else {}, str(self.y.label)
        if self.shows == "objective" and first:
            return objectives.label(first["unit"])
        return label.replace(" (", ", weighted (") if first.get("weighted") else label


def _of_function(traces: Any) -> bool:
    return "sum_secrecy_rate" in traces and bool(traces["sum_secrecy_rate"].notna().any())


def _unit(traces: Any, grid: Grid, point: Point) -> str:
    if "unit" in traces and "unit" not in grid.axes:
        return str(traces["unit"].iloc[0])
    if grid.objective_unit(point) == objectives.WATTS:
        return objectives.WATTS
    return EFFICIENCY if traces["per_watt"].iloc[0] else RATE


def _base(grid: Grid, name: str) -> str:
    return grid.methods[name].method or name


def chart(declaration: Declaration) -> Chart:
    keys, grid = declaration.keys, declaration.grid
    if keys.x not in (None, "step"):
        raise ValueError(f"convergence runs along the steps; move {keys.x} to hue or panels")
    if (shows := (keys.y or "objective").strip().lower()) not in (known := ("objective", *DESIGNS)):
        raise ValueError(f"y is {keys.y!r}, which has no value by step; {suggest(shows, known)}")
    view = declaration.roles()
    label = "Objective" if shows == "objective" else OF_DRAWS[shows].axis.label
    with_plain = declaration.built_in and not (keys.kind or keys.y or keys.hue or keys.panels)
    note = LEFT_OUT + " An accelerated step costs more than a plain one." * with_plain
    if with_plain and any(grid.axes.get("surface_elements", [])):
        note += " Plain steps do not move the phases."
    x, y = Axis("step", "Step", "symlog"), Axis("objective_mean", label)
    if (traced := declaration.traced) is not None:
        placed = view.place(replace(grid, points=traced)) if traced else []
        methods = {_base(grid, each.source["method"]) for each in placed}
        if not any(
            shows == "objective" or ":" in each or each == DESIGNS[shows] for each in methods
        ):
            raise ValueError(f"no method in it has its {shows} by step: {UNTRACED}")
    return Convergence(x, y, view, note, shows, with_plain)
