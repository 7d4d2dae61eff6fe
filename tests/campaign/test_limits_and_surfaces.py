"""Weights, further limits, probes and surfaces, from the config to the tables and back."""

import os

import numpy as np
import pandas as pd
import pytest

import secbf
from secbf.campaign import read_metadata
from secbf.campaign.config.reading import validate
from secbf.campaign.errors import CampaignError
from secbf.campaign.jobs import stages
from secbf.campaign.plan import resources
from secbf.campaign.plan.building import make_plan
from secbf.campaign.store import layout
from tests.campaign.in_process import SIZE, run, schedule
from tests.workflow.harness import TINY

MINE = """
import numpy as np

def matched(channels, problem):
    size = channels.dimensions
    heard = channels.users[:, :, 0].conj()  # (B, D, N)
    V = np.concatenate(heard, axis=-1) if size.joint else heard[channels.serving, range(size.users)]
    V = (V / np.linalg.norm(V))[..., None]
    return V
"""
FREE = {"min_rate_bits": None}


@pytest.fixture(autouse=True)
def own_method(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)


def plan(**keys):
    return make_plan(TINY | keys, {})[0]


def problems(**keys):
    return [point.task.problem for point in plan(**keys).points]


@pytest.mark.parametrize(
    ("written", "weights"),
    [
        ([3, 1], [(3, 1)]),
        (["3", "1"], [(3, 1)]),
        ({"per_user": [3, 1]}, [(3, 1)]),
        ([[1, 2], [2, 1]], [(1, 2), (2, 1)]),
        ([None, [2, 1]], [None, (2, 1)]),
        ([1, {"per_user": [2, 1]}], [None, (2, 1)]),
        ("null", [None]),
    ],
)
def test_a_list_of_weights_is_one_value(written, weights):
    assert [problem.weights for problem in problems(weights=written)] == weights


def test_limits_take_units_null_and_one_value_for_each():
    keys = {
        "channel": {"probes": 2},
        "antenna_max_db": ["1 W", {"per_antenna": [0, 10, None, "inf"]}],
        "min_probe_power_db": [{"per_probe": ["30 dBm", None]}, "0 W"],
        "max_probe_power_db": [{"per_probe": [None, -10]}, None],
        "together": ["antenna_max_db", "min_probe_power_db", "max_probe_power_db"],
    }
    first, second = problems(**keys)
    assert (first.antenna_max, second.antenna_max) == (1, (1, 10, np.inf, np.inf))
    assert (first.min_probe_power, first.max_probe_power) == ((1, 0), (np.inf, 0.1))
    assert not second.limits_probes
    study = plan(**keys).study
    assert study.scenario["min_probe_power_db"] == ["[0, null]", None]
    assert study.units == {"antenna_max_db": "W", "min_probe_power_db": "dBm"}
    config = validate(TINY | keys | {"weights": [3, 1]})
    assert validate(config.written()).scenario == config.scenario


TARGET = {"channel": {"probe_angle_deg": 30}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"weights": [1, 0]}, "weights has the value .*above 0"),
        ({"weights": 2}, r"one weight for each user, as in \[3, 2, 1\]"),
        ({"weights": [3, 2, 1]}, "weights has the 3 per-user values .* users is 2"),
        ({"antenna_max_db": {"per_antenna": [0] * 3}}, "3 per-antenna .* tx_antennas is 4"),
        ({"min_probe_power_db": 0}, "no probes: add one, as in channel"),
        (TARGET | {"max_probe_power_db": {"per_probe": [0, 1]}}, "2 per-probe .* probes is 1"),
        (TARGET | {"min_probe_power_db": 3, "max_probe_power_db": 0}, "db 3, is above its ceiling"),
        (TARGET | {"min_probe_power_db": [[0, 1]]}, "per_probe"),
        ({"channel": {"probes": [{"angle_deg": 3}]}}, "give their number, and probe_angle_deg"),
        ({"surface_elements": 10**6}, "at most 16,384"),
        ({"surface_elements": 16384, "tx_antennas": 256}, "coefficients a draw.*elements"),
        ({"surface_elements": 4, "phase_bits": 0}, "at least 1"),
        ({"surface_elements": 4, "engine": "cvxpy"}, "cvxpy engine cannot optimise"),
        ({"surface_elements": 4, "eve_error": 0.1}, "uncertain eavesdropper behind a surface"),
        (
            {"surface_elements": 4, "methods": [{"method": "mrt", "phases": "optimised"}]},
            "cannot optimise",
        ),
        ({"channel": {"blocked": "some"}}, "channel.blocked .*choose from users, eavesdroppers"),
        ({"channel": {"incoming": "T"}}, "an option for a channel file"),
        ({"channel": {"surface_position_m": 1}}, "place it with surface_x_m"),
        ({"transmitters": 5}, "cannot serve 2 users.*joint"),
    ],
)
def test_a_slip_is_one_line_before_any_work(keys, message):
    with pytest.raises(CampaignError, match=message) as caught:
        plan(**keys)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    "keys",
    [
        {"phase_bits": 2},
        {"channel": {"surface_tx_gain_db": 2}},
        {"methods": [{"method": "see", "phases": "random"}]},
    ],
)
def test_a_forgotten_surface_is_pointed_out(keys):
    (notice,) = make_plan(TINY | keys, {})[1]
    assert notice.endswith("is for a surface, but there is none: set surface_elements.")


