"""Which results an edit keeps, how work is packed, and what a job asks of the cluster."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from secbf.campaign.plan import resources
from secbf.campaign.plan.building import make_plan
from secbf.campaign.plan.packing import MOST_JOBS, Machine, Work, pack, spread
from secbf.campaign.plan.schedule import Schedule
from secbf.campaign.store.draw_folder import overlap

ONE_POINT = {"p_max_db": 0, "circuit_power_db": 7, "streams": 3}
EVERY_METHOD = {"see", "ee", "sum_secrecy", "zf"}


def plan_for(**keys):
    return make_plan(ONE_POINT | keys)[0]


def test_the_paper_grid_solves_sum_secrecy_once_for_both_circuit_powers():
    plan, notices = make_plan({})
    assert len(plan.points) == 4 * 9 * 2 * 2
    blocked = {(p.columns["method"], p.columns["streams"]) for p in plan.points if not p.task}
    assert blocked == {("zf", 4)}
    solved = Counter(task.name for task in plan.tasks)
    assert solved == {"see": 36, "ee": 36, "sum_secrecy": 18, "zf": 18}
    assert len({task.known for task in plan.tasks}) == 1
    assert not any("Warning" in notice for notice in notices)


@pytest.mark.parametrize(
    ("edit", "new_channels", "solved_again"),
    [
        *(
            (edit, True, EVERY_METHOD)
            for edit in (
                {"seed": 1},
                {"rx_antennas": 5},
                {"eve_error": 0.1},
                {"channel": {"tx_correlation": 0.1}},
            )
        ),
        *(
            ({key: 2}, False, EVERY_METHOD)
            for key in ("p_max_db", "streams", "noise_db", "eve_noise_db", "min_rate_bits")
        ),
        *(
            ({key: 2}, False, {"see", "ee", "zf"})
            for key in ("circuit_power_db", "inefficiency", "antenna_power_db")
        ),
        ({"starts": 2}, False, {"see", "ee", "sum_secrecy"}),
        ({"max_leakage_bits": 0}, False, {"ee"}),
        ({"streams": "3.0", "p_max_db": "30 dBm", "bandwidth_hz": 1}, False, set()),
        ({"draws": 7, "chunk_size": 3, "trust_estimate": True, "transmitters": 3}, False, set()),
    ],
)
def test_an_edit_moves_only_the_shelves_that_depend_on_it(edit, new_channels, solved_again):
    before, after = ({t.name: t for t in plan.tasks} for plan in (plan_for(), plan_for(**edit)))
    assert (before["see"].known.stored != after["see"].known.stored) == new_channels
    assert {m for m in before if before[m].solutions != after[m].solutions} == solved_again


gaps = st.lists(st.integers(0, 9000), unique=True, max_size=6).map(sorted)
works = st.builds(
    Work, gaps.map(lambda ends: list(map(range, ends[::2], ends[1::2]))), st.floats(1e-5, 10)
)


@given(
    st.lists(works, max_size=6),
    st.builds(Machine, st.integers(1, 500), st.booleans()),
    st.none() | st.integers(50, 5000),
    st.sampled_from([pack, spread]),
)
def test_every_missing_draw_is_in_exactly_one_job(work, machine, chunk_size, cut):
    jobs = cut(dict(enumerate(work)), machine, chunk_size)
    for item, each in enumerate(work):
        own = [job.draws for job in jobs if item in job.items]
        dealt = [draw for draws in own for gap in each.missing for draw in overlap(gap, draws)]
        assert sorted(dealt) == [draw for gap in each.missing for draw in gap]
    assert all(job.items and len(job.draws) <= (chunk_size or 9000) for job in jobs)


@pytest.mark.parametrize("machine", [Machine(2), Machine(200, queued=True)])
@pytest.mark.parametrize("draws", [10**4, 10**6])
def test_large_campaigns_get_few_and_even_jobs_that_wait_for_their_own_channels(machine, draws):
    schedule = Schedule(make_plan({"draws": draws})[0], machine)
    lengths = [job.seconds for job in schedule.solves.values()]
    assert 2 <= len(lengths) <= MOST_JOBS
    assert max(lengths) < 2 * sum(lengths) / len(lengths)
    for job in schedule.solves.values():
        needed = [n for n, made in schedule.channels.items() if overlap(made.draws, job.draws)]
        assert schedule.channels_for(job) == needed


def test_requests_grow_with_the_job_and_with_each_retry():
    def request(draws=10**5, attempt=1, **keys):
        plan = plan_for(methods="see", draws=draws, chunk_size=draws, **keys)
        (job,) = Schedule(plan, Machine()).solves.values()
        need = resources.to_solve(job)
        return need.minutes(attempt), need.megabytes(attempt)

    minutes, megabytes = request()
    assert request(draws=10**6)[0] > 5 * minutes
    assert request(draws=10**6)[1] == megabytes
    assert request(attempt=2) == pytest.approx((2 * minutes, 2 * megabytes), abs=1)
    assert request(engine="cvxpy")[0] > request(starts=16)[0] > minutes
    large = request(users=12, tx_antennas=128)
    assert large[0] > 100 * minutes
    assert large[1] > 2 * megabytes
