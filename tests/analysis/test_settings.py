"""Figures and comparisons of a study with tied keys and a method's swept setting."""

import numpy as np
import pandas as pd
import pytest

import secbf
from secbf.analysis.figures.catalogue import Catalogue
from secbf.analysis.method_pairs import write_comparisons
from secbf.analysis.plotting import compose
from secbf.campaign.config.study import Entry
from secbf.campaign.errors import CampaignError
from tests.analysis.fabricated import config_with, draw, fabricate, figures_of, legend_of, note_of

SPREAD = np.linspace(0.5, 1.5, 40)
STUDY = {
    "method": ["mix", "slnr", "tuned"],
    "entries": {
        "mix": Entry("f.py:mix", {}, {"alpha": [1.0, 0.1]}),
        "slnr": Entry("slnr", {"power": "see"}, {}),
        "tuned": Entry("slnr", {"power": "sum_secrecy"}, {}),
    },
    "p_max_db": [-10.0, 0.0],
    "streams": 3,
    "tx_antennas": [8, 16],
    "eve_antennas": [2, 4],
    "together": [["tx_antennas", "eve_antennas"]],
    "units": {"p_max_db": "dBm"},
}
HELD = {"p_max_db": "30 dBm", "eve_antennas": 2}
BY_POWER = {"x": "p_max_db", "hue": "method", "filter": {"tx_antennas": 8, "alpha": 1}}


def mean_see(point):
    own = point["alpha"] or len(point["method"])
    return own + point["tx_antennas"] + point["p_max_db"] / 10


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    return fabricate(tmp_path_factory.mktemp("study"), lambda p: mean_see(p) * SPREAD, **STUDY)


def declared(tables, name="mine", **keys):
    return draw(Catalogue(tables.grid, config_with(**{name: keys}))[name], tables)


def points(axes):
    return [line.get_xydata().round(9).tolist() for line in axes.lines]


def test_methods_without_the_setting_are_level_lines(tables):
    figure, _ = declared(tables, x="alpha", filter=HELD)
    assert points(figure.axes[0]) == [
        [[0.1, 8.1], [1, 9]],
        [[0.1, 12], [1, 12]],
        [[0.1, 13], [1, 13]],
    ]
    assert legend_of(figure) == ["mix", "SLNR", "tuned"]
    assert note_of(figure).startswith("$P_\\mathrm{max}$ = 30 dBm, $N$ = 8, $N_e$ = 2;")


def test_a_setting_as_hue_or_panels_keeps_the_other_methods_beside_it(tables):
    figure, _ = declared(tables, x="p_max_db", hue="alpha", filter={"tx_antennas": 8})
    assert legend_of(figure) == ["mix, alpha = 1", "mix, alpha = 0.1", "SLNR", "tuned"]
    figure, _ = declared(tables, **BY_POWER | {"panels": "alpha", "filter": {"tx_antennas": 8}})
    assert [[curve[-1][1] for curve in points(axes)] for axes in figure.axes] == [
        [9, 12, 13],
        [8.1, 12, 13],
    ]
    assert [axes.get_title() for axes in figure.axes] == ["alpha = 1", "alpha = 0.1"]


def test_tied_keys_take_one_role_together(tables):
    one = {"method": "tuned"}
    along, _ = declared(tables, x="eve_antennas", filter=one | {"p_max_db": 0})
    assert points(along.axes[0]) == [[[2, 13], [4, 21]]]
    assert "$N$ = 8, 16 from left to right" in note_of(along)
    both = ["$N$ = 8, $N_e$ = 2", "$N$ = 16, $N_e$ = 4"]
    assert legend_of(declared(tables, x="p_max_db", hue="tx_antennas", filter=one)[0]) == both
    figure, _ = declared(tables, x="p_max_db", panels="tx_antennas", filter=one)
    assert [axes.get_title() for axes in figure.axes] == both


@pytest.mark.parametrize(
    ("kept", "message"),
    [
        ({"tx_antennas": 8}, "would average over alpha"),
        ({"alpha": 1}, "would average over tx_antennas, eve_antennas"),
        ({"tx_antennas": 8, "eve_antennas": 4}, "no point of the grid passes"),
        ({"power": "see"}, "sweep that setting"),
        ({"p_max_db": 30}, "choose from 20 dBm, 30 dBm"),
    ],
)
def test_nothing_is_averaged_over(tables, kept, message):
    with pytest.raises(CampaignError, match=message):
        declared(tables, **BY_POWER | {"filter": kept})


