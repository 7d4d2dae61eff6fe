"""Networks, uncertainty, geometry and users' own code in a campaign, against the library."""

import logging
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import secbf
from secbf.campaign import CampaignError, read_design
from secbf.campaign.jobs import stages
from secbf.campaign.plan.building import make_plan
from secbf.campaign.plan.staleness import stale_notices
from secbf.cli import main
from tests.campaign.in_process import SIZE, run, schedule

MINE = """
import numpy as np
import secbf
from helper import SHARE

def matched(channels, problem):
    own = channels.users[channels.serving, range(len(channels.serving))]
    beams = own.conj().swapaxes(1, 2)[..., : problem.streams]
    return beams * (SHARE * problem.p_max / (abs(beams) ** 2).sum((1, 2), keepdims=True)) ** 0.5

def moody(channels, problem, rng):
    if rng.random() < 0.5:
        raise KeyError("bad luck")
    return np.full((2, 4, 1), rng.random() / 4)

def keyhole(rng, size, *, paths=1):
    shape = (size.transmitters, size.users, size.rx_antennas, size.tx_antennas)
    return secbf.Channels(paths * rng.normal(size=shape))

QUIET = secbf.Design(secbf.RATE, False, lambda problem: {secbf.MINUS_LEAKAGE: -problem.max_leakage})
"""
FORMAT_1 = Path(__file__).parents[1] / "fixtures/format1"


def problem(**fields):
    return secbf.Problem(
        **{"streams": 1, "p_max": 10, "circuit_power": 1, "min_rate": 0.5} | fields
    )


@pytest.fixture
def mine():
    Path("helper.py").write_text("SHARE = 0.5\n")
    Path("mine.py").write_text(MINE)


def test_networks_equal_the_library_and_read_back_with_their_noise():
    keys = {"transmitters": [1, 2], "eavesdroppers": 2, "noise_streams": [0, 1]}
    rows = run(**keys, leakage=["worst", "mean"])
    for (count, noise, leakage), found in rows.groupby(
        ["transmitters", "noise_streams", "leakage"]
    ):
        channels = secbf.generate_channels(4, **SIZE, transmitters=count, eavesdroppers=2)
        solution = secbf.solve(channels, problem(noise_streams=noise, leakage=leakage))
        np.testing.assert_array_equal(found.see, solution.see)
        design = read_design(found.iloc[1])
        np.testing.assert_array_equal(design.noise_beamformers, solution.noise_beamformers[1])
        assert len(design) == 3 + noise
        assert secbf.evaluate(*design).see == pytest.approx(solution.see[1])


def test_an_uncertain_design_is_scored_on_the_true_channel():
    rows = run(eve_error=[0, 0.6], trust_estimate=[False, True], draws=8)
    truth = secbf.generate_channels(8, **SIZE)
    for (error, trusting), found in rows.groupby(["eve_error", "trust_estimate"]):
        known = secbf.generate_channels(8, **SIZE, eve_error=error)
        if trusting:
            known = secbf.Channels(known.users, known.eavesdropper)
        solution = secbf.solve(known, problem())
        secrecy = secbf.evaluate(truth, problem(), solution.beamformers).secrecy_rates.clip(0)
        np.testing.assert_array_equal(found.expected_see, solution.see)
        np.testing.assert_allclose(found.see, secrecy.sum(1) / (solution.transmit_power + 1))
        assert found.secrecy_outage.tolist() == (~(secrecy.min(1) > 0.499999)).tolist()
        for estimate, channels in ((False, truth), (True, known)):
            design = read_design(found.iloc[2], estimate=estimate)
            np.testing.assert_array_equal(design.channels.eavesdropper, channels.eavesdropper[2])
    summary = pd.read_parquet("results/summary.parquet")
    shares = rows.groupby(["eve_error", "trust_estimate"]).secrecy_outage.mean()
    assert summary.secrecy_outage.tolist() == shares.tolist()
    assert shares.iloc[-1] > 0


def test_one_solve_serves_every_circuit_power_with_that_powers_efficiency():
    rows = run(methods="sum_secrecy", circuit_power_db=[0, 10], inefficiency=[1, 3])
    assert len(list(Path("results/jobs/solutions").iterdir())) == 1
    channels = secbf.generate_channels(4, **SIZE)
    for (decibels, inefficiency), found in rows.groupby(["circuit_power_db", "inefficiency"]):
        posed = problem(circuit_power=10 ** (decibels / 10), inefficiency=inefficiency)
        np.testing.assert_array_equal(found.see, secbf.solve(channels, posed, "sum_secrecy").see)
        assert read_design(found.iloc[0]).problem == posed


