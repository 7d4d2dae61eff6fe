"""Which results an edit keeps, and what a job asks of the cluster."""

import pytest

from secbf.campaign import CampaignError, resources
from secbf.campaign.loading import make_plan
from secbf.campaign.worker import check_unchanged

ONE_POINT = {"p_max_db": 0, "circuit_power_db": 7, "streams": 3}
EVERY_METHOD = {"see", "ee", "sum_secrecy", "zf"}


def plan_for(**keys):
    return make_plan(ONE_POINT | keys)[0]


def test_the_paper_grid_leaves_out_only_zero_forcing_with_four_streams():
    plan, notices = make_plan({})
    assert len(plan.points) == 4 * 9 * 2 * 2
    assert {(p.method, p.scenario["streams"]) for p in plan.points if p.obstacle} == {("zf", 4)}
    assert len(set(plan.row_files(plan.points))) == 7 * 9 * 2
    assert len({folders.channels for folders in plan.folders.values()}) == 1
    assert not any("Warning" in notice for notice in notices)


@pytest.mark.parametrize(
    ("edit", "new_channels", "solved_again"),
    [
        ({"seed": 1}, True, EVERY_METHOD),
        ({"rx_antennas": 5}, True, EVERY_METHOD),
        ({"channel": {"tx_correlation": 0.1}}, True, EVERY_METHOD),
        *(
            ({key: 2}, False, EVERY_METHOD)
            for key in (*ONE_POINT, "noise_db", "eve_noise_db", "min_rate_bits", "inefficiency")
        ),
        ({"starts": 2}, False, EVERY_METHOD),
        ({"max_leakage_bits": 0}, False, {"ee"}),
        ({"streams": "3.0", "p_max_db": "30 dBm", "bandwidth_hz": 1}, False, set()),
    ],
)
def test_an_edit_renames_only_the_folders_that_depend_on_it(edit, new_channels, solved_again):
    before, after = (
        {point.method: folders for point, folders in plan.folders.items()}
        for plan in (plan_for(), plan_for(**edit))
    )
    assert (before["see"].channels != after["see"].channels) == new_channels
    assert {m for m in before if before[m].solutions != after[m].solutions} == solved_again


def test_a_job_refuses_code_or_channels_that_changed_under_it(tmp_path):
    plan = plan_for()
    task = plan.solution_task(plan.points[0])
    check_unchanged("optimize", task)
    with pytest.raises(CampaignError, match="code has changed"):
        check_unchanged("optimize", task | {"code": "older"})
    (tmp_path / "mine.npz").touch()
    with pytest.raises(CampaignError, match=r"mine\.npz has changed"):
        check_unchanged("optimize", task | {"file": tmp_path / "mine.npz", "stamp": [1, 1]})


def test_requests_grow_with_the_job_and_with_each_retry():
    def request(draws=10**5, attempt=1, **keys):
        plan = plan_for(**keys)
        config, point = plan.config, plan.points[0]
        return (
            resources.solver_minutes(config, point, draws, attempt),
            resources.solver_megabytes(config, point, attempt),
        )

    minutes, megabytes = request()
    assert request(draws=10**6)[0] > 5 * minutes
    assert request(draws=10**6)[1] == megabytes
    assert request(attempt=2) == pytest.approx((2 * minutes, 2 * megabytes), abs=1)
    assert request(engine="cvxpy")[0] > request(starts=16)[0] > minutes
    large = request(users=12, tx_antennas=128)
    assert large[0] > 100 * minutes
    assert large[1] > 2 * megabytes
