"""Campaigns through the Slurm profile on a real cluster: `make test-slurm`."""

import pytest

from tests.workflow.harness import TABLES, Campaign, wait_for
from tests.workflow.slurm_cluster import ask, cluster, refuse_existing

KEYS = {"draws": 6, "chunk_size": 3, "methods": ["see", "zf", "mine.py:even"]}
MINE = """def even(channels, problem, rng):
    return rng.random((2, 4, 1))
"""
# The cluster has no accounting, and a test should not wait long for news of its jobs.
ON_SLURM = [
    *("--profile", "slurm", "--slurm-status-command", "squeue", "--slurm-no-account"),
    *("--slurm-init-seconds-before-status-checks", "3", "--seconds-between-status-checks", "2"),
]


def study(folder):
    (folder / "mine.py").write_text(MINE)
    return Campaign(folder).configure(**KEYS)


@pytest.fixture(scope="module")
def slurm():
    with cluster():
        yield


@pytest.fixture(scope="module")
def local(slurm, tmp_path_factory):
    campaign = study(tmp_path_factory.mktemp("local"))
    campaign.run()
    return campaign


def optimization_jobs(states):
    """The id, state, memory, time limit and comment of the cluster's optimization jobs."""
    lines = ask("squeue", "--noheader", f"--states={states}", "--format=%i|%T|%m|%l|%k")
    return [line.split("|") for line in lines.splitlines() if "rule_optimize" in line]


@pytest.mark.slurm
def test_the_whole_campaign_equals_the_local_one(local, tmp_path):
    campaign = study(tmp_path)
    before = len(optimization_jobs("COMPLETED"))
    # With fewer jobs than an array holds, the plugin on its own would wait for ever.
    output = campaign.run(*ON_SLURM, "--slurm-array-jobs", "all", "--jobs", "2", target="all")
    assert "--slurm-array-jobs is ignored" in output
    assert len(optimization_jobs("COMPLETED")) - before == 4  # the function has its own two
    campaign.assert_same_tables(local)


@pytest.mark.slurm
def test_a_cancelled_job_is_retried_with_more_and_config_edits_disturb_nothing(local, tmp_path):
    campaign = study(tmp_path)
    (extra := tmp_path / "extra.yaml").write_text("draws: 6")
    with (tmp_path / "output").open("w") as output:
        run = campaign.start("run", TABLES, *ON_SLURM, "--configfile", extra, stdout=output)
        try:
            (job, _, memory, limit, comment), *_ = wait_for(
                lambda: optimization_jobs("RUNNING"), run
            )
            extra.unlink()
            ask("scancel", job)
            campaign.configure(**KEYS, seed=1)
            assert "The campaign is running" in campaign.call("status")
            assert run.wait(timeout=600) == 0, (tmp_path / "output").read_text()
        finally:
            run.kill()

    campaign.assert_same_tables(local)
    attempts = [each for each in optimization_jobs("all") if int(each[0]) >= int(job)]
    cancelled, retry = sorted((a for a in attempts if a[4] == comment), key=lambda a: int(a[0]))
    assert (cancelled[1], retry[1]) == ("CANCELLED", "COMPLETED")
    assert int(retry[2].rstrip("M")) > 1.9 * int(memory.rstrip("M"))
    assert int(retry[3].split(":")[0]) > 1.8 * int(limit.split(":")[0])


def test_an_existing_slurm_configuration_is_refused(tmp_path):
    (tmp_path / "slurm.conf").write_text("ClusterName=production\n")
    with pytest.raises(pytest.fail.Exception, match=r"refusing.*slurm\.conf"):
        refuse_existing(tmp_path)