def test_geometry_thermal_noise_and_power_for_each_antenna():
    places = [[[30, 0]], [[90, 10]]]
    channel = {"user_radius_m": 50, "direct_gain_db": {"per_user": [0, -3]}}
    rows = run(
        channel=channel | {"eve_positions_m": places},
        transmitters=1,
        antenna_power_db="100 mW",
        noise_density_dbm_hz=-174,
        bandwidth_hz="10 MHz",
        noise_figure_db=9,
    )
    noise = 10 ** ((-174 + 70 + 9 - 30) / 10)
    for place, (cell, found) in zip(places, rows.groupby("eve_positions_m"), strict=True):
        settings = {"user_radius_m": 50, "direct_gain_db": [0, -3], "eve_positions_m": place}
        links = secbf.generate_channels(4, **SIZE, transmitters=1, **settings)
        channels = secbf.Channels(links.users, links.eavesdropper, noise, noise)
        assert cell == str(place)
        expected = secbf.solve(channels, problem(circuit_power=1.4)).see
        assert np.isfinite(expected).any()
        np.testing.assert_allclose(found.see, expected, rtol=1e-4)


def test_a_file_with_a_downlink_and_two_eavesdroppers_says_what_was_read():
    channels = secbf.generate_channels(3, **SIZE, transmitters=1, eavesdroppers=2)
    np.savez("mine.npz", users=channels.users, eavesdroppers=channels.eavesdroppers)
    (read, *_) = make_plan({"channel": {"file": "mine.npz"}})[1]
    assert all(part in read for part in ("draws = 3", "transmitters = 1", "eavesdroppers = 2"))
    rows = run(channel={"file": "mine.npz"})
    np.testing.assert_array_equal(rows.see, secbf.solve(channels, problem()).see)


def test_a_files_own_serving_reaches_the_solver():
    links = secbf.generate_channels(3, **SIZE)
    np.savez("mine.npz", users=links.users, serving=[1, 0])
    expected = secbf.solve(secbf.Channels(links.users, serving=[1, 0]), problem()).see
    np.testing.assert_array_equal(run(channel={"file": "mine.npz"}).see, expected)


def test_own_methods_and_models_equal_the_library_however_they_are_cut(mine, monkeypatch):
    log = logging.FileHandler("log")  # which a child process writes to as well
    monkeypatch.setattr(logging.getLogger("secbf"), "handlers", [log])
    keys = {"methods": ["mine.py:matched", "mine.py:moody", "mine.py:QUIET"], "draws": 12}
    keys |= {"channel": {"model": "mine.py:keyhole", "paths": [1, 2]}, "eve_antennas": 0}
    rows = run(**keys, chunk_size=5, min_rate_bits=0, keep_beamformers=False)
    log.close()
    assert Path("log").read_text().count("Traceback") == 3  # once in each job
    model = secbf.user_code.load("mine.py:keyhole").value
    for (name, paths), found in rows.groupby(["method", "paths"]):
        size = SIZE | {"eve_antennas": 0}
        channels = secbf.generate_channels(12, **size, model=model, paths=paths)
        options = {"seed": 2017, "draw_indices": range(12)}
        solution = secbf.solve(channels, problem(min_rate=0), f"mine.py:{name}", **options)
        np.testing.assert_array_equal(found.see, solution.see)
        np.testing.assert_array_equal(read_design(found.iloc[7])[2], solution.beamformers[7])
    moody = rows.query("method == 'moody'")
    assert set(moody.status) == {"feasible", "failed"}
    assert moody.reason.str.contains(r"KeyError.*mine.py, line 13").tolist() == list(
        moody.see.isna()
    )


def test_an_import_error_is_found_in_planning_with_its_line():
    Path("mine.py").write_text("\nimport absent_module\n")
    with pytest.raises(CampaignError, match=r"absent_module.*mine\.py, line 2"):
        schedule(methods="mine.py:matched")


def test_slow_work_is_stored_in_small_steps(monkeypatch):
    clock = [0]
    monkeypatch.setattr(stages.time, "monotonic", lambda: clock[0])
    steps = []
    for step in stages.Pace(1).steps(range(3, 50)):
        clock[0] += 4 * len(step)
        steps.append(step)
    assert [draw for step in steps for draw in step] == list(range(3, 50))
    assert 16 <= max(4 * len(step) for step in steps) <= stages.SECONDS_PER_STEP


def test_every_design_stored_in_format_1_reads_back_and_a_run_calls_them_stale(capsys):
    shutil.copytree(FORMAT_1, ".", dirs_exist_ok=True)
    rows = pd.read_parquet("results/draws.parquet").query("status != 'not_applicable'")
    for _, row in rows.iterrows():
        channels, posed, beamformers = read_design(row)
        score = secbf.evaluate(channels, posed, beamformers).see
        assert score == pytest.approx(row.see, rel=1e-12, nan_ok=True)
    main(["status"])
    assert f"{(rows.status == 'converged').sum()} converged" in capsys.readouterr().out
    (notice,) = stale_notices(schedule())
    assert f"{len(rows)} stored solves are stale" in notice
