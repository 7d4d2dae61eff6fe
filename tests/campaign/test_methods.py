"""Methods with names and settings, tied sweeps and the further tables, against the library."""

import itertools
import json
import pickle
import sys
from datetime import timedelta
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import secbf
from secbf.campaign import CampaignError, read_design, read_metadata
from secbf.campaign.config.reading import validate
from secbf.campaign.config.study import Study
from secbf.campaign.jobs import progress, solving, stages, traces
from secbf.campaign.plan.building import make_plan
from tests.campaign.in_process import SIZE, run, schedule
from tests.workflow.harness import TINY

MINE = """
import os, signal, time
import numpy as np

def matched(channels, problem, share=1.0):
    own = channels.users[channels.serving, range(len(channels.serving))]
    beams = own.conj().swapaxes(1, 2)[..., : problem.streams]
    return beams * (share * problem.p_max / (abs(beams) ** 2).sum((1, 2), keepdims=True)) ** 0.5

def fade(channels, problem, record, rng, *, step=0.5):
    turns = int(rng.integers(1, 5))
    for turn in range(turns + 1):
        yield matched(channels, problem, step**turn)
    record(turns=turns)
    if turns == 4:
        record(rare=step)

def fragile(channels, problem, rng):
    if (luck := rng.random()) < 0.2:
        time.sleep(60)
    if luck > 0.8:
        os.kill(os.getpid(), signal.SIGSEGV)
    return matched(channels, problem)

def busy(channels, problem, *, spin):
    began = time.process_time()
    while time.process_time() - began < spin:
        pass
    return matched(channels, problem)

def clashing(channels, problem, record):
    record(streams=1)

def sly(channels, problem, record):
    record(**{"streams": 1})
    return matched(channels, problem)
"""
STUDY = {
    "draws": 24,
    "methods": [
        "see",
        {"method": "see", "name": "brief", "max_iterations": [2, None], "starts": 1},
        {"method": "slnr", "name": "tuned", "power": ["sum_secrecy", "equal"]},
        {"method": "mine.py:fade", "step": [0.5, 0.9]},
    ],
    "tx_antennas": [4, 6],
    "eve_antennas": [1, 2],
    "together": ["tx_antennas", "eve_antennas"],
    "min_rate_bits": [None, 0.5],
}
SETTINGS = ["max_iterations", "power", "step"]


@pytest.fixture(autouse=True)
def mine(in_empty_folder):
    Path("mine.py").write_text(MINE)


def library(row, draws=24, **options):
    """What `secbf.solve` makes of the point of a row of `STUDY`."""
    size = SIZE | {"tx_antennas": int(row.tx_antennas), "eve_antennas": int(row.eve_antennas)}
    floor = None if pd.isna(row.min_rate_bits) else row.min_rate_bits
    problem = secbf.Problem(streams=1, p_max=10, circuit_power=1, min_rate=floor)
    method, settings = {
        "see": ("see", {}),
        "brief": (
            "see",
            {"starts": 1} | ({"max_iterations": 2} if row.max_iterations == 2 else {}),
        ),
        "tuned": ("slnr", {"power": row.power}),
        "fade": ("mine.py:fade", {"step": row.step}),
    }[row.method]
    options |= {"settings": settings, "seed": 2017, "draw_indices": range(draws)}
    return secbf.solve(secbf.generate_channels(draws, **size), problem, method, **options)


