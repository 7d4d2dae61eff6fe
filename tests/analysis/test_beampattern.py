"""Beampatterns and probes' powers, against a beam whose pattern is known in closed form."""

import re

import numpy as np
import pandas as pd
import pytest

import secbf
from secbf.analysis.figures.catalogue import Catalogue
from secbf.analysis.plotting import draw_figure
from secbf.analysis.tables import Tables
from tests.analysis.fabricated import config_with, grid_with, legend_of, note_of, store

N = 4
SYSTEM = {"users": 1, "tx_antennas": N, "rx_antennas": 1, "eve_antennas": 0, "streams": 1}
SYSTEM |= {"p_max_db": "30 dBm", "circuit_power_db": 0, "min_rate_bits": None, "draws": 8}


def steered(channels, problem):
    """1 W toward 30°, in the draws that it does not give up."""
    if channels.users.real.sum() < 1:
        return np.exp(0.5j * np.pi * np.arange(N)).reshape(1, N, 1) / np.sqrt(N)


def array_factor(degrees):
    turns = np.outer(0.5 - np.sin(np.radians(degrees)), np.arange(N))
    return np.abs(np.exp(1j * np.pi * turns).sum(axis=1)) ** 2 / N


@pytest.fixture(scope="module")
def rows():
    channel = {"probe_angle_deg": {"per_probe": [30, -170]}}
    floors = [None, {"per_probe": ["30 dBm", None]}]
    config = SYSTEM | {"methods": [steered], "channel": channel, "min_probe_power_db": floors}
    return secbf.sweep(config)


def patterns(rows):
    return rows.attrs["secbf"].table("beampatterns").to_pandas()


@pytest.mark.parametrize("read", [lambda rows: rows, patterns])
def test_the_curve_is_the_array_factor_and_the_probes_are_marked(rows, read):
    figure = secbf.figure(read(rows), kind="beampattern", y="power", hue="min_probe_power_db")
    curve, _, *rules = figure.axes[0].lines
    assert curve.get_ydata() == pytest.approx(array_factor(curve.get_xdata()), abs=1e-9)
    assert [rule.get_xdata()[0] for rule in rules] == [-10, 30]
    assert legend_of(figure)[::2] == ["No probe floor", "Probe's angle"]
    unsolved = rows["see"].isna().sum()
    assert unsolved
    assert f"left out for lack of a solution: {unsolved}." in note_of(figure)
    assert "intervals" not in note_of(figure)


def test_decibels_follow_the_configs_unit_and_exact_nulls_are_cut_off(rows):
    figure = secbf.figure(rows, kind="beampattern", hue="min_probe_power_db")
    (axes,), peak = figure.axes, 30 + 10 * np.log10(N)
    assert axes.get_ylabel().endswith("(dBm)")
    assert axes.lines[0].get_ydata().max() == pytest.approx(peak)
    assert axes.get_ylim()[0] == pytest.approx(peak - 50)
    assert legend_of(figure)[1] == "Probe floor = [30, none] dBm"


def test_a_probes_power_is_the_mean_of_the_solved_draws(rows):
    (axes,) = secbf.figure(rows, x="min_probe_power_db", y="probe_power_1").axes
    assert axes.get_ylabel() == "Power at probe 1 (W)"
    assert axes.lines[0].get_ydata() == pytest.approx(array_factor([-10, -10]))


def test_stored_tables_give_the_built_in_figure_in_pgfplots(rows, tmp_path):
    about = dict(rows.attrs["secbf"])
    store(tmp_path / "draws.parquet", rows, **about)
    store(tmp_path / "beampatterns.parquet", patterns(rows), **about)
    tables = Tables(tmp_path)
    figure = Catalogue(tables.grid, tables.config)["beampattern"]
    draw_figure("a", figure, tables, tmp_path, asked=True, tex=True)
    points = pd.read_csv(tmp_path / "a.csv")
    assert points["power"].to_numpy() == pytest.approx(array_factor(points["angle_deg"]), abs=1e-9)
    source = (tmp_path / "a.tex").read_text()
    assert set(re.findall(r"\{\s+\((\S+),\S+\) \(\1,\S+\)\}", source)) == {"-10", "30"}
    assert not re.search(r"\b(inf|nan)\b", source)


def test_a_design_that_sends_nothing_has_no_decibels_and_the_note_says_so():
    rows = secbf.sweep(SYSTEM | {"methods": ["min_power"], "channel": {"probes": 1}, "draws": 1})
    figure = secbf.figure(rows, kind="beampattern")
    assert not figure.axes[0].lines
    assert "cannot show, such as 0: 361." in note_of(figure)


def test_rows_that_lack_some_draws_have_no_beampattern(rows):
    with pytest.raises(ValueError, match="mean over all draws"):
        secbf.figure(rows.query("draw < 4"), kind="beampattern", hue="min_probe_power_db")


@pytest.mark.parametrize(
    ("cells", "keys", "message"),
    [
        ({}, {"kind": "beampattern"}, "add one, as in channel: {probe_angle_deg: 0}"),
        ({"probes": 1}, {"kind": "beampattern", "x": "streams"}, "move streams to hue"),
        ({"probes": 1}, {"kind": "beampattern", "y": "see"}, "no value by angle"),
        ({"probes": 1}, {"x": "method", "y": "probe_power"}, "write probe_power_0"),
        ({"probe_angle_deg": "[0, 9]"}, {"x": "method", "y": "probe_power_2"}, "there are 2"),
    ],
)
def test_a_slip_is_found_before_any_solve(cells, keys, message):
    with pytest.raises(ValueError, match=message):
        Catalogue(grid_with(p_max_db=0, streams=3, **cells), config_with(mine=keys))["mine"]
