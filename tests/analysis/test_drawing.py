from pathlib import Path

import matplotlib.image
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from secbf.analysis.figures.style import METHOD_LOOKS, method_looks
from secbf.analysis.labels import METHOD_LABELS
from secbf.analysis.plotting import draw_figure
from secbf.methods.registry import METHODS
from tests.analysis.fabricated import config_with, draw, fabricate, figures_of, store

SPREAD = np.linspace(1, 2, 40)
QUARTER_OUT = np.where(np.arange(40) % 4 == 0, np.nan, SPREAD)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stored(see_of=lambda point: QUARTER_OUT, mine=None, **keys):
    cells = {"method": "see", "streams": 3, "p_max_db": [0, 10]} | keys
    tables = fabricate(Path(), see_of, config=config_with(mine=mine) if mine else {}, **cells)
    return figures_of(tables).all(), tables


def drawn(name, *arguments, **keys):
    charts, tables = stored(*arguments, **keys)
    return draw(charts[name], tables)


def test_the_table_holds_exactly_the_points_and_bands_drawn():
    figure, table = drawn(
        "see_vs_pmax_d3",
        lambda point: QUARTER_OUT * (point["p_max_db"] + len(point["method"])),
        method=["see", "ee"],
        p_max_db=[10, 0, 5],
    )
    (axes,) = figure.axes
    for method, line, band in zip(["see", "ee"], axes.lines, axes.collections, strict=True):
        rows = table[table["method"] == method]
        values = np.outer(np.array([0, 5, 10]) + len(method), np.nan_to_num(QUARTER_OUT))
        low, high = stats.ttest_1samp(values, 0, axis=1).confidence_interval()
        assert np.array_equal(line.get_xydata(), rows[["p_max_db", "see_mean"]])
        expected = np.transpose([values.mean(axis=1), low, high])
        assert np.allclose(rows[["see_mean", "see_ci_low", "see_ci_high"]], expected)
        assert set(band.get_paths()[0].vertices[:, 1]) == {*rows.see_ci_low, *rows.see_ci_high}
    assert "(dB)" in axes.get_xlabel()
    assert "(bit/s/Hz/W)" in axes.get_ylabel()


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("outage_vs_pmax", "outage", 0.25),
        ("power_vs_pmax", "transmit_power_mean", 10 * np.nanmean(QUARTER_OUT)),
        ("rate_vs_see", "sum_secrecy_rate_mean", 10 * np.nansum(QUARTER_OUT) / 40),
    ],
)
def test_each_quantity_treats_outage_as_documented(name, column, expected):
    assert drawn(name)[1][column].tolist() == pytest.approx([expected] * 2)


def test_the_distribution_is_the_empirical_one_with_outage_at_zero():
    _, table = drawn("see_distribution")
    expected = stats.ecdf(np.nan_to_num(QUARTER_OUT)).cdf
    assert np.allclose(table[["see", "share"]].T, [expected.quantiles, expected.probabilities])
    assert set(table["p_max_db"]) == {10}


def test_an_inapplicable_method_is_named_and_not_drawn():
    figure, table = drawn("outage_vs_pmax", method=["see", "zf"], streams=[3, 4])
    assert [len(axes.lines) for axes in figure.axes] == [2, 1]
    assert table.query("method == 'zf' and streams == 4").empty
    note = figure.get_supxlabel().replace("\n", " ")
    assert "Not applicable: Zero-forcing at $d$ = 4." in note


def test_failed_draws_and_empty_points_are_declared():
    figure, table = drawn(
        "power_vs_pmax",
        lambda point: QUARTER_OUT if point["p_max_db"] else np.nan,
        unsolved="failed",
    )
    assert table["p_max_db"].tolist() == [10]
    note = figure.get_supxlabel().replace("\n", " ")
    assert "counted as outage: 50." in note
    assert "no draw was solved: 1." in note


