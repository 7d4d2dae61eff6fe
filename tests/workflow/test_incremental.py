"""Nothing is repeated: each edit redoes what depends on it, and no more.

Counts are of the draws or the jobs of three stages: channels, initialization and optimization.
"""

import re
import shutil

import numpy as np
import pandas as pd

import secbf
from secbf.campaign import read_metadata
from tests.workflow.harness import PROJECT, Campaign

BASE = {"draws": 6, "p_max_db": [0, 10]}
NOTHING = (0, 0, 0)


def test_chunks_cores_and_other_points_change_no_bit(finished, tmp_path):
    other = Campaign(tmp_path).configure(draws=6, chunk_size=100, p_max_db=[10, 5, 0])
    other.call("-s", PROJECT / "Snakefile", "-c1", "results/draws.parquet", module="snakemake")
    for name in ("draws", "summary"):
        shared = other.table(name).query("p_max_db != 5").sort_values("p_max_db", kind="stable")
        expected = finished.table(name)
        pd.testing.assert_frame_equal(shared.reset_index(drop=True), expected, check_exact=True)


def test_finished_draws_are_used_again_whatever_the_draws_chunks_and_cores(campaign, finished):
    assert campaign.draws_made("--cores", "1", "--config", "draws=8", "chunk_size=5") == (2, 4, 4)
    rows = campaign.table("draws")
    assert rows.groupby("p_max_db")["draw"].agg(list).tolist() == [list(range(8))] * 2
    assert campaign.draws_made() == NOTHING
    campaign.assert_same_tables(finished)
    output = campaign.run()
    assert "Nothing to be done" in output
    assert "12 of 12 rows" in output


def test_a_removed_value_leaves_the_tables_without_dates_or_records_to_go_by(campaign):
    shutil.rmtree(campaign.folder / ".snakemake")
    for file in (*campaign.job_files("starts"), *campaign.job_files("channels")):
        file.touch()
    assert campaign.configure(draws=6, p_max_db=[10]).draws_made() == NOTHING
    assert set(campaign.table("draws").p_max_db) == set(campaign.table("summary").p_max_db) == {10}
    assert campaign.configure(draws=6, p_max_db=["1 W", 10.0]).jobs_planned() == NOTHING


def test_forcing_a_stage_redoes_it_and_all_that_follow(campaign, finished):
    assert campaign.draws_made("--touch", "--forceall") == NOTHING
    assert campaign.draws_made("--forcerun", "initialize") == (0, 12, 12)
    campaign.assert_same_tables(finished)
    assert campaign.jobs_planned("--forceall") == (1, 1, 1)


def test_a_new_iteration_limit_keeps_the_starts(campaign):
    assert campaign.configure(**BASE, max_iterations=3).jobs_planned() == (0, 0, 1)


def test_only_the_code_that_a_point_uses_makes_it_stale_and_the_run_says_so(campaign, tmp_path):
    campaign = campaign.with_own_project(tmp_path / "project")  # every file has a new date

    def append(pattern, text):
        files = list(campaign.project.glob(pattern))
        assert files
        for file in files:
            file.write_text(file.read_text() + text)

    append("secbf/**/*.py", '\n# a comment\n"""And a docstring."""\n')
    for pattern in (
        "analysis/figures/*",
        "methods/baselines/zero_forcing",
        "methods/engines/reference/*",
    ):
        append(f"secbf/{pattern}.py", "EDITED = 1\n")
    assert campaign.jobs_planned(target="all") == NOTHING
    append("secbf/methods/path_following.py", "EDITED = 1\n")
    output = campaign.run("--dry-run")
    assert re.match(r"Note: 12 stored solves of see are stale.*methods/path_following.py", output)
    assert "rule optimize" in output


def test_a_channel_file_counts_by_its_contents(tmp_path):
    name = "é 'mine' {1} $HOME; *.npz"
    campaign = Campaign(tmp_path).configure(channel={"file": name}, draws=9, users=[3, 5])

    def save(seed):
        channels = secbf.generate_channels(3, seed=seed, users=2, tx_antennas=4, eve_antennas=1)
        np.savez(tmp_path / name, users=channels.users, eavesdropper=channels.eavesdropper)
        return channels

    channels = save(1)
    assert "users = 2 (config: 3, 5)" in campaign.run()
    problem = secbf.Problem(streams=1, p_max=10, circuit_power=1, min_rate=0.5)
    np.testing.assert_array_equal(campaign.table("draws").see, secbf.solve(channels, problem).see)
    assert read_metadata(tmp_path / "results/summary.parquet")["config"]["draws"] == 3

    (tmp_path / name).rename(tmp_path / "moved.npz")
    assert campaign.jobs_planned("--config", "seed=5", "channel={file: moved.npz}") == NOTHING
    save(2)
    assert campaign.jobs_planned() == (1, 1, 1)
