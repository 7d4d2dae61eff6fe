"""Every method against every other, by paired differences of SEE."""

import itertools
from dataclasses import asdict
from pathlib import Path

import pyarrow as pa

from secbf.analysis import pairing
from secbf.analysis.comparison import HIGHER, LOWER
from secbf.analysis.tables import Tables
from secbf.campaign.store.files import PathLike

FIELDS = {
    "first": pa.string(),
    "second": pa.string(),
    **pairing.COMPARISON_FIELDS,
    **dict.fromkeys(("settings", "settings_higher", "settings_lower"), pa.int64()),
}


def write_comparisons(tables: Tables, into: PathLike) -> None:
    """Write comparisons.parquet and comparisons_by_setting.parquet.

    Two methods that never both apply get no row.
    """
    overall, by_setting = [], []
    for first, second in itertools.combinations(tables.grid.methods, 2):
        pairs = pairing.applicable(
            tables, pairing.pairs_along(tables.grid, "method", first, second)
        )
        if not pairs:
            continue
        each, pooled = pairing.compare_pairs(tables, pairs)
        names = {"first": first, "second": second}
        overall.append(names | asdict(pooled) | _tally([one.verdict for one in each]))
        by_setting += [
            pairing.cells_of(pair) | names | asdict(one) | _tally([one.verdict])
            for pair, one in zip(pairs, each, strict=True)
        ]
    pairing.write_both(tables, Path(into, "comparisons"), FIELDS, overall, by_setting)


def _tally(verdicts: list[str]) -> dict[str, int]:
    """A mean over the grid could hide that the lead changes hands within it."""
    return {
        "settings": len(verdicts),
        "settings_higher": verdicts.count(HIGHER),
        "settings_lower": verdicts.count(LOWER),
    }
