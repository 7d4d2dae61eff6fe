"""The streamed tables and the progress counts, against pandas and SciPy on made-up rows."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import scipy.stats

from secbf.campaign import CampaignError, read_design, read_metadata
from secbf.campaign.jobs import progress, tables
from secbf.campaign.plan.building import make_plan
from secbf.campaign.store import layout
from tests.campaign.made_up_rows import write_made_up_rows

KEYS = {"methods": ["see", "zf"], "p_max_db": 0, "circuit_power_db": 7, "draws": 50}
MANUAL = Path(__file__).resolve().parents[2] / "docs/results.md"


@pytest.fixture
def aggregate(monkeypatch):
    monkeypatch.setattr(tables, "BLOCK", 16)  # so that 50 draws span several blocks

    def aggregate(chunk_size=50, **keys):
        plan, _ = make_plan(KEYS | keys)
        write_made_up_rows(plan, chunk_size)
        tables.write_tables(plan, layout.RESULTS)
        return plan, pd.read_parquet(layout.DRAWS), pd.read_parquet(layout.SUMMARY)

    return aggregate


def test_the_summary_is_what_pandas_and_scipy_make_of_the_rows(aggregate):
    _, rows, summary = aggregate(chunk_size=7, bandwidth_hz=[1e6, 2e6])
    assert len(rows) == 50 * len(summary) == 50 * 8
    for point in summary.query("not_applicable == 0").itertuples():
        own = rows.query(
            "method == @point.method and streams == @point.streams"
            " and bandwidth_hz == @point.bandwidth_hz"
        )
        see = own.see.fillna(0)
        interval = scipy.stats.ttest_1samp(see, 0).confidence_interval()
        assert own.draw.tolist() == list(range(50))
        assert (point.see_ci_low, point.see_ci_high) == pytest.approx(tuple(interval), rel=1e-12)
        assert (point.see_mean, point.see_mean_solved) == pytest.approx(
            (see.mean(), own.see.mean())
        )
        assert point.outage == own.see.isna().mean() > 0
        assert point.failed == (own.status == "failed").sum()
        assert point.bits_per_joule_mean == pytest.approx(own.bits_per_joule.fillna(0).mean())


def test_an_inapplicable_point_has_rows_with_a_reason_but_no_numbers(aggregate):
    _, rows, summary = aggregate()
    corner = rows.query("method == 'zf' and streams == 4")
    assert corner.status.tolist() == ["not_applicable"] * 50
    assert corner.see.isna().all()
    assert (corner.reason != "").all()
    assert np.isnan(summary.see_mean).tolist() == [False, False, False, True]
    with pytest.raises(CampaignError, match="method=zf, streams=4: it is not_applicable"):
        read_design(corner.iloc[0])


@pytest.mark.parametrize("chunk_size", [1, 16, 33])
def test_chunking_changes_no_bit(aggregate, chunk_size):
    _, *whole = aggregate(chunk_size=50)
    _, *chunked = aggregate(chunk_size=chunk_size)
    for expected, found in zip(whole, chunked, strict=True):
        pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_a_missing_number_is_null_and_never_nan(aggregate):
    _, *frames = aggregate(bandwidth_hz=1, eve_error=0.1)
    for path, frame in zip((layout.DRAWS, layout.SUMMARY), frames, strict=True):
        nulls = [column.null_count for column in pq.read_table(path).columns]
        assert nulls == frame.isna().sum().tolist()
        assert sum(nulls) > 0


def test_the_tables_describe_themselves_and_the_manual_covers_them(aggregate):
    plan, rows, summary = aggregate(bandwidth_hz=1, eve_error=0.1)
    about = read_metadata(layout.DRAWS)
    assert about["units"]["see"] == "bit/s/Hz/W"
    assert about["versions"]["numpy"] == np.__version__
    assert make_plan(about["config"])[0].config == plan.config
    documented = set(re.findall(r"`(\w+)`", MANUAL.read_text(encoding="utf-8")))
    assert {*rows, *summary} - set(plan.axes) <= documented


def test_progress_counts_rows_and_extrapolates_the_pace(aggregate):
    plan, rows, _ = aggregate(chunk_size=25)
    expected = rows.status.value_counts().to_dict()
    assert +progress.count_statuses(plan)[0] == expected
    os.remove(layout.SUMMARY)
    assert +progress.count_statuses(plan)[0] == expected

    plan.tasks[0].solutions.clear(plan.draws)
    assert "150 of 200 rows (75.0 %)" in progress.describe(plan)[0]
    left = progress.Remaining.of(plan.tasks, plan.draws)
    assert left.solves == 50
    before = {task: 4 * solves for task, solves in left.work.items()}
    assert left.time_left(before, elapsed=60) == "about 0:00:20"
