"""One transmitter: the dual uplink, and the choice of who is switched off."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import secbf
from secbf.methods.engines.native.turns import TakingTurns
from secbf.methods.engines.reference.stationarity import kkt_residual
from secbf.methods.registry import METHODS
from secbf.methods.starts import selection
from tests.benchmarks.scenes import downlink
from tests.cases import plain_rates, water_filling_bits


@st.composite
def downlinks(draw):
    tx, rx = draw(st.integers(1, 7)), draw(st.integers(1, 3))
    scene = draw(st.integers(1, 5)), tx, rx, draw(st.integers(1, min(tx, 3)))
    options = {"seed": draw(st.integers(0, 10**6)), "paths": draw(st.integers(0, 1))}
    return downlink(*scene, draw(st.sampled_from([10, -10, 30])), 3, **options)


@given(downlinks(), st.sampled_from(["sum_rate", "see"]))
def test_a_path_through_the_uplink_ends_where_the_downlink_is_stationary(case, method):
    channels, problem = case
    solution = secbf.solve(channels, problem, method, history=True)
    links = channels.links()
    program = METHODS[method].design.program(problem, links)
    assert program.has_dual_uplink(links)
    assert (solution.status == "converged").all()
    for draw, beams in enumerate(solution.beamformers):
        np.testing.assert_allclose(
            solution.rates[draw], plain_rates(channels[draw], beams)[0], atol=1e-8
        )
        assert kkt_residual(links.select(draw), program, beams) <= 1.01e-3
        history = solution.history[draw, : solution.iterations[draw] + 1]
        assert (np.diff(history) >= 0).all()
        assert history[-1] == pytest.approx(solution.objective[draw], rel=1e-7)


@given(downlinks())
def test_a_draw_does_not_depend_on_its_batch_or_on_storing_its_start(case):
    channels, problem = case
    together = secbf.solve(channels, problem, "sum_rate").beamformers
    start = secbf.find_feasible(channels[2], problem, "sum_rate")
    alone = secbf.solve(channels[2], problem, "sum_rate", start=start).beamformers
    np.testing.assert_array_equal(alone, together[2])


def test_one_user_gets_water_filling():
    channels, problem = downlink(1, 6, 4, 3, 0, 5)
    expected = [water_filling_bits(each[0, 0], problem.p_max, 3) for each in channels.users]
    assert secbf.solve(channels, problem, "sum_rate").objective == pytest.approx(expected, rel=1e-5)


def test_the_uplink_and_the_general_steps_agree_where_the_optimum_is_single(monkeypatch):
    channels, problem = downlink(6, 40, 1, 1, 10, 6)
    general = secbf.solve(channels, replace(problem, min_rate=0.01), "see").objective
    monkeypatch.delattr(TakingTurns, "glide")
    assert secbf.solve(channels, problem, "see").objective == pytest.approx(general, rel=1e-5)


@pytest.mark.filterwarnings("ignore::secbf.ScaleWarning")
@pytest.mark.parametrize("p_max_db", [-80, 60, 100])
def test_twin_and_deaf_users_are_solved_at_any_snr(p_max_db):
    channels, problem = downlink(5, 3, 1, 1, p_max_db, 4)
    channels.users[:, :, 1], channels.users[:, :, 2] = channels.users[:, :, 0], 0
    solution = secbf.solve(channels, problem, "sum_rate")
    without = secbf.solve(secbf.Channels(channels.users[:, :, [0, 3, 4]]), problem, "sum_rate")
    assert (solution.status == "converged").all()
    assert solution.objective == pytest.approx(without.objective, rel=1e-3)


def test_a_set_is_rated_by_regularised_zero_forcing_after_any_switches():
    channels, problem = downlink(5, 4, 1, 1, 10, 3)
    links = channels.links()
    search = selection._Search(links, METHODS["sum_rate"].design.program(problem, links), True)
    for stream in (1, 3, 1, 0, 4, 3):
        search.switch(np.where(np.arange(5) == stream, search.neighbours(), -np.inf))
        for rows, on, rating in zip(
            channels.users[:, 0, :, 0], search.on, search.rating, strict=True
        ):
            gram = problem.p_max / 4 * rows[on] @ rows[on].conj().T
            sinrs = 1 / np.linalg.inv(np.eye(on.sum()) + gram).diagonal().real - 1
            assert rating == pytest.approx(np.log1p(4 / on.sum() * sinrs).sum())


@pytest.mark.parametrize("paths", [0, 3])
def test_an_overloaded_cell_does_as_well_as_the_best_of_all_its_subsets(paths):
    channels, problem = downlink(7, 3, 1, 1, 20, 20, paths=paths)
    best = np.zeros(20)
    for served in itertools.combinations(range(7), 3):
        fewer = secbf.Channels(channels.users[:, :, list(served)])
        best = np.maximum(best, secbf.solve(fewer, problem, "sum_rate").objective)
    assert secbf.solve(channels, problem, "sum_rate").objective.mean() > 0.997 * best.mean()


@pytest.mark.parametrize("eve", [0, 2])
def test_many_antennas_get_no_further_start(eve, monkeypatch):
    followed, run = [], TakingTurns.run
    monkeypatch.setattr(
        TakingTurns, "run", lambda self: followed.append(len(self.draws)) or run(self)
    )
    secbf.solve(*downlink(8, 64, 1, 1, 5, 6, eve=eve), "sum_secrecy")
    assert followed == [6]
