"""The shipped studies on a few draws, most through real Snakemake, show what they are meant to."""

import shutil

import pandas as pd
import pytest

import secbf
from secbf.analysis.figures.catalogue import Catalogue
from secbf.analysis.plotting import compose
from secbf.analysis.rows import Rows
from secbf.campaign.config.reading import read_keys
from secbf.cli import EXAMPLES
from tests.workflow.harness import Campaign


def run_example(name, folder, draws, figures=()):
    """With `figures`, it solves and draws only those."""
    campaign = Campaign(folder)
    campaign.call("init", "--example", name)
    *others, last = [f"results/figures/{figure}.csv" for figure in figures] or ["all"]
    campaign.run(*others, "--config", f"draws={draws}", target=last)
    assert not campaign.table("summary")["failed"].any()
    return campaign


def sweep_example(name, draws):
    """Its rows, and the points of its declared figures, without the cost of starting Snakemake."""
    rows = secbf.sweep(read_keys(EXAMPLES / name / "config.yaml") | {"draws": draws})
    assert (rows["status"] == "converged").all()
    source = Rows(rows)
    figures = Catalogue(source.grid, source.config)
    return rows, {each: compose(figures[each], source)[1] for each in source.config["figures"]}


def curves(campaign, figure, x, hue, y="see_mean", where="draws > 0"):
    points = pd.read_csv(campaign.folder / f"results/figures/{figure}.csv")
    return points.query(where).pivot(index=x, columns=hue, values=y)


def overview(campaign):
    return (campaign.folder / "results/report/overview.html").read_text()


def test_each_example_has_its_test():
    names = [folder.name.replace("-", "_") for folder in EXAMPLES.iterdir()]
    assert {f"test_{name}" for name in names} <= globals().keys()


def test_cellular(tmp_path):
    campaign = run_example("cellular", tmp_path, draws=2)
    by_distance = curves(campaign, "see_vs_distance", "eve_distance_m", "method")
    assert by_distance["see"].is_monotonic_increasing
    assert (by_distance["see"] >= 0.999 * by_distance.max(axis=1)).all()
    assert by_distance["zf"].std() == pytest.approx(0, abs=1e-9)  # it is heard at no distance

    by_antennas = curves(
        campaign, "see_vs_antennas", "tx_antennas", "method", "bits_per_joule_mean"
    )
    assert by_antennas["see"].idxmax() in by_antennas.index[1:-1]
    assert "Noise at the users: &#8722;93.99 dBm" in overview(campaign)
    assert "noise_db: [0" not in overview(campaign)
    assert "paper" not in overview(campaign)
    nodes = pd.read_csv(tmp_path / "results/figures/layout.csv").query("node == 'eavesdropper'")
    assert abs(nodes.x_m + 1j * nodes.y_m).tolist() == pytest.approx(nodes.eve_distance_m.tolist())


def test_uncertain_eavesdropper(tmp_path):
    campaign = run_example("uncertain-eavesdropper", tmp_path, draws=12)
    jamming = "noise_streams > 0"
    see = curves(campaign, "see_vs_error", "eve_error", "trust_estimate", where=jamming)
    assert see.loc[0, False] == see.loc[0, True]
    assert (see.iloc[0] > see.iloc[1]).all()
    assert (see.iloc[1] > see.iloc[-1]).all()
    assert (see[False] > see[True]).iloc[1:].all()
    outage = curves(
        campaign, "outage_vs_error", "eve_error", "trust_estimate", "secrecy_outage", jamming
    )
    assert outage.loc[1, False] < outage.loc[1, True]

    rows = campaign.table("draws").query(f"{jamming} and eve_error == 1")
    gain = secbf.compare(rows[~rows.trust_estimate], rows[rows.trust_estimate])
    assert f"<td>higher</td>\n      <td>{gain.estimate:.4g}</td>" in overview(campaign)


