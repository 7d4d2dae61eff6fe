"""The role of each key of the grid in a figure, so that none is averaged over."""

import itertools
from collections import defaultdict
from typing import Any, NamedTuple, Self

from secbf.analysis.grid import Axes, Grid, Point, numbers, numeric, varying

MAX_BUILT_IN_PANELS = 12


class Placed(NamedTuple):
    """A point where the figure shows it, and the point of the grid whose rows it reads.

    They differ for a method that lacks a setting: it stands at each of that setting's cells.
    """

    point: Point
    source: Point


class View(NamedTuple):
    """
    Attributes:
        along: the key that varies along a curve, if a curve spans several points.
        hue: the key that tells the curves of a panel apart.
        panels: the keys that tell panels apart.
        only: the cells to keep, for the keys that are filtered.
    """

    along: str | None
    hue: str | None
    panels: tuple[str, ...]
    only: Axes

    @property
    def shown(self) -> list[str]:
        return [key for key in (self.along, self.hue, *self.panels) if key]

    def place(self, grid: Grid) -> list[Placed]:
        def passes(point: Point, keys: Any) -> bool:
            return all(point[key] in self.only[key] or grid.lacks(point, key) for key in keys)

        spread = [key for key in self.shown if key != self.hue and key in grid.settings]
        settings = [key for key in self.only if key in grid.settings]
        # A setting may be tied to a scenario key, so its cells are taken scenario by scenario.
        cells: dict[Any, dict[Any, None]] = defaultdict(dict)
        for point in grid.points if spread or settings else []:
            for key in {*spread, *settings}:
                if not grid.lacks(point, key):
                    kept = {point[key]: None} if passes(point, settings) else {}
                    cells[grid.scenario(point), key].update(kept)

        placed = []
        for point in filter(lambda point: passes(point, self.only), grid.points):
            scenario = grid.scenario(point) if cells else ()
            if all(cells.get((scenario, key), True) for key in settings):
                lacking = [key for key in spread if grid.lacks(point, key)]
                choices = (cells.get((scenario, key)) or grid.axes[key] for key in lacking)
                for chosen in itertools.product(*choices):
                    placed.append(Placed(point | dict(zip(lacking, chosen, strict=True)), point))
        return placed

    def sources(self, grid: Grid) -> list[Point]:
        return [each.source for each in self.place(grid)]

    def hidden(self, grid: Grid) -> list[str]:
        """The keys that it would average over. A setting as the hue tells methods apart too."""
        apart = self.shown + ["method"] * (self.hue in grid.settings)
        points = [each.point for each in self.place(grid)]
        return [key for key in varying(points, apart) if len(grid.cells(key, points)) > 1]

    def panel_count(self, grid: Grid) -> int:
        return len({tuple(point[key] for key in self.panels) for point, _ in self.place(grid)})

    def completed(self, grid: Grid) -> Self:
        """With panels for each hidden key. One that would make too many is held at its first.

        If tied sweeps leave a curve at just one of its cells, it is held there.
        """
        view = self
        while hidden := view.hidden(grid):
            wider = view._replace(panels=(*view.panels, key := hidden[0]))
            cells = grid.cells(key, view.sources(grid))
            if len(curved := view._with_curves(grid, key)) == 1:
                view = view._replace(only=view.only | {key: curved})
            elif wider.panel_count(grid) <= MAX_BUILT_IN_PANELS:
                view = wider
            else:
                view = view._replace(only=view.only | {key: cells[:1]})
        return view

    def _with_curves(self, grid: Grid, key: str) -> list[Any]:
        """The cells of `key` that have several points along x."""
        places = defaultdict(set)
        for point, _ in self.place(grid) if self.along else []:
            if not grid.lacks(point, key):
                places[point[key]].add(point[str(self.along)])
        return [cell for cell in places if len(places[cell]) > 1]


def main_key(grid: Grid) -> str:
    """The key along which built-in curves run.

    With a single P_max they would be dots, so the longest sweep of numbers takes its place.
    """
    swept = [key for key in grid.swept if key != "streams"]  # which has a figure for each
    sweeps = [key for key in swept if numeric(grid.axes[key])]
    if "p_max_db" in swept or not sweeps:
        return "p_max_db"
    return max(sweeps, key=lambda key: len(grid.axes[key]))


def highest(cells: list[Any]) -> Any:
    return max(cells, key=lambda cell: max(numbers(cell)))
