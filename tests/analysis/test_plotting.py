"""`secbf plot`, on tables that the first release stored."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from secbf.campaign import read_metadata
from secbf.cli import main
from tests.analysis.fabricated import store

STORED = Path(__file__).parents[1] / "fixtures" / "format1" / "results"


@pytest.fixture
def plot(tmp_path, monkeypatch, capsys):
    """Runs the command beside copies of the tables, and returns its exit code and its lines."""
    monkeypatch.chdir(tmp_path)
    Path("results").mkdir()
    for table in STORED.glob("*.parquet"):
        shutil.copy(table, "results")

    def run(*names):
        code = 0
        try:
            main(["plot", *names])
        except SystemExit as stop:
            code = stop.code
        return code, "".join(capsys.readouterr()).splitlines()

    return run


def drawn():
    return {path.stem for path in Path("results/figures").glob("*.pdf")}


def test_all_figures_come_from_the_tables_alone_but_convergence(plot):
    code, lines = plot()
    assert code == 0
    assert len(drawn()) == 7
    assert {"see_vs_pmax_d1", "by_streams"} <= drawn()
    assert sum("lack the convergence traces" in line for line in lines) == 1
    columns = ["see_mean", "see_ci_low", "see_ci_high"]
    points = pd.read_csv("results/figures/see_vs_pmax_d1.csv").sort_values(["method", "p_max_db"])
    summary = pd.read_parquet("results/summary.parquet").query("streams == 1")
    assert np.allclose(points[columns], summary.sort_values(["method", "p_max_db"])[columns])


def test_only_the_figures_of_the_config_are_read_and_a_slip_stops_no_other(plot):
    Path("config.yaml").write_text("""
methods: [gone.py:mine]
channel: {file: on_the_cluster.mat}
figures:
  slip: {x: streams, hue: method, filter: {p_max_db: 99}}
  new: {x: streams, y: outage, hue: method, filter: {p_max_db: 40 dBm}}
""")
    code, lines = plot("slip", "results/figures/new.png")
    assert (code, drawn(), len(lines)) == (1, {"new"}, 2)
    assert "p_max_db: 99, which is not in the grid" in lines[1]


def lose_a_point():
    rows = pd.read_parquet("results/draws.parquet")
    rows, path = rows.query("method != 'ee' or p_max_db != 10"), Path("results/draws.parquet")
    store(path, rows, config=read_metadata(path)["config"])


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("outage_vs_pmx", lambda: None, "did you mean outage_vs_pmax"),
        ("convergence", lambda: None, "lack the convergence traces"),
        ("see_vs_pmax_d1", lose_a_point, "method ee, p_max_db 10, streams 1"),
        ("see_vs_pmax_d1", Path("results/draws.parquet").unlink, "draws.parquet is missing"),
        ("see_vs_pmax_d1", lambda: Path("results/draws.parquet").write_text("cut"), "damaged"),
    ],
)
def test_what_is_missing_gets_one_line(plot, name, spoil, message):
    spoil()
    code, (line,) = plot(name)
    assert (code, drawn()) == (1, set())
    assert message in line