def test_a_method_keeps_its_look_and_needs_no_colour_to_be_told_apart():
    alone, second = (
        drawn("see_vs_pmax_d3", method=methods)[0].axes[0].lines[-1]
        for methods in (["ee"], ["zf", "ee"])
    )
    assert (alone.get_color(), alone.get_marker()) == (second.get_color(), second.get_marker())


def test_every_method_has_a_label_and_a_look_of_its_own():
    assert METHODS.keys() <= METHOD_LABELS.keys() == METHOD_LOOKS.keys()
    for feature in ("color", "marker", "linestyle"):
        assert len({look[feature] for look in method_looks([]).values()}) == len(METHOD_LOOKS)


def test_a_look_follows_the_name_and_yields_only_to_stay_apart_in_grey():
    names = [f"method_{index}" for index in range(24)]
    together = method_looks(names)
    assert len({(look["marker"], look["linestyle"]) for look in together.values()}) == len(together)
    assert together == method_looks(names[::-1])
    pairs = [(one, other) for one in names for other in names if one != other]
    kept = [method_looks(pair)[pair[0]] == method_looks(pair[:1])[pair[0]] for pair in pairs]
    assert np.mean(kept) > 0.98


def test_a_users_method_has_its_name_and_one_look_in_every_figure():
    mine = {"x": "p_max_db", "filter": {"method": "second"}}
    charts, tables = stored(mine=mine, method=["_first", "see", "second"])
    together, alone = (draw(charts[name], tables)[0] for name in ("outage_vs_pmax", "mine"))
    labels = [text.get_text() for text in together.legends[0].texts]
    assert labels == ["_first", "SEE design", "second"]
    assert together.axes[0].lines[2].get_color() == alone.axes[0].lines[0].get_color()


def test_secrecy_outage_counts_missed_floors_and_missing_solutions():
    mine = {"x": "eve_error", "y": "secrecy_outage", "hue": "trust_estimate"}
    figure, table = drawn(
        "mine", mine=mine, p_max_db=0, eve_error=[0, 0.5], trust_estimate=[False, True]
    )
    expected = stats.binomtest(25, 40).proportion_ci(method="wilson")  # 10 unsolved, and 15 missed
    columns = ["secrecy_outage", "secrecy_outage_ci_low", "secrecy_outage_ci_high"]
    assert np.allclose(table[columns], [25 / 40, *expected])
    labels = [text.get_text() for text in figure.legends[0].texts]
    assert labels == ["Allows for the error", "Trusts the estimate"]


def test_convergence_holds_ended_runs_and_leaves_out_unsolved_draws():
    runs = {(1, 0): [1, 4], (1, 1): [3, 5, 6], (0, 0): [1, 2], (0, 1): [3, 4], (0, 2): [9, 9]}
    runs[1, 2] = [np.nan]
    rows = [
        ("see", 10, draw, fast, step, "failed" if np.isnan(value) else "converged", value, True)
        for (fast, draw), values in runs.items()
        for step, value in enumerate(values)
    ]
    columns = ["method", "p_max_db", "draw", "accelerated", "step", "status", "objective"]
    store(Path("convergence.parquet"), pd.DataFrame(rows, columns=[*columns, "per_watt"]))
    figure, table = drawn("convergence")
    curves = table.groupby("curve")["objective_mean"].agg(list).to_dict()
    assert curves == {"see": [2, 4.5, 5], "plain": [2, 3]}
    assert figure.axes[0].get_ylabel() == "Objective (bit/s/Hz/W)"
    assert "counted as outage: 1." in figure.get_supxlabel().replace("\n", " ")


def test_an_empty_figure_is_skipped_but_never_left_with_an_earlier_runs_numbers():
    charts, tables = stored()
    store(Path("convergence.parquet"), pd.DataFrame({"draw": []}))
    assert draw_figure("a", charts["convergence"], tables, ".", asked=False) == "empty"
    assert not Path("a.pdf").exists()
    Path("a.csv").write_text("method\nsee\n")
    assert draw_figure("a", charts["convergence"], tables, ".", asked=False) == ""
    assert pd.read_csv("a.csv").empty


