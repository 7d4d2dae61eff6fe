import tracemalloc

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from secbf.analysis import tables as module
from secbf.analysis.claims import write_claims
from secbf.analysis.tables import Tables
from secbf.campaign.errors import CampaignError
from secbf.campaign.store.files import write_table
from tests.analysis.fabricated import fabricate, figures_of, store

GRID = {"method": ["see", "ee"], "p_max_db": [10.0, 0.0], "streams": 3}


def random_see(point, draws=40):
    random = np.random.default_rng([len(point["method"]), int(point["p_max_db"])])
    return np.where(random.random(draws) < 0.2, np.nan, random.gamma(2, size=draws))


@settings(max_examples=25, deadline=None)
@given(group=st.integers(3, 200), block=st.integers(5, 50))
def test_row_groups_and_blocks_change_no_result(tmp_path_factory, group, block):
    folder = tmp_path_factory.mktemp("results")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "BLOCK", block)
        tables = fabricate(folder, random_see, group=group, **GRID)
        charts = figures_of(tables)
        means, steps = (
            charts[n].chart.tabulate(tables) for n in ("see_vs_pmax_d3", "see_distribution")
        )
        write_claims(tables, folder)
    for point, _, (row,), *_ in means:
        expected = stats.ttest_1samp(np.nan_to_num(random_see(point)), 0).confidence_interval()
        assert (row["see_ci_low"], row["see_ci_high"]) == pytest.approx(expected)
        assert row["solved"] == np.isfinite(random_see(point)).sum()
    for point, _, rows, *_ in steps:
        values = np.nan_to_num(random_see(point))
        assert [row["share"] for row in rows] == [np.mean(values <= row["see"]) for row in rows]
        assert rows[-1]["share"] == 1
    see, ee = np.nan_to_num([random_see(p) for p in tables.grid.points]).reshape(2, -1).mean(axis=1)
    assert pd.read_parquet(folder / "claims.parquet").loc[1, "estimate"] == pytest.approx(see - ee)


def test_memory_does_not_grow_with_the_draws(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "BLOCK", 4000)
    peaks = []
    for draws in (10, 20_000, 60_000):  # The first round loads modules.
        tables = fabricate(tmp_path, lambda p, n=draws: random_see(p, n), draws, group=4000, **GRID)
        tracemalloc.start()
        charts = figures_of(tables)
        for name in ("see_vs_pmax_d3", "outage_vs_pmax", "see_distribution"):
            charts[name].chart.tabulate(tables)
        write_claims(tables, tmp_path)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: rows[40:], "none of the 40 draws at method see, p_max_db 10"),
        (lambda rows: rows[3:], "37 of the 40 draws at method see, p_max_db 10"),
        (lambda rows: rows.sort_values("draw"), "together and in order"),
        (lambda rows: rows[::-1], "together and in order"),
        (lambda rows: rows.assign(status="converged"), "solved draw with no finite see"),
        (lambda rows: rows.drop(columns="see"), "no column see"),
        (lambda rows: rows[:0], "no table of draws"),
    ],
)
def test_a_spoilt_table_is_never_averaged(tmp_path, spoil, message):
    whole = fabricate(tmp_path, random_see, **GRID)
    store(tmp_path / "draws.parquet", spoil(whole.read("draws")))
    chart = figures_of(whole)["see_vs_pmax_d3"].chart
    with pytest.raises(CampaignError, match=message):
        chart.tabulate(Tables(tmp_path, whole.grid))


def test_a_flipped_bit_is_noticed(tmp_path):
    whole = fabricate(tmp_path, lambda point: np.pi, **GRID)
    rows = pa.Table.from_pandas(whole.read("draws"), preserve_index=False)
    write_table(path := tmp_path / "draws.parquet", rows, config={"figures": {}, "channel": {}})
    path.write_bytes(path.read_bytes().replace(np.float64(np.pi).tobytes(), b"12345678", 1))
    tables = Tables(tmp_path, whole.grid)
    with pytest.raises(CampaignError, match="damaged"):
        tables.values(tables.grid.points[0], "see", slice(0, 40))