def test_every_kind_of_row_equals_the_library_in_every_table_and_reads_back():
    rows, users = run(**STUDY), pd.read_parquet("results/users.parquet")
    keys = list(rows.columns[: rows.columns.get_loc("draw")])
    assert len(rows) == 24 * 2 * 2 * (1 + 2 + 2 + 2)
    assert {*zip(rows.tx_antennas, rows.eve_antennas, strict=True)} == {(4, 1), (6, 2)}
    assert keys[-3:] == SETTINGS
    assert list(users) == [*keys, "draw", "user", "rate", "leakage_rate", "secrecy_rate"]
    assert rows.query("method == 'see'")[[*SETTINGS, "turns", "rare"]].isna().all(axis=None)
    for first in range(0, len(rows), 24):
        found, each_user = rows[first : first + 24], users[2 * first : 2 * first + 48]
        solution = library(found.iloc[0])
        expected = solution.to_frame().astype({"iterations": float})
        pd.testing.assert_frame_equal(
            found[list(expected)].reset_index(drop=True), expected, check_dtype=False, rtol=1e-12
        )
        np.testing.assert_array_equal(found.sum_rate, solution.rates.sum(axis=1))
        pd.testing.assert_frame_equal(
            each_user[keys][::2].reset_index(drop=True), found[keys].reset_index(drop=True)
        )
        for name in ("rate", "leakage_rate", "secrecy_rate"):
            np.testing.assert_array_equal(each_user[name], getattr(solution, f"{name}s").ravel())
        floor = np.nan_to_num(found.min_rate_bits.iloc[0])
        outage = ~(solution.secrecy_rates.min(axis=1) >= floor - 1e-6)
        assert found.secrecy_outage.tolist() == outage.tolist()
        design = read_design(found.iloc[21])
        np.testing.assert_array_equal(design.beamformers, solution.beamformers[21])
    assert rows.query("method == 'tuned'").iterations.isna().all()
    faded = rows.query("method == 'fade' and status == 'feasible'")
    assert faded.iterations.tolist() == faded.turns.tolist()
    assert rows.rare.notna().tolist() == (rows.turns == 4).tolist()
    study = Study.stored(read_metadata("results/draws.parquet"))
    summary = pq.read_table("results/summary.parquet", columns=keys)
    assert summary.to_pylist() == study.points()


def test_settings_are_used_when_a_draw_is_solved_again_and_other_methods_need_none():
    rows = run(**STUDY | {"draws": 3, "keep_beamformers": False})
    for _, row in rows.query("draw == 2 and tx_antennas == 6").iterrows():
        design = read_design(row.dropna() if row.method == "see" and row.min_rate_bits > 0 else row)
        np.testing.assert_array_equal(design.beamformers, library(row, 3).beamformers[2])


def test_a_sweep_and_any_chunking_give_the_campaigns_tables_bit_for_bit(tmp_path, monkeypatch):
    keys = TINY | STUDY | {"tx_antennas": 4, "eve_antennas": 2, "together": []}
    rows = run(**keys)
    traces.trace_convergence(schedule(**keys), "", 1)
    Path("study.yaml").write_text(yaml.safe_dump(keys, sort_keys=False))
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    swept = secbf.sweep("../study.yaml")
    pd.testing.assert_frame_equal(swept, rows, check_exact=True)
    about = swept.query("draw < 3").copy().attrs["secbf"]
    for name in ("summary", "users", "convergence"):
        assert about.table(name).equals(pq.read_table(f"../results/{name}.parquet"))
    assert list(Path().iterdir()) == []
    assert pickle.loads(pickle.dumps(swept)).attrs == json.loads(json.dumps(swept.attrs))

    Path("mine.py").write_text(MINE)
    pd.testing.assert_frame_equal(run(**keys, chunk_size=7, slots=3), rows, check_exact=True)


def test_a_sweep_takes_functions_designs_and_arrays():
    calls = []

    def scaled(channels, problem, *, level=1):
        calls.append(level)
        return np.full((2, 4, 1), level / 10)

    def flat(rng, size, *, gain=1):
        return secbf.Channels(gain * rng.normal(size=(2, 2, 2, 4)))

    plain = secbf.Design(secbf.RATE, False, lambda problem: {})
    methods = [
        {"method": scaled, "level": range(1, 3)},
        {"method": lambda channels, problem: None, "name": "none"},
        {"method": lambda channels, problem: 1 / 0, "name": "broken"},
        {"method": plain, "name": "plain"},
    ]
    keys = {"channel": {"model": flat, "gain": np.float32(2)}, "p_max_db": np.arange(0, 20, 10)}
    with pytest.warns(RuntimeWarning, match="8 rows failed"):
        rows = secbf.sweep(
            TINY | keys | {"methods": methods, "eve_antennas": 0, "min_rate_bits": 0}
        )
    assert sorted(calls) == [1] * 8 + [2] * 8
    assert dict(zip(rows.method, rows.status, strict=True)) == {
        "scaled": "feasible",
        "none": "infeasible",
        "broken": "failed",
        "plain": "converged",
    }


