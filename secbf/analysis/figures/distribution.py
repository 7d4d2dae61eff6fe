"""`kind: cdf`: the empirical distribution of a column over the draws, or over their users."""

from dataclasses import dataclass

import numpy as np

from secbf.analysis.figures.chart import Axis, Chart, Row
from secbf.analysis.figures.declaration import Declaration
from secbf.analysis.figures.quantities import AS_ZERO, KEPT, OF_DRAWS, OF_USERS, Mean
from secbf.analysis.grid import Point
from secbf.analysis.source import Source
from secbf.campaign.statistics import share_interval

MAX_STEPS = 200  # Print resolves no more, and the PDF stays small.


@dataclass(frozen=True)
class Distribution(Chart):
    quantity: Mean

    marks = "steps"

    def measure(self, source: Source, point: Point) -> list[Row]:
        """The first block of values places the steps, and all are counted in their heights."""
        tally: Row = {}
        blocks = map(np.sort, filter(len, self.quantity.sample(source, point, tally)))
        if (first := next(blocks, None)) is None:
            return [{self.x.column: np.nan} | self.y.interval(*[np.nan] * 3) | tally]
        levels = np.unique(first[np.linspace(0, len(first) - 1, MAX_STEPS).round().astype(int)])
        below, highest, total = np.searchsorted(first, levels, side="right"), first[-1], len(first)
        for values in blocks:
            below += np.searchsorted(values, levels, side="right")
            highest, total = max(highest, values[-1]), total + len(values)
        if highest > levels[-1]:
            levels, below = np.append(levels, highest), np.append(below, total)
        # The users of a draw are not independent, so the interval counts draws alone.
        note = self.quantity.among(source.grid, [point]).note
        draws = min(total, tally["draws" if note in (AS_ZERO, KEPT) else "solved"])
        shares = zip(
            levels, below / total, *share_interval(below / total * draws, draws)[1:], strict=True
        )
        return [
            {self.x.column: level} | self.y.interval(*share) | tally for level, *share in shares
        ]


def chart(declaration: Declaration) -> Chart:
    keys = declaration.keys
    if keys.y or not keys.x:
        raise ValueError(
            "a cdf takes no y, and its x is what is distributed, as in x: secrecy_rate"
        )
    quantity = declaration.quantity("x", keys.x, OF_DRAWS | OF_USERS)
    grid, view = declaration.grid, declaration.view()
    quantity = quantity.among(grid, points := view.sources(grid))
    units = {unit: p["method"] for p in points if (unit := grid.objective_unit(p))}
    if quantity.column == "objective" and len(units) > 1:
        each = " and ".join(f"in {unit} for {method}" for unit, method in units.items())
        raise ValueError(f"the objective is {each}; keep methods of one unit, with a filter")
    y = Axis("share", f"Share of {'users' if quantity.column in OF_USERS else 'draws'} at or below")
    x = quantity.axis._replace(column=quantity.column)
    return Distribution(x, y, view, quantity.note, quantity)
