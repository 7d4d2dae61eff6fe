"""A row of summary.parquet, from a point's draws as they stream by."""

import math
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from secbf.campaign.errors import CampaignError
from secbf.campaign.plan.plan import Point
from secbf.campaign.statistics import Moments
from secbf.model.solution import SOLVED, STATUSES


class Summary:
    """Counts and moments of one point's rows. A draw with no solution counts as an SEE of 0."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self.counts: Counter[str] = Counter()
        self.moments: dict[str, Moments] = defaultdict(Moments)

    def add(self, rows: dict[str, Any]) -> None:
        status = rows["status"].dictionary_encode()
        names, codes = status.dictionary.to_pylist(), np.from_dlpack(status.indices).astype(int)
        self.counts.update(dict(zip(names, np.bincount(codes).tolist(), strict=True)))
        for name in rows.keys() & {"see", "expected_see"}:
            values = np.where(np.isin(names, SOLVED)[codes], rows[name], 0.0)
            if not np.isfinite(values).all():
                raise CampaignError(f"a solved draw has no finite {name} at {self.point.columns}")
            self.moments[name].add(values)
        self.counts["secrecy_outage"] += int(rows["secrecy_outage"].sum())

    def row(self) -> dict[str, Any]:
        """The columns that follow the keys."""
        draws, solved = self.moments["see"].count, sum(self.counts[status] for status in SOLVED)
        known = 1 if self.point.task else math.nan  # a zero would read as a measurement
        mean, low, high = (known * each for each in self.moments["see"].interval())
        row = {
            "draws": draws,
            "outage": (draws - solved) / draws,
            "see_mean": mean,
            "see_ci_low": low,
            "see_ci_high": high,
            "see_mean_solved": mean * (draws / solved) if solved else math.nan,
        }
        if bandwidth := self.point.columns.get("bandwidth_hz"):
            row["bits_per_joule_mean"] = mean * bandwidth
        row["secrecy_outage"] = self.counts["secrecy_outage"] / draws
        if "expected_see" in self.moments:
            row["expected_see_mean"] = known * self.moments["expected_see"].mean
        return row | {status: self.counts[status] for status in STATUSES}
