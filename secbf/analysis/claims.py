"""The paper's four claims, tested on a campaign's own SEE values by paired differences."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from secbf.analysis import pairing
from secbf.analysis.comparison import EQUIVALENT, HIGHER, LOWER, Comparison
from secbf.analysis.grid import Grid, Point, numbers
from secbf.analysis.tables import Tables
from secbf.campaign.config.schema import SCENARIO_KEYS, Config
from secbf.campaign.config.values import text
from secbf.campaign.store.files import PathLike

SUPPORTED = "supported"
NOT_SUPPORTED = "not supported"
NOT_TESTED = "not tested"

# Between nearer powers, even a rising curve would look flat.
SATURATION_STEP_DB = 3

# The paper varies these, or they change none of its numbers. All other keys make its system.
FREE_KEYS = ("method", "p_max_db", "circuit_power_db", "streams", "bandwidth_hz")

FIELDS = {"claim": pa.string(), **pairing.COMPARISON_FIELDS, "comparison": pa.string()}


@dataclass(frozen=True)
class Claim:
    """SEE is higher when `key` is `first` than when it is `second`; or equal, if so `expected`.

    Unless the key is `method`, the claim concerns the proposed design.
    """

    name: str
    key: str
    first: Any
    second: Any
    expected: str = HIGHER

    def pairs(self, grid: Grid) -> list[pairing.Pair]:
        pairs = pairing.pairs_along(grid, self.key, self.first, self.second)
        return [pair for pair in pairs if pair[0]["method"] == "see"]

    def row(self, comparison: Comparison, scope: str = "") -> dict[str, Any]:
        verdicts = {HIGHER: NOT_SUPPORTED, LOWER: NOT_SUPPORTED, self.expected: SUPPORTED}
        return asdict(comparison) | {
            "claim": self.name,
            "verdict": verdicts.get(comparison.verdict, comparison.verdict),
            "comparison": f"{self.key} {text(self.first)} minus {text(self.second)}{scope}",
        }

    def untested(self) -> dict[str, Any]:
        return {
            "claim": self.name,
            "verdict": NOT_TESTED,
            "draws": 0,
            "comparison": f"the grid lacks the values of {self.key}, or the method see",
        }


def is_papers(point: Point, grid: Grid, config: dict[str, Any]) -> bool:
    """Whether a point is one of the paper's methods, on the paper's system."""
    method, fixed, _ = grid.methods[point["method"]]
    if method != point["method"] or (point.get("power") or fixed.get("power", "see")) != "see":
        return False
    system = (key for key in point if key not in FREE_KEYS and key not in grid.settings)
    rayleigh = config["channel"].get("model") == "rayleigh"
    return rayleigh and all(point[key] == _papers_cell(key) for key in system)


def _papers_cell(key: str) -> Any:
    if key in SCENARIO_KEYS:
        return (Config.model_fields["users" if key == "transmitters" else key].default or [None])[0]
    return 0 if key.endswith(("_gain_db", "_correlation")) else None  # a setting of the channel


def claims(grid: Grid) -> list[Claim]:
    axes = grid.axes
    zero_forcing = "zf" if "zf" in axes["method"] else "zf_exact"
    powers = {numbers(cell)[0]: cell for cell in axes["p_max_db"] if "[" not in str(cell)}
    highest = max(powers, default=math.nan)
    below = max((p for p in powers if p <= highest - SATURATION_STEP_DB), default=math.nan)
    top = powers.get(highest), powers.get(below)
    return [
        Claim("see beats zero-forcing", "method", "see", zero_forcing),
        Claim("see beats ee", "method", "see", "ee"),
        Claim("SEE saturates in P_max", "p_max_db", *top, expected=EQUIVALENT),
        Claim("four streams beat three", "streams", 4, 3),
    ]


def claim_points(grid: Grid) -> list[Point]:
    """The points that the claims rest on."""
    points = (point for claim in claims(grid) for pair in claim.pairs(grid) for point in pair)
    return list({tuple(point.values()): point for point in points}.values())


def write_claims(tables: Tables, into: PathLike) -> None:
    """Write claims.parquet, and claims_by_setting.parquet with a row for each pair of points.

    Without points on the paper's system, the rows hold the differences but no verdict.
    """
    overall, by_setting = [], []
    for claim in claims(tables.grid):
        pairs = pairing.applicable(tables, claim.pairs(tables.grid))
        if not pairs:
            overall.append(claim.untested())
            continue
        papers = [
            p for p in pairs if all(is_papers(each, tables.grid, tables.config) for each in p)
        ]
        pairs, verdict = papers or pairs, {} if papers else {"verdict": NOT_TESTED}
        each, pooled = pairing.compare_pairs(tables, pairs)
        scope = f", over {len(pairs)} pairs of points" + ", not on the paper's system" * (
            not papers
        )
        overall.append(claim.row(pooled, scope) | verdict)
        by_setting += [
            pairing.cells_of(pair) | claim.row(one) | verdict
            for pair, one in zip(pairs, each, strict=True)
        ]
    pairing.write_both(tables, Path(into, "claims"), FIELDS, overall, by_setting)