def test_what_a_surface_rules_out_leaves_the_other_points():
    methods = ["see", {"method": "see", "name": "off", "phases": False}]
    points = plan(methods=methods, surface_elements=[0, 4], eve_error=0.1).points
    assert [bool(point.task) for point in points] == [True, False, True, True]
    assert points[0].task is points[2].task is points[3].task


def test_probes_reach_the_tables_and_the_beampattern():
    keys = FREE | {
        "methods": ["mine.py:matched"],
        "transmitters": 3,
        "joint": True,
        "channel": {"probe_angle_deg": {"per_probe": [-20, 45]}, "probes": [2, 3]},
    }
    rows = run(**keys, chunk_size=3)
    assert rows.probe_power_2.isna().tolist() == [True] * 4 + [False] * 4
    assert read_metadata(layout.DRAWS)["units"]["probe_power_1"] == "W"
    steering = np.exp(-1j * np.pi * np.sin(np.radians(45)) * np.arange(4))
    for _, row in rows.iterrows():
        channels, problem, V = secbf.read_design(row)
        assert row.probe_power_1 == pytest.approx(np.sum(abs(np.tile(steering, 3) @ V) ** 2))
        assert row.see == pytest.approx(secbf.evaluate(channels, problem, V).see)

    patterns = pd.read_parquet(layout.BEAMPATTERNS)
    toward = patterns.query("probes == 3").set_index("angle_deg").power
    assert toward[-20] == pytest.approx(rows.probe_power_0.mean())
    assert toward[45] == pytest.approx(rows.probe_power_1.mean())
    swept = secbf.sweep(TINY | keys)
    pd.testing.assert_frame_equal(swept, rows)
    pd.testing.assert_frame_equal(swept.attrs["secbf"].table("beampatterns").to_pandas(), patterns)

    assert not [name for name in run(methods=keys["methods"]) if "probe" in name]
    assert not os.path.exists(layout.BEAMPATTERNS)


def test_the_beampattern_counts_artificial_noise_and_only_solved_draws():
    keys = {"methods": ["null_space_noise"], "noise_streams": 1, "transmitters": 1, "users": 1}
    rows = secbf.sweep(TINY | keys | TARGET | {"draws": 8, "min_rate_bits": [3.5, 99]})
    patterns = rows.attrs["secbf"].table("beampatterns").to_pandas().query("angle_deg == 30")
    by_floor = rows.groupby("min_rate_bits").probe_power_0
    assert 0 < by_floor.count()[3.5] < 8
    assert patterns.solved.tolist() == by_floor.count().tolist()
    np.testing.assert_allclose(patterns.power, by_floor.mean())