@pytest.mark.parametrize(
    "keys",
    [
        {"draws": 1, "p_max_db": 0},
        {"p_max_db": ["[0, 1, 2]", "5"]},
        {"method": "zf", "streams": [3, 4]},
        {"eve_antennas": list(range(13)), "users": [1, 2, 3]},
    ],
)
@pytest.mark.parametrize("see", [1.0, np.nan])
def test_built_in_figures_follow_any_grid(keys, see):
    charts, tables = stored(lambda point: see, **{"p_max_db": 0} | keys)
    for name in charts.keys() - {"convergence"}:
        figure, table = draw(charts[name], tables)
        lines = [line for axes in figure.axes for line in axes.lines]
        assert sum(len(line.get_xdata()) for line in lines) == len(table)


def test_with_one_power_limit_built_in_curves_follow_the_longest_sweep():
    grid = {"p_max_db": 0, "users": [1, 2], "eve_error": [0.5, 0.0, 1.0], "tag": list("abcd")}
    charts, tables = stored(lambda point: 2 - point["eve_error"], **grid)
    figure, _ = draw(charts["see_vs_pmax_d3"], tables)
    assert len(figure.axes) == 8
    assert figure.axes[-1].get_xlabel() == "Eavesdropper error"
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[0, 2], [0.5, 1.5], [1, 1]]
    assert set(draw(charts["see_distribution"], tables)[1]["eve_error"]) == {1}


def test_built_in_curves_follow_one_arm_of_a_tied_cross():
    grid = {"p_max_db": 0, "users": [1, 2, 2, 2], "eve_error": [0.5, 0.5, 0.0, 1.0]}
    charts, tables = stored(lambda point: 1, together=[["users", "eve_error"]], **grid)
    figure, table = draw(charts["see_vs_pmax_d3"], tables)
    assert (len(figure.axes), set(table["users"]), table["eve_error"].nunique()) == (1, {2}, 3)


def test_a_long_title_breaks_between_settings_and_a_negative_see_is_explained():
    figure, _ = drawn("see_vs_pmax_d3", lambda point: -1, noise_streams=[0, 2], eve_error=[0, 0.5])
    assert figure.axes[1].get_title() == "No artificial noise,\nEavesdropper error = 0.5"
    assert "more leaks than" in figure.get_supxlabel().replace("\n", " ")


def test_positions_read_as_coordinates_that_no_line_break_splits():
    places = ["[[20, -5]]", "[[120, 20, 1.5], [100, -30, 1.5]]"]
    figure, _ = drawn("see_vs_pmax_d3", eve_positions_m=places)
    one, two = (axes.get_title() for axes in figure.axes)
    assert one.replace("\n", " ") == "Eavesdropper at (20, −5) m"
    assert all(part in two for part in ("\n", "(120, 20, 1.5)", "(100, −30, 1.5) m"))


def test_the_files_are_one_column_wide_with_embedded_truetype_fonts():
    figure = {"x": "method", "y": "bits_per_joule", "hue": "streams"}
    grid = {"method": ["see", "zf"], "streams": [3, 4], "p_max_db": 0, "bandwidth_hz": 1e6}
    charts, tables = stored(lambda point: SPREAD, figure, **grid)
    draw_figure("a", charts["mine"], tables, ".", asked=True)
    pdf = Path("a.pdf").read_bytes()
    assert b"/MediaBox [ 0 0 252 " in pdf
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert b"/Subtype /Image" not in pdf
    assert matplotlib.image.imread("a.png").shape[1] == 3.5 * 300
    assert pd.read_csv("a.csv")["bits_per_joule_mean"].tolist() == pytest.approx([15] * 3)
