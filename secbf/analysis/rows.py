"""Rows in a DataFrame, filtered or not, as a source of figures."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from secbf.analysis.grid import Grid, Point, swept_keys
from secbf.analysis.labels import NAMES
from secbf.analysis.objectives import unit_in
from secbf.analysis.source import (
    ANGLE,
    APART,
    NO_PROBES,
    OTHER_OUTCOME,
    OUTCOMES,
    Counts,
    NoTraces,
    Source,
)
from secbf.campaign.config.schema import SCENARIO_KEYS
from secbf.campaign.config.study import Entry, Study
from secbf.campaign.errors import CampaignError
from secbf.campaign.store.columns import SCORES
from secbf.model.scores import GIVEN_WAY, given_way
from secbf.model.solution import NOT_APPLICABLE

SCORED = {"see", "sum_rate", *SCORES, *APART} - {"seconds"}

Groups = dict[tuple[Any, ...], pd.DataFrame]


class Rows(Source):
    """Rows of the draws, the users, the times or the traces.

    Those of `secbf.sweep` also know their study, and reach its other tables.

    Args:
        named: columns to treat as keys, if the rows have them, such as one that the user added.
    """

    index = "draw"  # the column after the keys

    def __init__(self, rows: pd.DataFrame, named: Iterable[str] = ()) -> None:
        self._about: Any = rows.attrs.get("secbf") or {}
        self.config = self._about.get("config", {})
        rows = rows.reset_index([name for name in rows.index.names if name and name not in rows])
        if lacking := [name for name in ("method", self.index) if name not in rows]:
            raise CampaignError(
                f"the rows have no column {lacking[0]}: pass those of secbf.sweep or of "
                "results/draws.parquet, with a row for each draw"
            )
        if rows.empty:
            raise CampaignError("there are no rows: check that the study has the values selected")
        study = Study.stored(self._about) if self._about else None
        self._rows = rows
        self._keys = _key_columns(rows, self.index, [*(study.axes if study else ()), *named])
        self._groups = by_point(rows, self._keys)
        points = [dict(zip(self._keys, cells, strict=True)) for cells in self._groups]
        units = {str(name): unit_in(own) for name, own in rows.groupby("method", observed=True)}
        self.grid = replace(_grid(points, study), objective_units=units)
        columns = {column_of(key, rows) for key in self._keys}
        self.recorded = [str(name) for name in rows if name not in columns]
        self.has_status = "status" in rows
        self._further = cache(self._further_groups)

    def counts(self, point: Point) -> Counts:
        return Counts.of(_outcomes(self._of(point).drop_duplicates("draw")))

    def blocks(self, point: Point, column: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        rows = self._of(point)
        solved = rows["draw"][_outcomes(rows) == 0]
        if column not in rows:
            if column not in APART or not hasattr(self._about, "table"):
                raise CampaignError(_elsewhere(f"column {column}", APART.get(column, "draws")))
            further = self._further(APART[column]).get(tuple(point.values()))
            if further is None or not rows["draw"].isin(further["draw"]).all():
                raise CampaignError(f"the sweep has no {column} at {self.grid.name(point)}")
            rows = further[further["draw"].isin(rows["draw"])]
        elif APART.get(column) != "users":
            rows = rows.drop_duplicates("draw")  # as after a merge with the users' rows
        try:
            values = rows[column].to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError):
            raise CampaignError(f"the column {column} holds no numbers: choose another") from None
        yield values, rows["draw"].isin(solved).to_numpy()

    def traces(self) -> pd.DataFrame:
        if "step" in self._rows and "accelerated" in self._rows:
            return self._rows
        if not hasattr(self._about, "table"):
            raise NoTraces(_elsewhere("steps", "convergence"))
        return self._about.table("convergence").to_pandas()

    def beampattern(self, point: Point) -> tuple[np.ndarray, np.ndarray]:
        if not hasattr(self._about, "table"):
            raise CampaignError(_elsewhere("beampatterns", "beampatterns"))
        if not self._about.get("probes"):
            raise CampaignError(NO_PROBES)
        if self.counts(point).draws != self.config["draws"]:
            raise CampaignError(
                f"a beampattern is the mean over all draws, but some are filtered out at "
                f"{self.grid.name(point)}: keep them all"
            )
        rows = self._further("beampatterns").get(tuple(point.values()))
        return (np.empty(0), np.empty(0)) if rows is None else _pattern(rows)

    def _of(self, point: Point) -> pd.DataFrame:
        rows = self._groups[tuple(point.values())]
        if rows.duplicated([name for name in (self.index, "user") if name in rows]).any():
            raise CampaignError(
                f"a draw has several rows at {self.grid.name(point)}: keep each swept key's "
                "column, and put what tells joined studies apart in hue"
            )
        return rows

    def _further_groups(self, name: str) -> Groups:
        table = self._about.table(name).to_pandas()
        if added := [key for key in self._keys if key not in table]:
            raise CampaignError(f"the {name} are stored apart, without your column {added[0]}")
        return by_point(table, self._keys)


class PatternRows(Rows):
    """Rows of beampatterns.parquet, which hold means and no draws."""

    index = ANGLE

    def counts(self, point: Point) -> Counts:
        first = self._of(point).iloc[0]
        return Counts(int(first["draws"]), int(first["solved"]), 0, 0)

    def beampattern(self, point: Point) -> tuple[np.ndarray, np.ndarray]:
        return _pattern(self._of(point).sort_values(ANGLE))


def _pattern(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return rows[ANGLE].to_numpy(float), rows["power"].to_numpy(float, na_value=np.nan)


def _elsewhere(what: str, table: str) -> str:
    return f'the rows have no {what}: pass pd.read_parquet("results/{table}.parquet")'


def _key_columns(rows: pd.DataFrame, index: str, named: Iterable[str]) -> list[str]:
    """The keys that say which point a row belongs to."""
    names, known = list(map(str, rows.columns)), {*NAMES, *SCENARIO_KEYS, *named}
    leading = names[: names.index(index)] if names[0] == "method" else []  # as in the tables
    keys = [name for name in names if name in known or name in leading]
    bases = (key.removesuffix(GIVEN_WAY) for key in keys)
    return list(dict.fromkeys(b if b in names else k for k, b in zip(keys, bases, strict=True)))


def column_of(key: str, rows: pd.DataFrame) -> str:
    """A setting that is named like one of a table's own columns has another name there."""
    return given_way(key) if given_way(key) in rows else key