@pytest.mark.parametrize("kept", [True, False])
def test_a_surfaces_row_can_be_scored_again(kept):
    methods = [
        "see",
        {"method": "see", "name": "coarse", "phase_bits": 1},
        {"method": "see", "name": "plain", "phases": ["random", "off"]},
        "mrt",
    ]
    keys = {"surface_elements": [3, 6], "element_power_db": "100 mW", "draws": 2, "seed": 5}
    rows = run(**FREE, **keys, methods=methods, keep_beamformers=kept)
    random = {}
    for _, row in rows.query("draw == 1").iterrows():
        design = secbf.read_design(row)
        elements = 0 if row.phases == "off" else row.surface_elements
        assert design.phases.shape == (elements,)
        assert design.problem.circuit_power == pytest.approx(1 + 0.1 * elements)
        assert secbf.evaluate(*design).see == pytest.approx(row.see)
        if row.method == "coarse":
            assert set(design.phases) <= {0, np.pi}
        if row.method == "mrt" or row.phases == "random":
            np.testing.assert_array_equal(design.phases[:3], random.setdefault(1, design.phases))
    without = secbf.sweep(TINY | FREE | {"draws": 2, "seed": 5})
    assert rows.query("phases == 'off'").see.tolist() == without.see.tolist() * 2
    with pytest.raises(CampaignError, match="has p_max_db=77, but these results have"):
        secbf.read_design(dict(row) | {"p_max_db": 77})


def test_all_at_once_a_campaign_keeps_the_limits_and_a_sweep_gives_its_rows_and_traces():
    keys = {
        "methods": ["max_min", "min_power"],
        "draws": 3,
        "weights": [2, 1],
        "transmitters": 3,
        "joint": True,
        "tx_antennas": 2,
        "noise_streams": 1,
        "antenna_max_db": "4 W",
        "min_probe_power_db": {"per_probe": ["3 W", None]},
        "max_probe_power_db": {"per_probe": [None, "1 W"]},
        "surface_elements": 3,
        "channel": {"probes": 2, "probe_angle_deg": 20},
    }
    rows = run(**keys, chunk_size=2)
    assert rows.see.notna().all()
    assert (rows.probe_power_0 > 3 - 1e-5).all()
    assert (rows.probe_power_1 < 1 + 1e-5).all()
    for _, row in rows.iterrows():
        design = secbf.read_design(row)
        sent = np.concatenate([design.beamformers, design.noise_beamformers])
        assert (abs(sent) ** 2).sum(axis=(0, 2)).max() < 4 + 1e-5
        least = min(secbf.evaluate(*design).secrecy_rates / [2, 1])
        wanted = least if row.method == "max_min" else np.sum(abs(sent) ** 2)
        assert row.objective == pytest.approx(wanted)

    swept = secbf.sweep(TINY | keys)
    pd.testing.assert_frame_equal(swept, rows)
    steps = swept.attrs["secbf"].table("convergence").to_pandas().query("accelerated == 1")
    assert steps.groupby("method").unit.first().tolist() == ["bit/s/Hz", "W"]
    runs = steps.groupby(["method", "draw"]).objective
    assert (runs.last() > runs.first())["max_min"].all()
    assert (runs.last() < runs.first())["min_power"].all()
    assert runs.last()["min_power"].mean() == pytest.approx(rows.objective[3:].mean(), rel=0.5)


def test_a_file_gives_its_surface_and_takes_probes():
    channels = secbf.generate_channels(4, **SIZE, surface_elements=6)
    arrays = {"users": channels.users, "eavesdroppers": channels.eavesdroppers}
    np.savez("ris.npz", **arrays, **channels.surface.arrays)
    keys = TINY | FREE | {"methods": ["mrt"], "surface_elements": [0, 2, 6]}
    settings = {"probe_angle_deg": [0, 30], "blocked": [False, "eavesdroppers"]}
    made = secbf.sweep(keys | {"channel": settings})
    read = secbf.sweep(keys | {"channel": {"file": "ris.npz"} | settings})
    pd.testing.assert_frame_equal(read, made)
    assert plan(channel={"file": "ris.npz"}).axes["surface_elements"] == [6]
    with pytest.raises(CampaignError, match="has 6 surface elements, not 7"):
        plan(channel={"file": "ris.npz"}, surface_elements=7)


def test_batches_of_a_large_surface_stay_small():
    (task,) = plan(surface_elements=4096, draws=10**4).tasks
    size = task.known.dimensions
    assert 16 * 4096 * 14 * resources.batch_size(size) <= resources.BATCH_BYTES
    assert task.seconds > 10 * plan(surface_elements=64).tasks[0].seconds


