"""Where a geometry campaign's nodes stand, which follows from its seed and settings alone."""

import json
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from secbf.analysis.figures.declaration import Declaration
from secbf.analysis.grid import Grid, Point, numeric
from secbf.analysis.source import Source
from secbf.campaign.errors import CampaignError
from secbf.sources import CHANNEL_MODELS, GEOMETRY_SETTINGS, Positions, generate_positions
from secbf.sources.settings import PLACEMENTS

MAX_DRAWS = 100
MAX_SCENES = 8
COUNTS = ("users", "transmitters", "eavesdroppers", "eve_antennas", "joint")
PLACES = [key for key in GEOMETRY_SETTINGS if key.endswith(("_m", "_deg"))]


class Scene(NamedTuple):
    """The cells of the swept keys that matter here, with the first draws' positions at them."""

    cells: Point
    positions: Positions
    joint: bool


@dataclass(frozen=True)
class Layout:
    """The map. It shows every cell of `along`, a swept key that moves the eavesdroppers or
    the surface.

    Other swept keys that move a node are held at their first possible cell.
    """

    along: str | None

    def points(self, grid: Grid) -> list[Point]:
        return []

    def scenes(self, source: Source) -> list[Scene]:
        grid = source.grid
        keys = [key for key in grid.axes if key in (*COUNTS, *PLACES)]
        # What is tied to `along` moves with it.
        moving = [self.along, *grid.tied_to([self.along], grid.points)] if self.along else []
        groups: dict[tuple[Any, ...], dict[Any, Point]] = {}
        for point in grid.points:
            held = tuple(point[key] for key in keys if key not in moving)
            groups.setdefault(held, {})[self.along and point[self.along]] = point
        for points in groups.values():
            scenes = []
            for point in map(points.__getitem__, sorted(points) if numeric(points) else points):
                with suppress(ValueError):  # The point is not applicable.
                    cells = {key: point[key] for key in keys}
                    positions = _place(cells | _surface(grid), source.config)
                    swept = {key: cells[key] for key in keys if key in grid.swept}
                    scenes.append(Scene(swept, positions, bool(cells.get("joint"))))
            if scenes:
                return scenes
        raise CampaignError("the geometry fits no point of the grid")


def _surface(grid: Grid) -> Point:
    """It stands on the map if any point has one. Its size moves nothing."""
    return {"surface_elements": int(any(grid.axes.get("surface_elements", [])))}


def _place(point: Point, config: dict[str, Any]) -> Positions:
    # A list, such as one distance for each user, is text in the tables.
    values = {
        key: json.loads(cell) if isinstance(cell, str) else cell for key, cell in point.items()
    }
    positions = generate_positions(min(MAX_DRAWS, config["draws"]), seed=config["seed"], **values)
    assert positions is not None
    return positions


def has_map(grid: Grid, config: dict[str, Any]) -> bool:
    placed = grid.axes.keys() & set(PLACEMENTS["users"])
    # A user's own model may take these settings itself, and put the nodes elsewhere.
    return bool(placed) and config["channel"].get("model") in CHANNEL_MODELS


def chart(declaration: Declaration) -> Layout:
    keys, grid = declaration.keys, declaration.grid
    if given := [key for key in ("x", "y", "hue", "panels", "filter") if getattr(keys, key)]:
        raise ValueError(f"the map takes no {given[0]}; remove it, or give the figure another name")
    movable = ("eve_", "surface_") if _surface(grid)["surface_elements"] else "eve_"
    moving = [key for key in grid.swept if key in PLACES and key.startswith(movable)]
    return Layout(next((key for key in moving if len(grid.axes[key]) <= MAX_SCENES), None))