def test_sensing(tmp_path):
    campaign = run_example("sensing", tmp_path, 1, ["secrecy_vs_target_power", "beampattern"])
    floor, rate = "min_probe_power_w", "sum_secrecy_rate_mean"
    secrecy = curves(campaign, "secrecy_vs_target_power", floor, "noise_streams", rate)
    assert (secrecy.diff().iloc[1:] < 0).all(axis=None)
    assert (secrecy[1] > secrecy[0]).all()
    pattern = curves(campaign, "beampattern", "angle_deg", "min_probe_power_db", "power_db")
    assert pattern.loc[30].tolist() == pytest.approx(pattern.columns.tolist(), abs=1e-3)
    assert pattern.idxmax().iloc[-1] == pytest.approx(30, abs=1)


def test_cell_free():
    rows, points = sweep_example("cell-free", draws=3)
    users = rows.attrs["secbf"].table("users").to_pandas()
    rates = users.groupby(["method", "draw"])["secrecy_rate"]
    assert (rates.min()["max_min"] > rates.min()["sum_secrecy"]).all()
    assert (rates.sum()["max_min"] < rates.sum()["sum_secrecy"]).all()
    assert set(points["user_rates"]["secrecy_rate"]) == set(users["secrecy_rate"])


def test_surface():
    _, points = sweep_example("surface", draws=2)
    see = points["see_vs_elements"].pivot(index="surface_elements", columns="method")["see_mean"]
    assert see["see"].idxmax() in see.index[1:-1]
    assert ((see["see"] > see["two_bit"]) & (see["two_bit"] > see["random_phases"])).all()
    assert see["no_surface"].nunique() == 1
    optimised = points["secrecy_vs_position"].query("method == 'see'").set_index("surface_x_m")
    secrecy = optimised["sum_secrecy_rate_mean"]
    assert secrecy[25] < min(secrecy[0], secrecy[50])
    assert set(points["layout"].query("node == 'surface'")["x_m"]) == set(secrecy.index)


def test_own_method(tmp_path):
    campaign = run_example("own-method", tmp_path, draws=3)
    rate = "sum_secrecy_rate_mean"
    by_power = curves(campaign, "rate_vs_power", "p_max_dbm", "method", rate)
    assert by_power.index.tolist() == [0, 5, 10, 15, 20]
    assert (by_power["proposed"] > by_power[["zf", "mrt"]].max(axis=1)).all()
    by_price = curves(campaign, "rate_vs_price", "price", "method", rate)
    assert by_price["proposed"].idxmax() in by_price.index[1:-1]
    assert (by_price["slnr"] == by_power.loc[10, "slnr"]).all()
    tied = curves(campaign, "rate_vs_antennas", "tx_antennas", "method", "eve_antennas")
    assert tied["proposed"].to_dict() == {8: 4, 12: 8, 16: 12, 20: 16}

    at = "method == 'proposed' and price == 0.3 and p_max_db == -20 and tx_antennas == 8"
    shares = curves(campaign, "user_rates", "secrecy_rate", "method", "share", at)["proposed"]
    users = campaign.table("users").query(at)["secrecy_rate"]
    assert shares.tolist() == pytest.approx([(users <= x + 1e-12).mean() for x in shares.index])
    steps = curves(campaign, "convergence", "step", "method", "objective_mean").ffill()
    assert steps.iloc[-1].tolist() == pytest.approx(by_power.loc[10, steps.columns].tolist())
    assert set(steps.columns) == {"proposed", "sum_secrecy"}
    seconds = curves(campaign, "time_vs_antennas", "tx_antennas", "method", "seconds_mean")
    times = campaign.table("times").query(at)["seconds"]
    assert seconds.loc[8, "proposed"] == pytest.approx(times.mean())
    assert "<h1>WMMSE with a price on leakage</h1>" in overview(campaign)

    # Elsewhere, with neither mine.py nor the config, the tables give the same figures.
    laptop = Campaign(tmp_path / "laptop")
    (laptop.folder / "results").mkdir(parents=True)
    for table in tmp_path.glob("results/*.parquet"):
        shutil.copy(table, laptop.folder / "results")
    laptop.call("plot")
    for figure in tmp_path.glob("results/figures/*.csv"):
        assert (laptop.folder / "results/figures" / figure.name).read_text() == figure.read_text()
