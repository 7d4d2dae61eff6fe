"""Results that a release stored open whole, also after a run has put new ones in their place."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import secbf
from secbf.campaign import CampaignError, read_metadata
from secbf.campaign.store import earlier
from secbf.cli import main
from tests.workflow.harness import PROJECT, Campaign

FIXTURES = PROJECT / "tests/fixtures"


def designs(results):
    """Each row's design, which must earn that row's SEE."""
    rows = pd.read_parquet(results / "draws.parquet").query("status != 'not_applicable'")
    found = [secbf.read_design(row, results) for _, row in rows.iterrows()]
    scores = [secbf.evaluate(*design).see for design in found]
    np.testing.assert_allclose(scores, rows.see, rtol=1e-12)
    return found


def assert_holds(results, release):
    for table in release.glob("results/*.parquet"):
        assert (results / table.name).read_bytes() == table.read_bytes()
    assert designs(results)


@pytest.mark.parametrize("version", [1, 2])
def test_a_releases_results_are_kept_whole_and_once(version, tmp_path, monkeypatch):
    release = FIXTURES / f"format{version}"
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "study"))
    assert read_metadata("results/draws.parquet")["format_version"] == version
    kept = earlier.keep_if_upgraded()
    assert earlier.keep_if_upgraded() == kept
    shutil.rmtree("results/jobs")
    assert_holds(kept / "results", release)
    main(["plot", "-d", str(kept), "power_vs_pmax"])
    assert (kept / "results/figures/power_vs_pmax.pdf").exists()


def test_a_run_says_where_they_are_and_draws_the_same_channels(tmp_path):
    campaign = Campaign(shutil.copytree(FIXTURES / "format2", tmp_path / "study"))
    output = campaign.run("--config", "chunk_size=auto")
    assert "12 stored solves are stale, because the solver has changed since secbf 0.2.0" in output
    kept = campaign.folder / re.search(r"kept, whole, in (\S+)\. ", output)[1]
    assert_holds(kept, FIXTURES / "format2")
    for old, new in zip(designs(kept), designs(campaign.folder / "results"), strict=True):
        np.testing.assert_array_equal(old.channels.users, new.channels.users)


def test_the_present_installations_results_are_not_copied(finished, monkeypatch):
    monkeypatch.chdir(finished.folder)
    assert earlier.keep_if_upgraded() is None


def test_nothing_is_replaced_if_the_old_results_cannot_be_kept(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FIXTURES / "format2", tmp_path / "study"))
    Path("results/earlier").touch()
    with pytest.raises(CampaignError, match=r"cannot keep the old results.*Nothing was replaced"):
        earlier.keep_if_upgraded()