def by_point(rows: pd.DataFrame, keys: list[str]) -> Groups:
    """Each point's rows, by its cells as plain Python values."""
    columns = [column_of(key, rows) for key in keys]
    groups = rows.groupby(columns, dropna=False, sort=False, observed=True)
    return {tuple(map(_cell, cells)): group for cells, group in groups}


def _cell(value: Any) -> Any:
    return None if pd.isna(value) else value.item() if isinstance(value, np.generic) else value


def _outcomes(rows: pd.DataFrame) -> np.ndarray:
    """Without a status, as in users.parquet, a draw is solved if it has scores."""
    if "status" in rows:
        return np.array([OUTCOMES.get(status, OTHER_OUTCOME) for status in rows["status"]])
    scores = [name for name in rows if name in SCORED] or rows.columns.intersection(["seconds"])
    if not len(scores):
        raise CampaignError("the rows have no column status: keep it, so that outage is counted")
    known = rows[scores].notna().any(axis=1).to_numpy()
    return np.where(known, 0, OTHER_OUTCOME if known.any() else OUTCOMES[NOT_APPLICABLE])


def _grid(points: list[Point], study: Study | None) -> Grid:
    """What the study does not say of a method is read off its rows."""
    plain = Grid(points, {}, [])
    names, others = plain.axes["method"], [key for key in plain.axes if key not in SCENARIO_KEYS]
    filled = {
        name: {key for p in points if p["method"] == name for key in others if p[key] is not None}
        for name in names
    }
    settings = [key for key in others if any(key not in keys for keys in filled.values())]
    methods = {
        name: Entry("", {}, {key: plain.axes[key] for key in settings if key in filled[name]})
        for name in names
    }
    grid = replace(plain, methods=methods, swept=swept_keys(plain.axes))
    if study is None:
        return grid
    swept = list(dict.fromkeys([*swept_keys(study.axes), *grid.swept]))
    return replace(grid, methods=methods | study.methods, swept=swept, units=study.units)