def test_traces_follow_renamed_methods_and_functions_that_yield():
    keys = STUDY | {"min_rate_bits": None, "p_max_db": [0, 10]}
    traces.trace_convergence(schedule(**keys), "", 1)  # solves the function's draws itself
    afresh = pd.read_parquet("results/convergence.parquet")
    rows = run(**keys).query("p_max_db == 10 and tx_antennas == 4 and draw < 20")
    traces.trace_convergence(schedule(**keys), "", 1)
    steps = pd.read_parquet("results/convergence.parquet")
    pd.testing.assert_frame_equal(steps, afresh)
    assert set(steps.method) == {"see", "brief", "fade"}
    assert steps.query("max_iterations == 2").step.max() == 2
    last = steps.query("method == 'fade'").groupby(["step_setting", "draw"]).last()
    faded = rows.query("method == 'fade'")
    np.testing.assert_allclose(last.objective, faded.see, rtol=1e-12)
    assert last.step.tolist() == faded.iterations.tolist()


def test_a_hang_or_a_crash_costs_only_that_draw():
    rows = run(methods="mine.py:fragile", draws=12, timeout_s="300 ms", min_rate_bits=None)
    streams = (np.random.SeedSequence(2017, spawn_key=(draw, 1701)) for draw in range(12))
    luck = np.array([np.random.default_rng(each).random() for each in streams])
    assert rows.reason.str.contains("timeout_s").tolist() == (luck < 0.2).tolist()
    assert rows.reason.str.contains("(?i)segmentation").tolist() == (luck > 0.8).tolist()
    assert set(rows.status[rows.reason != ""]) == {"failed"}
    assert rows.see.notna().tolist() == (rows.reason == "").tolist()
    assert luck.min() < 0.2 < 0.8 < luck.max()


def test_times_are_the_processors_and_lie_beside_the_draws():
    methods = ["see", "zf", {"method": "mine.py:busy", "spin": [0.0, 0.02]}]
    rows, times = run(methods=methods, streams=[1, 2]), pd.read_parquet("results/times.parquet")
    assert "seconds" not in rows
    pd.testing.assert_frame_equal(times.drop(columns="seconds"), rows[list(times)[:-1]])
    assert (times.seconds > 0).tolist() == (rows.status != "not_applicable").tolist()
    assert (times.query("spin > 0").seconds >= 0.02).all()


def test_loading_is_no_part_of_a_time(monkeypatch):
    clock = SimpleNamespace(now=0, process_time=lambda: clock.now)
    monkeypatch.setattr(solving, "time", clock)

    def work():
        clock.now += 1 if "loaded_on_use" in sys.modules else 100
        monkeypatch.setitem(sys.modules, "loaded_on_use", sys)
        return "done"

    assert solving.timed(work) == ("done", 1)


def test_a_slow_function_is_shared_out_stored_often_and_its_pace_is_learnt(monkeypatch):
    """By a clock on which a draw takes 3 s at the first setting, and 9 s at the second."""
    clock, finish = SimpleNamespace(now=0, monotonic=lambda: clock.now), solving.Solver.finish

    def slowly(solver, task, batch, draws, *further):
        if clock.now > 50:
            raise KeyboardInterrupt
        clock.now += len(draws) * {0.5: 3, 0.9: 9}[task.settings["step"]]
        return finish(solver, task, batch, draws, *further)

    monkeypatch.setattr(stages, "time", clock)
    monkeypatch.setattr(solving.Solver, "finish", slowly)
    jobs = schedule(3, methods={"method": "mine.py:fade", "step": [0.5, 0.9]}, draws=60)
    assert [(len(job.draws), len(job.items)) for job in jobs.solves.values()] == [(20, 2)] * 3
    before = progress.Remaining.of(jobs.unsolved, jobs.plan.draws)
    assert before.time_left(before.work, 0) == "unknown so far"
    stages.generate_channels(jobs, *jobs.channels, 1)
    with pytest.raises(KeyboardInterrupt):
        stages.optimize(jobs, next(iter(jobs.solves)), 1)
    quick, slow = (task.solutions.count(jobs.plan.draws) for task in jobs.unsolved)
    assert 0 <= clock.now - (stored := 3 * quick + 9 * slow) < 10
    left = progress.Remaining.of(jobs.unsolved, jobs.plan.draws)
    assert left.time_left(before.work, stored) == f"about {timedelta(seconds=60 * 12 - stored)}"


