import pytest

from secbf.analysis.figures.catalogue import Catalogue
from secbf.campaign.errors import CampaignError
from tests.analysis.fabricated import config_with, grid_with

GRID = grid_with(circuit_power_db=[7.0, 10.0])
WHOLE = {"x": "p_max_db", "hue": "method", "panels": ["streams", "circuit_power_db"]}


def charts(grid=GRID, **figures):
    return {
        name: each.chart for name, each in Catalogue(grid, config_with(**figures)).all().items()
    }


def test_the_default_campaign_has_its_seven_figures():
    assert list(charts()) == [
        "see_vs_pmax_d3",
        "see_vs_pmax_d4",
        "outage_vs_pmax",
        "power_vs_pmax",
        "rate_vs_see",
        "see_distribution",
        "convergence",
    ]


def test_a_filter_takes_any_spelling_and_needs_only_its_own_points():
    kept = {"method": "SEE", "p_max_db": ["30 dBm", "−2.5"], "circuit_power_db": 7.0}
    chart = charts(mine={"x": "streams", "hue": "p_max_db", "filter": kept})["mine"]
    assert [tuple(point.values()) for point in chart.points(GRID)] == [
        ("see", power, 7, streams) for power in (-2.5, 0) for streams in (3, 4)
    ]


@pytest.mark.parametrize(
    ("key", "cells", "written", "cell"),
    [
        ("method", ["see", "Matched"], "mine.py:Matched", "Matched"),
        ("method", ["mine", "Mine"], "Mine", "Mine"),
        ("method", ["see", "zf_exact"], "ZF-exact", "zf_exact"),
        ("trust_estimate", [False, True], "false", False),
        ("trust_estimate", [False, True], True, True),
        ("eve_error", [0.0, 0.1], "0.10", 0.1),
        ("noise_db", ["[0, 3]", "5"], {"per_user": ["0", "3.0"]}, "[0, 3]"),
        ("noise_db", ["[0, 3]", "5"], "35 dBm", "5"),
        ("eve_positions_m", ["[[1, 2]]", "[[3, 4]]"], [["3.0", "4"]], "[[3, 4]]"),
        ("eve_positions_m", ["[[1, 2]]", "[[3, 4]]"], [[["3", "4"]]], "[[3, 4]]"),
        ("delays", ["[1, 2]", "[3]"], ["1", "2"], "[1, 2]"),
        ("Paths", [1, 2], "2", 2),
        ("profile", ["urban", "rural"], "rural", "rural"),
    ],
)
def test_a_filter_finds_a_cell_of_any_kind(key, cells, written, cell):
    grid = grid_with(**{"method": "see", "streams": 3, key: cells})
    chart = charts(grid, mine={"x": "p_max_db", "filter": {key: written}})["mine"]
    assert {point[key] for point in chart.points(grid)} == {cell}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"panels": "streams"}, "would average over circuit_power_db"),
        ({"hue": None}, "would average over method"),
        ({"hue": None, "filter": {"method": ["see", "ee"]}}, "would average over method"),
        ({"x": "pmax_db"}, "did you mean p_max_db"),
        ({"y": "outtage"}, "did you mean outage"),
        ({"y": "bits_per_joule"}, "needs the key bandwidth_hz"),
        ({"hue": "streams"}, "streams is used twice"),
        ({"filter": {"streams": 5}}, "streams: 5, which is not in the grid; choose from 3, 4"),
        ({"filter": {"streams": "many"}}, "not in the grid"),
        ({"filter": {"streams": []}}, "not in the grid"),
        ({"filter": {"streams": [["3", "4"]]}}, r"streams: \[3, 4\], which is not in the grid"),
        ({"y": "expected_see"}, "needs the key eve_error"),
        ({"x": None}, "x is missing"),
        ({"y": "rate"}, "use kind: cdf"),
        ({"kind": "cfd"}, "did you mean cdf"),
        ({"kind": "cdf"}, "x is 'p_max_db', which cannot be drawn"),
        ({"kind": "cdf", "x": "see", "y": "see"}, "a cdf takes no y"),
        ({"kind": "cdf", "x": "rate"}, "would average over p_max_db"),
        ({"kind": "convergence"}, "move p_max_db to hue or panels"),
        ({"kind": "convergence", "x": None, "y": "outage"}, "no value by step"),
        ({"xscale": "lin"}, "did you mean linear"),
        ({"x": "method", "hue": "p_max_db", "xscale": "log"}, "xscale needs numbers"),
        ({"x": "method", "hue": "p_max_db", "x_unit": "dBm"}, "x_unit is for a power"),
        ({"x_unit": "volt"}, "choose from dB, dBm, W"),
        ({"ylim": 3}, r"write it as \[0, 10\]"),
        ({"ylim": [1, 1]}, "two different ends"),
        ({"ylim": [0, 1], "yscale": "log"}, "a log scale cannot reach 0"),
        ({"size": [800, 600]}, "in inches"),
        ({"legend": "uper left"}, "did you mean upper left"),
        ({"bands": "maybe"}, "true or false"),
        ({"labels": {"sea": "Ours"}}, "labels has 'sea'.*did you mean see"),
        ({"labels": ["Ours"]}, "a method or a value with its legend entry"),
        ({"title": r"$\alhpa$"}, "the math in .* cannot be set"),
        ({"xlable": "P"}, "did you mean xlabel"),
    ],
)
def test_a_slip_names_the_figure_and_the_remedy(change, message):
    with pytest.raises(CampaignError, match=f"figures.mine.*{message}") as slip:
        charts(mine=WHOLE | change)
    assert "\n" not in str(slip.value)


@pytest.mark.parametrize("name", ["../up", "a{b}", "", "Convergence"])
def test_a_name_that_cannot_be_a_file_of_its_own_is_refused(name):
    with pytest.raises(CampaignError, match="name"):
        charts(**{name: WHOLE})
