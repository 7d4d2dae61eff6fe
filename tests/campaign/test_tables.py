"""The streamed tables and the progress counts, against pandas and SciPy on made-up rows."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from secbf.campaign import CampaignError, layout, progress, read_design, read_metadata, tables
from secbf.campaign.loading import make_plan
from tests.campaign.made_up_rows import write_made_up_rows

KEYS = {"methods": ["see", "zf"], "p_max_db": 0, "circuit_power_db": 7, "draws": 50}
MANUAL = Path(__file__).resolve().parents[2] / "docs/results.md"


@pytest.fixture
def aggregate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tables, "BLOCK", 16)  # so that 50 draws span several blocks

    def aggregate(**keys):
        plan, _ = make_plan(KEYS | keys)
        write_made_up_rows(plan)
        tables.write_tables(plan, layout.DRAWS, layout.SUMMARY)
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


def test_figures_see_the_same_numbers_as_the_tables(aggregate):
    plan, rows, summary = aggregate(chunk_size=20)
    pd.testing.assert_frame_equal(tables.read_rows(plan, plan.points), rows, check_exact=True)
    pd.testing.assert_frame_equal(tables.summarise(plan, plan.points), summary, check_exact=True)


def test_the_tables_describe_themselves_and_the_manual_covers_them(aggregate):
    plan, rows, summary = aggregate(bandwidth_hz=1)
    about = read_metadata(layout.DRAWS)
    assert about["units"]["see"] == "bit/s/Hz/W"
    assert about["versions"]["numpy"] == np.__version__
    assert make_plan(about["config"])[0].config == plan.config
    documented = set(re.findall(r"`(\w+)`", MANUAL.read_text(encoding="utf-8")))
    assert {*rows, *summary} - set(plan.config.scenario) <= documented


def test_progress_counts_rows_and_extrapolates_the_pace(aggregate):
    plan, rows, _ = aggregate(chunk_size=25)
    assert +progress.measure(plan).counts == rows.status.value_counts().to_dict()

    earlier, *recent, _, _ = files = plan.row_files(plan.points)
    for file in files[-2:]:
        os.remove(file)
    for file, ended in zip([earlier, *recent], [900, 1010, 1020, 1030], strict=True):
        os.utime(file, (ended, ended))
    measured = progress.measure(plan)
    assert "150 of 200 rows (75.0 %), 4 of 6" in progress.describe(measured)[0]
    assert measured.seconds_left(began=1000, now=1060) == 40
    assert "about 0:00:20" in progress.outlook(measured, began=1000, running=False)
