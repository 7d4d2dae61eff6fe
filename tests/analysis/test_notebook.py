"""`secbf.figure` on the rows of `secbf.sweep`, against pandas and SciPy."""

import matplotlib
import numpy as np
import pytest
from scipy import stats

import secbf
from tests.analysis.fabricated import legend_of, note_of


def rising(channels, problem, record, *, steps=2):
    """Raises a matched filter to full power. It fails or gives up on some draws."""
    beams = channels.users[0, :, 0].conj()[:, :, None]
    if (chance := beams[0, 0, 0].real) > 0.6:
        raise RuntimeError("on purpose")
    yield None if chance < -0.5 else 0 * beams
    for step in range(1, steps + 1):
        yield beams / np.linalg.norm(beams) * np.sqrt(problem.p_max * step / steps)
    if chance > 0:
        record(gap=chance)


@pytest.fixture(scope="module")
def rows():
    system = {"users": 2, "transmitters": 1, "tx_antennas": 3, "rx_antennas": 1, "streams": 1}
    config = (
        system
        | {"draws": 16, "eve_antennas": 1, "p_max_db": ["30 dBm", "40 dBm"], "circuit_power_db": 0}
        | {"min_rate_bits": None, "methods": [{"method": rising, "steps": [2, 3]}, "sum_secrecy"]}
    )
    with pytest.warns(RuntimeWarning, match="rows failed"):
        return secbf.sweep(config)


def mine(rows):
    return rows.query("method == 'rising' and steps == 3 and p_max_db == 10")


def table(rows, name):
    return rows.attrs["secbf"].table(name).to_pandas()


@pytest.mark.parametrize("y", ["sum_rate", "objective", "secrecy_outage", "gap", "seconds"])
def test_means_agree_with_pandas(rows, y):
    figure = secbf.figure(rows, x="p_max_db", y=y, hue="method", filter={"steps": 3})
    values = mine(table(rows, "times") if y == "seconds" else rows)[y]
    expected = values.mean() if y == "gap" else values.fillna(0).mean()
    assert figure.axes[0].lines[0].get_xydata()[-1] == pytest.approx([40, expected])
    failed = (rows.query("steps == 3")["status"] == "failed").sum()
    assert failed
    assert f": {failed}." in note_of(figure).split("Failed solves")[1]


def test_a_missing_number_is_counted_and_never_drawn_as_zero(rows):
    figure = secbf.figure(rows.query("p_max_db == 10 and steps != 2"), x="method", y="gap")
    lacking = mine(rows).query("status == 'feasible'")["gap"].isna().sum()
    assert f"for lack of a value: {lacking}." in note_of(figure)
    assert "No value from Sum-secrecy design." in note_of(figure)
    assert len(figure.axes[0].lines[0].get_xdata()) == 1


@pytest.mark.parametrize("from_users", [False, True])
def test_the_cdf_of_users_is_the_empirical_one_of_the_rows_kept(rows, from_users):
    users = mine(table(rows, "users")).query("draw < 12")
    kept = users if from_users else mine(rows).query("draw < 12")
    (line,) = secbf.figure(kept, kind="cdf", x="rate").axes[0].lines
    expected = stats.ecdf(users["rate"].fillna(0)).cdf
    assert np.allclose(line.get_xydata().T, [expected.quantiles, expected.probabilities])


@pytest.mark.parametrize("from_traces", [False, True])
def test_convergence_shows_the_function_beside_the_design(rows, from_traces):
    kept = table(rows, "convergence") if from_traces else rows
    figure = secbf.figure(kept, kind="convergence", filter={"steps": 3})
    (axes,) = figure.axes
    assert (legend_of(figure), axes.get_ylabel()) == (
        ["rising", "Sum-secrecy design"],
        "Objective (bit/s/Hz)",
    )
    assert axes.lines[0].get_xydata()[-1] == pytest.approx(
        [3, mine(rows)["sum_secrecy_rate"].mean()]
    )
    assert "no feasible answer, counted as 0" in note_of(figure)


def test_a_setting_may_be_named_like_a_column_of_the_traces(rows):
    traces = table(rows, "convergence").rename(columns={"steps": "step_setting"})
    figure = secbf.figure(traces, kind="convergence", hue="step")
    assert legend_of(figure) == ["rising, step = 2", "rising, step = 3", "Sum-secrecy design"]


def test_added_columns_and_uneven_filters(rows):
    solved = rows.query("status != 'failed' and steps != 2")
    added = solved.assign(snr=solved["p_max_db"] + 3, double=2 * solved["see"])
    figure = secbf.figure(added, x="snr", y="double", hue="method")
    assert figure.axes[0].lines[0].get_xydata()[-1] == pytest.approx(
        [13, 2 * mine(rows)["see"].mean()]
    )
    assert "to 16 draws" in note_of(figure)


def test_it_saves_with_truetype_fonts_and_leaves_matplotlib_as_it_was(rows, tmp_path):
    secbf.figure(mine(rows), kind="cdf", x="see").savefig(tmp_path / "a.pdf")
    assert b"/Type3" not in (tmp_path / "a.pdf").read_bytes()
    assert matplotlib.rcParams["pdf.fonttype"] == 3


@pytest.mark.parametrize(
    ("spoil", "keys", "message"),
    [
        (lambda rows: rows, {"x": "p_max_db", "hue": "method"}, "would average over steps"),
        (mine, {"x": "p_max_db", "xlable": "P"}, "^xlable is not a known key.*did you mean xlabel"),
        (mine, {"x": "p_max_db", "y": "gapp"}, "did you mean gap"),
        (mine, {"x": "p_max_db", "y": "reason"}, "holds no numbers"),
        (lambda rows: rows[:0], {"x": "p_max_db"}, "there are no rows"),
        (lambda rows: table(rows, "summary"), {"x": "p_max_db"}, "no column draw"),
        (lambda rows: mine(table(rows, "users")), {"x": "p_max_db"}, "draws.parquet"),
        (
            lambda rows: rows.drop(columns="steps"),
            {"x": "p_max_db", "hue": "method"},
            "several rows",
        ),
    ],
)
def test_a_slip_gets_its_remedy(rows, spoil, keys, message):
    with pytest.raises(ValueError, match=message):
        secbf.figure(spoil(rows), **keys)