def test_a_new_name_or_a_usual_setting_solves_nothing_and_a_new_value_only_itself():
    run(methods=["slnr", {"method": "mine.py:fade", "step": [0.5]}])
    methods = [
        {"method": "slnr", "name": "other", "power": "see"},
        {"method": "mine.py:fade", "name": "renamed", "step": [0.5, 0.7]},
    ]
    assert [task.settings for task in schedule(methods=methods).unsolved] == [{"step": 0.7}]


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"method": "slnr", "power": "most"}, "power.*see.*sum_secrecy.*equal"),
        ({"method": "slnr", "powr": "equal"}, r"did you mean power\?"),
        ({"method": "see", "power": "equal"}, "see has no setting 'power'"),
        ([{"method": "see", "starts": [1, 0]}], "see.starts has the value 0.*at least 1"),
        ({"method": "see", "streams": 2}, "streams holds for all methods"),
        ({"name": "nameless"}, "say which method"),
        ({"method": "slnr", "name": "see"}, "'see': it and a built-in method share a name"),
        (["slnr", {"method": "slnr", "power": "equal"}], "share a name.*name: slnr_2"),
        ({"method": "mine.py:fade", "stepp": 1}, r"did you mean step\?"),
        ({"method": "mine.py:fade", "step": []}, "at least one value"),
        ("mine.py:busy", "needs a value for its setting 'spin'"),
        ("mine.py:clashing", r"records streams.*record\(my_streams"),
    ],
)
def test_a_bad_method_gets_one_line_in_planning(methods, message):
    with pytest.raises(CampaignError, match=message) as caught:
        make_plan(TINY | {"methods": methods})
    assert "\n" not in str(caught.value)


def test_settings_reach_a_function_as_they_were_written():
    seen = []
    text = "{n: '18446744073709551615', eps: '1e-3', top: .inf, taps: [[1, 2]], more: {a: [off]}}"
    keys = yaml.load(text, yaml.BaseLoader)
    item = keys | {"method": lambda channels, problem, **settings: seen.append(settings)}
    rows = secbf.sweep(TINY | {"methods": item, "draws": 1})
    assert seen == [
        {"n": 2**64 - 1, "eps": 0.001, "top": np.inf, "taps": [1, 2], "more": {"a": ["off"]}}
    ]
    assert rows.taps.tolist() == ["[1, 2]"]


def test_a_clash_that_only_running_shows_stops_the_first_draw():
    with pytest.raises(CampaignError, match="records streams"):
        run(methods="mine.py:sly")
    assert not Path("results/jobs/solutions").exists()


pairs = st.lists(st.tuples(st.integers(1, 3), st.integers(1, 3)), min_size=1, max_size=4)


@given(pairs, pairs, st.lists(st.integers(1, 2), min_size=1, max_size=3))
def test_the_grid_is_the_product_of_the_distinct_tied_pairs(antennas, others, streams):
    tx, eve = map(list, zip(*antennas, strict=True))
    gains, levels = map(list, zip(*others, strict=True))
    keys = TINY | {"tx_antennas": tx, "eve_antennas": eve, "streams": streams}
    keys["methods"] = ["see", {"method": "mine.py:fade", "step": levels}]
    keys["channel"] = {"eve_gain_db": gains}
    keys["together"] = [["tx_antennas", "eve_antennas"], ["step", "channel.eve_gain_db"]]
    config = validate(keys)
    assert validate(config.written()) == config
    study = Study.of(config, keys)
    names = ("method", "streams", "tx_antennas", "eve_antennas", "eve_gain_db", "step")
    expected = [
        (method, count, *pair, *other)
        for method, own in (("see", [(gain, None) for gain in gains]), ("fade", others))
        for count, pair, other in itertools.product(*map(dict.fromkeys, (streams, antennas, own)))
    ]
    assert [tuple(point[name] for name in names) for point in study.points()] == expected
    assert study.count() == len(expected)


def test_the_study_keeps_the_units_given_and_the_noise_used():
    keys = {"p_max_db": ["20 dBm", 3], "circuit_power_db": "500 mW", "noise_figure_db": 5}
    keys |= {"noise_density_dbm_hz": -174, "bandwidth_hz": [1e6, 1e7], "methods": "mrt"}
    study = Study.stored(json.loads(json.dumps(make_plan(TINY | keys)[0].about)))
    assert study.units == {"p_max_db": "dBm", "circuit_power_db": "W"}
    assert study.noise == {"noise_db": [-139, -129], "eve_noise_db": [-139, -129]}
    assert study.methods["mrt"].fixed == {"power": "see"}
