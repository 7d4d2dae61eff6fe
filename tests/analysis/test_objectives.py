"""An objective in watts never counts outage as 0, and shares no axis with another unit."""

import numpy as np
import pandas as pd
import pytest

import secbf
from secbf.analysis.objectives import DESIGN_UNITS
from secbf.campaign.plan.building import make_plan
from tests.analysis.fabricated import note_of

WATTS, RATE, EFFICIENCY = (
    "Objective (W), lower is better",
    "Objective (bit/s/Hz)",
    "Objective (bit/s/Hz/W)",
)
SYSTEM = {"users": 2, "transmitters": 1, "tx_antennas": 3, "rx_antennas": 1, "streams": 1}
SYSTEM |= {"eve_antennas": 1, "p_max_db": 5, "circuit_power_db": 0}


@pytest.fixture(scope="module")
def swept():
    methods = [{"method": "min_power", "name": "thrifty"}, "max_min", "see"]
    methods.append({"method": "slnr", "power": "sum_secrecy"})
    rows = secbf.sweep(SYSTEM | {"draws": 12, "methods": methods, "min_rate_bits": [0.5, 1.5]})
    assert 2 < of(rows, "thrifty")["objective"].isna().sum() < 10
    return rows


@pytest.fixture(params=["from sweep", "as pandas reads them"])
def rows(request, swept):
    return swept if request.param == "from sweep" else pd.DataFrame(swept.to_dict("list"))


def of(rows, method, floor=1.5):
    return rows[(rows["method"] == method) & (rows["min_rate_bits"] == floor)]


def test_the_designs_units_are_those_that_the_tables_state():
    plan, _ = make_plan({"methods": list(DESIGN_UNITS)})
    assert plan.objective_units == DESIGN_UNITS


def test_each_unit_has_its_own_axis_and_its_own_rule_for_outage(rows):
    kept = {"method": ["thrifty", "max_min", "see"]}
    figure = secbf.figure(rows, x="min_rate_bits", y="objective", hue="method", filter=kept)
    assert [axes.get_ylabel() for axes in figure.axes] == [WATTS, RATE, EFFICIENCY]
    assert len({axes.get_ylim() for axes in figure.axes}) == 3
    power, *others = (of(rows, method)["objective"] for method in kept["method"])
    expected = [power.dropna().mean(), *(each.fillna(0).mean() for each in others)]
    assert [axes.lines[0].get_ydata()[-1] for axes in figure.axes] == pytest.approx(expected)
    unsolved = rows.query("method == 'thrifty'")["objective"].isna().sum()
    assert f"left out for lack of a solution: {unsolved}." in note_of(figure)


def test_a_baselines_unit_follows_its_power_rule(swept):
    figure = secbf.figure(swept, x="min_rate_bits", y="objective", hue="method")
    assert {a.get_ylabel(): len(a.lines) for a in figure.axes} == {WATTS: 1, RATE: 2, EFFICIENCY: 1}


def test_a_distribution_of_watts_leaves_outage_out_and_takes_no_other_unit(rows):
    (axes,) = secbf.figure(of(rows, "thrifty"), kind="cdf", x="objective").axes
    assert axes.get_xlabel() == WATTS
    assert axes.lines[0].get_xdata() == pytest.approx(
        sorted(of(rows, "thrifty").objective.dropna())
    )
    with pytest.raises(ValueError, match="in W for thrifty and in bit/s/Hz for "):
        secbf.figure(rows, kind="cdf", x="objective", filter={"min_rate_bits": 1.5})


@pytest.mark.parametrize("from_traces", [False, True])
def test_convergence_in_watts_ends_at_the_solved_draws_mean(swept, from_traces):
    traces = swept.attrs["secbf"].table("convergence").to_pandas()
    figure = secbf.figure(traces if from_traces else swept, kind="convergence")
    assert [axes.get_ylabel() for axes in figure.axes] == [WATTS, RATE, EFFICIENCY]
    last = traces.query("method == 'thrifty' and accelerated == 1").groupby("draw").objective.last()
    assert figure.axes[0].lines[0].get_ydata()[-1] == pytest.approx(last.dropna().mean())


def test_a_weighted_objective_does_not_pass_for_the_sum_secrecy_rate():
    rows = secbf.sweep(SYSTEM | {"draws": 2, "methods": ["sum_secrecy"], "weights": [3, 1]})
    (axes,) = secbf.figure(rows, kind="convergence", y="sum_secrecy_rate").axes
    assert "weighted" in axes.get_ylabel()


@pytest.mark.parametrize("column", ["objective", "transmit_power"])
def test_powers_are_compared_where_both_sides_solved(rows, column):
    harder, easier = of(rows, "thrifty"), of(rows, "thrifty", 0.5)
    result = secbf.compare(harder, easier, column=column)
    differences = harder[column].to_numpy() - easier[column].to_numpy()
    assert result.estimate == pytest.approx(np.nanmean(differences))
    assert result.draws == np.isfinite(differences).sum()
    assert result.outages[0] == harder[column].isna().sum()


def test_objectives_in_different_units_are_not_compared(rows):
    with pytest.raises(ValueError, match="is in W, and second's in bit/s/Hz/W"):
        secbf.compare(of(rows, "thrifty"), of(rows, "see"), column="objective")


def test_arrays_of_powers_with_no_draw_in_common_are_inconclusive():
    result = secbf.compare([1, np.nan], [np.nan, 2], column="transmit_power")
    assert (result.verdict, result.draws, result.outages) == ("inconclusive", 0, (1, 1))