@pytest.mark.parametrize(
    ("unit", "shown", "places"),
    [(None, "dBm", [20, 30]), ("dB", "dB", [-10, 0]), ("w", "W", [0.1, 1])],
)
def test_power_is_shown_in_the_configs_unit_or_the_declared_one(tables, unit, shown, places):
    figure, table = declared(tables, **BY_POWER, x_unit=unit)
    assert figure.axes[0].lines[0].get_xdata().tolist() == places
    assert figure.axes[0].get_xlabel().endswith(f"({shown})")
    assert set(table["p_max_db"]) == {-10, 0}


def test_each_key_of_the_look_takes_effect(tables):
    words = {"xlabel": "$x + y$", "ylabel": "a_b", "title": "R&D", "labels": {"mix": "Ours"}}
    frame = {"xscale": "log", "yscale": "log", "xlim": [10, 40], "ylim": ["1", None]}
    rest = {"size": [5, 2], "legend": "lower left", "bands": "false", "note": False}
    figure, _ = declared(tables, **BY_POWER | words | frame | rest)
    (axes,) = figure.axes
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_title()) == ("$x + y$", "a_b", "R&D")
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert (axes.get_xlim(), axes.get_ylim()[0]) == ((10, 40), 1)
    assert axes.get_legend().texts[0].get_text() == "Ours"
    assert (*figure.get_size_inches(), note_of(figure), len(axes.collections)) == (5, 2, "", 0)
    assert not declared(tables, **BY_POWER, legend=False)[0].legends


def test_a_logarithmic_axis_says_what_it_hides(tables):
    figure, _ = declared(tables, **BY_POWER, y="outage", yscale="log")
    assert "cannot show, such as 0: 6." in note_of(figure)


def test_a_built_in_figure_keeps_what_is_not_declared_again(tables):
    figure, table = declared(tables, "see_vs_pmax_d3", ylabel="Mine", filter={"alpha": 0.1})
    assert [axes.get_title() for axes in figure.axes] == [
        "$N$ = 8, $N_e$ = 2",
        "$N$ = 16, $N_e$ = 4",
    ]
    assert (figure.axes[0].get_ylabel(), set(table["alpha"].dropna())) == ("Mine", {0.1})
    assert len(draw(figures_of(tables)["see_vs_pmax_d3"], tables)[0].axes) == 4


def test_a_figure_of_rates_names_the_baselines_whose_powers_are_for_see(tables):
    rates, _ = declared(tables, **BY_POWER, y="sum_secrecy_rate")
    assert "Powers set for SEE, not for rate: SLNR." in note_of(rates)
    assert "Powers" not in note_of(declared(tables, **BY_POWER)[0])


def test_only_a_figure_with_nothing_to_see_is_blank(tables):
    figures = figures_of(tables)
    assert compose(figures["outage_vs_pmax"], tables)[0].blankness() == "flat"
    assert compose(figures["power_vs_pmax"], tables)[0].blankness() == ""


def test_each_value_of_a_setting_is_compared_with_the_other_methods(tables):
    write_comparisons(tables, tables.folder)
    assert tables.read("comparisons")["settings"].tolist() == [8, 8, 4]
    each = tables.read("comparisons_by_setting").query("first == 'mix' and second == 'tuned'")
    assert each["estimate"].tolist() == pytest.approx((each["alpha"] - 5).tolist())

    rows = tables.read("draws").query("p_max_db == 0 and tx_antennas == 8")
    mix, tuned = (rows[rows["method"] == name] for name in ("mix", "tuned"))
    assert secbf.compare(mix[mix["alpha"] == 1], tuned).estimate == pytest.approx(-4)
    with pytest.raises(ValueError, match="select one value of alpha"):
        secbf.compare(mix, tuned)


def test_rows_without_their_study_give_the_same_points(tables):
    rows = pd.read_parquet(tables.folder / "draws.parquet").sample(frac=1, random_state=1)
    figure = secbf.figure(rows.query("p_max_db == 0 and tx_antennas == 8"), x="alpha")
    expected, _ = declared(tables, x="alpha", filter=HELD)
    assert sorted(points(figure.axes[0])) == points(expected.axes[0])
