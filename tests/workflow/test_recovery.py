"""Nothing is lost: kills, damaged files, full disks and failing draws."""

import os
import re
import resource
import signal
from dataclasses import replace

import numpy as np
import pytest

import secbf
from secbf.campaign import read_metadata
from secbf.methods.engines.native.lanes.cache import cache_folder
from tests.workflow.harness import TABLES, Campaign, wait_for


def test_a_run_killed_again_and_again_resumes_to_the_same_tables(finished, tmp_path):
    campaign = Campaign(tmp_path).configure(draws=6, p_max_db=[0, 10])
    moments = [
        lambda: campaign.job_files("channels"),
        lambda: campaign.job_files("solutions"),
        lambda: (tmp_path / "results/logs/aggregate.log").exists(),
    ]
    for moment in moments:
        run = campaign.start("run", TABLES, "-c1", start_new_session=True)
        try:
            wait_for(moment, run)
            if moment is moments[0]:
                os.killpg(run.pid, signal.SIGSTOP)
                assert "campaign is running" in campaign.call("status")
                assert "already running" in campaign.run(fails=True)
        finally:
            os.killpg(run.pid, signal.SIGKILL)
            run.communicate()
    assert "campaign is running" not in campaign.call("status")
    assert campaign.draws_made() == (0, 0, 0)
    campaign.assert_same_tables(finished)


def test_a_truncated_job_file_is_named_and_its_remedy_works(campaign, finished):
    file = campaign.job_files("solutions")[0]
    file.write_bytes(file.read_bytes()[:-100])
    complaint = rf"{re.escape(str(file.relative_to(campaign.folder)))} is damaged.*Delete that file"
    (campaign.folder / TABLES).unlink()
    assert re.search(complaint, campaign.call("status"))
    output = campaign.run(fails=True)
    assert re.search(complaint, output)
    assert "results/logs/aggregate.log" in output
    assert "Traceback" not in output
    assert not (campaign.folder / "results/draws.parquet").exists()

    file.unlink()
    assert campaign.draws_made() == (0, 0, 4)
    campaign.assert_same_tables(finished)


def test_a_write_that_runs_out_of_room_names_the_file_and_leaves_no_scraps(tmp_path):
    def limit_file_size():  # stands in for a full disk, which only root could arrange
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))

    campaign = Campaign(tmp_path).configure(draws=4000, methods="zf")
    output = campaign.run(fails=True, preexec_fn=limit_file_size)
    assert re.search(r"cannot write results/jobs/channels/\S+\.parquet.*Free disk", output)
    assert not list(tmp_path.glob("results/**/.*.parquet"))


def test_a_failing_draw_is_a_counted_and_announced_row(tmp_path):
    channels = secbf.generate_channels(4, users=2, tx_antennas=4, rx_antennas=2, eve_antennas=1)
    channels.users[2] *= 1e200
    np.savez(tmp_path / "mine.npz", users=channels.users, eavesdropper=channels.eavesdropper)
    campaign = Campaign(tmp_path).configure(channel={"file": "mine.npz"})
    ending = campaign.run()
    assert "1 rows failed" in ending

    rows, (summary,) = campaign.table("draws"), campaign.table("summary").itertuples()
    assert rows.status.tolist() == ["converged", "converged", "failed", "converged"]
    assert (rows.reason != "").tolist() == rows.see.isna().tolist() == [False, False, True, False]
    assert (summary.failed, summary.outage) == (1, 0.25)
    assert summary.see_mean == pytest.approx(rows.see.sum() / 4)


def test_a_nan_deep_in_a_file_stops_the_run_with_its_index(tmp_path):
    users = np.ones((40, 1, 1, 2, 2))
    users[37, 0, 0, 1, 0] = np.nan
    np.savez(tmp_path / "mine.npz", users=users)
    keys = {"channel": {"file": "mine.npz"}, "draws": 40, "chunk_size": 40}
    output = Campaign(tmp_path).configure(**keys).run(fails=True)
    assert "(37, 0, 0, 1, 0)" in output
    assert "Traceback" not in output


def test_everything_works_where_flock_is_refused(campaign, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import fcntl\n"
        "def refuse(*_): raise OSError(524, 'Unknown error 524')\n"
        "fcntl.flock = fcntl.lockf = refuse\n"
    )
    campaign = replace(campaign, project=os.pathsep.join([str(tmp_path), str(campaign.project)]))
    assert campaign.draws_made("--config", "draws=7") == (1, 2, 2)
    assert "14 of 14 rows" in campaign.call("status")


def test_a_closed_pipe_a_locked_home_and_a_relative_profile_stop_nothing(tmp_path, monkeypatch):
    campaign = Campaign(tmp_path).configure(methods="zf_exact", channel={"cross_gain_db": -3})
    (tmp_path / "profile").mkdir()
    (tmp_path / "profile/config.yaml").write_text("cores: 1")
    monkeypatch.setenv("SECBF_CACHE_DIR", str(cache_folder().parent))
    for name in ("HOME", "XDG_CACHE_HOME"):  # permissions do not bind root
        monkeypatch.setenv(name, str(tmp_path / "config.yaml"))
    flags = "--profile", "profile", "--configfile", "config.yaml", "-d", "elsewhere"
    with campaign.start("run", TABLES, *flags, "--config", "channel.direct_gain_db=3") as run:
        run.stdout.close()
    assert run.returncode == 0
    channel = read_metadata(tmp_path / "elsewhere" / TABLES)["config"]["channel"]
    assert np.ravel([channel["direct_gain_db"], channel["cross_gain_db"]]).tolist() == [3, -3]