def test_a_methods_own_phase_bits_replace_the_configs():
    free = {"method": "see", "name": "free", "phase_bits": None}
    tasks = plan(methods=["see", free], surface_elements=4, phase_bits=[1, 2]).tasks
    assert [task.problem.phase_bits for task in tasks] == [1, 2, None]


def test_a_functions_swept_phases_may_hold_yamls_false():
    methods = [{"method": "mine.py:matched", "phases": ["random", False]}]
    made = plan(methods=methods, surface_elements=4, timeout_s=float("inf"))
    assert made.axes["phases"] == ["random", "off"]
    assert made.config["timeout_s"] is None


def test_no_and_off_are_false_for_a_users_flags():
    seen = []

    def model(rng, size, *, shadowed=True):
        seen.append(shadowed)
        return secbf.generate_channels(1, **SIZE)[0]

    def method(channels, problem, *, warm=True, mode="on"):
        seen.extend([warm, mode])

    methods = [{"method": method, "warm": "no", "mode": "off"}]
    secbf.sweep(TINY | {"methods": methods, "channel": {"model": model, "shadowed": "Off"}})
    assert set(seen) == {False, "off"}


def test_a_downlink_is_sized_by_its_channels_span_unless_each_antenna_has_a_limit():
    def seconds(**keys):
        return plan(methods="see", transmitters=1, **keys).tasks[0].seconds

    assert seconds(tx_antennas=256) < 5 * seconds(tx_antennas=32)
    assert seconds(tx_antennas=256, antenna_max_db=0) > 50 * seconds(tx_antennas=256)


def test_each_method_says_what_its_objective_is():
    units = plan(methods=["see", "max_min", "min_power"]).about["objective_units"]
    assert units == {"see": "bit/s/Hz/W", "max_min": "bit/s/Hz", "min_power": "W"}
    methods = [{"method": "slnr", "power": "equal"}, {"method": "mrt", "power": ["see", "equal"]}]
    assert plan(methods=methods).objective_units == {"slnr": "bit/s/Hz", "mrt": ""}


def test_a_models_settings_may_have_names_that_secbf_took_later():
    def model(rng, size, *, sum_rate, failed, weights, surface_elements, blocked):
        H = rng.normal(size=(2, 2, 2, 4)) * sum_rate * weights
        return secbf.Channels(H, rng.normal(size=(2, 2, 4)))

    settings = {"sum_rate": [1, 2], "failed": 7, "weights": [1, 3], "surface_elements": 9}
    channel = {"model": model, "blocked": True} | settings
    keys = {"methods": ["mrt"], "channel": channel, "together": ["sum_rate", "weights"]}
    rows = secbf.sweep(TINY | FREE | keys)
    assert rows.sum_rate_setting.tolist() == [1] * 4 + [2] * 4
    assert (rows.sum_rate > 0).all()
    assert (rows.failed == 7).all()
    summary = rows.attrs["secbf"].table("summary").to_pandas()
    assert summary[["failed_setting", "failed", "weights"]].values.tolist() == [
        [7, 0, 1],
        [7, 0, 3],
    ]


def test_a_sweep_survives_a_crash_as_a_campaign_does(tmp_path):
    (tmp_path / "bad.py").write_text("import os\ndef crash(channels, problem): os._exit(3)")
    for method, guarded in [("bad.py:crash", None), (lambda *_: os._exit(3), True)]:
        with pytest.warns(RuntimeWarning, match="rows failed"):
            rows = secbf.sweep(TINY | {"methods": [method], "draws": 1}, guarded=guarded)
        assert "exit code 3" in rows.reason[0]


def test_a_function_that_turns_slow_is_stored_after_each_slow_draw(monkeypatch):
    slow = """
import time

def turning(channels, problem, calls=[]):
    calls.append(None)
    if len(calls) > 20:
        time.sleep(0.06)
    return matched(channels, problem)
"""
    with open("mine.py", "a") as file:
        file.write(slow)
    monkeypatch.setattr(stages, "SECONDS_PER_FILE", 0.05)
    keys = FREE | {"methods": ["mine.py:turning"], "draws": 40}
    rows = run(**keys)
    assert rows.draw.tolist() == list(range(40))
    assert (rows.status == "feasible").all()
    (task,) = schedule(**keys).plan.tasks
    assert max(map(len, task.solutions.files())) <= 21
