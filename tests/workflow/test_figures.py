"""Figures, claims and the report through real Snakemake."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

import secbf
from secbf.analysis.plotting import plot
from secbf.analysis.report import image
from tests.workflow.harness import Campaign

ODD_NAME = "Zoë's $(touch x) figure"
DECLARED = {ODD_NAME: {"x": "p_max_db", "y": "outage", "filter": {"method": "ee"}}}
KEYS = {"methods": ["see", "ee"], "p_max_db": [10, 20], "figures": DECLARED, "starts": 1}


@pytest.fixture(scope="module")
def complete(tmp_path_factory):
    campaign = Campaign(tmp_path_factory.mktemp("complete")).configure(**KEYS)
    (campaign.folder / "output").write_text(campaign.run(target="all"))
    return campaign


def points_of(campaign, name):
    return pd.read_csv(campaign.folder / "results" / "figures" / f"{name}.csv")


def test_a_run_prints_little_and_ends_with_counts_precision_and_places(complete):
    output = (complete.folder / "output").read_text()
    assert len(output.splitlines()) <= 40
    order = r"16 of 16 solves done.*converged +16.*widest.*results/draws.*results/figures"
    assert re.search(order, output, re.DOTALL)
    assert "claims" not in output  # This is not the paper's system.
    assert "rule optimize" in next(complete.folder.glob(".snakemake/log/*")).read_text()


def test_figures_and_claims_agree_with_the_tables(complete):
    columns = ["see_mean", "see_ci_low", "see_ci_high"]
    drawn = points_of(complete, "see_vs_pmax_d1").sort_values(["method", "p_max_db"])
    summary = complete.table("summary").sort_values(["method", "p_max_db"])
    assert np.allclose(drawn[columns], summary[columns], rtol=1e-12)
    assert points_of(complete, ODD_NAME)["outage"].tolist() == summary["outage"][:2].tolist()

    means = summary.groupby("method")["see_mean"].mean()
    claims = complete.table("claims").set_index("claim")
    assert claims.loc["see beats ee", "estimate"] == pytest.approx(means["see"] - means["ee"])
    assert set(claims["verdict"]) == {"not tested"}

    rows = complete.table("draws").query("method == 'see'")
    by_hand = secbf.compare(rows.query("p_max_db == 20"), rows.query("p_max_db == 10"))
    assert claims.loc["SEE saturates in P_max", "ci_high"] == by_hand.ci_high


def test_traces_rise_from_one_start_to_the_campaigns_result(complete):
    traces = points_of(complete, "convergence").query("method == 'see'")
    fast, plain = (traces[traces["accelerated"] == mode]["objective_mean"] for mode in (1, 0))
    assert fast.iloc[0] == plain.iloc[0]
    assert min(fast.diff().min(), plain.diff().min()) > -1e-9
    solved = complete.table("draws").query("method == 'see' and p_max_db == 20")
    assert fast.iloc[-1] == pytest.approx(solved["see"].mean())


def test_one_figure_solves_only_what_it_shows(tmp_path):
    campaign = Campaign(tmp_path).configure(**KEYS | {"streams": [1, 2], "figures": {}})
    assert campaign.jobs_planned(target="results/figures/convergence.png") == (0, 0, 0)
    assert campaign.draws_made(target="results/figures/see_vs_pmax_d2.pdf") == (4, 16, 16)
    assert set(points_of(campaign, "see_vs_pmax_d2").streams) == {2}
    assert not (tmp_path / "results/draws.parquet").exists()


def test_copied_tables_are_enough_for_a_figure(complete, tmp_path):
    campaign = Campaign(tmp_path).configure(**KEYS)
    (tmp_path / "results").mkdir()
    for name in ("draws", "summary"):
        shutil.copy(complete.folder / f"results/{name}.parquet", tmp_path / "results")
    assert campaign.draws_made(target=f"results/figures/{ODD_NAME}.png") == (0, 0, 0)
    assert points_of(campaign, ODD_NAME).equals(points_of(complete, ODD_NAME))
    assert campaign.jobs_planned(target="all") == (0, 0, 0)


def test_edits_redraw_what_they_touch_and_solve_nothing(complete, tmp_path):
    campaign = complete.copy(tmp_path / "campaign")

    def planned():
        lines = campaign.run("--dry-run", target="all").splitlines()
        counts = (line.split() for line in lines)
        return {
            words[0]: int(words[1]) for words in counts if len(words) == 2 and words[1].isdigit()
        }

    assert planned() == {}
    campaign.configure(**KEYS | {"figures": {ODD_NAME: DECLARED[ODD_NAME] | {"y": "see"}}})
    assert planned()["draw_figure"] == 1

    campaign.configure(**KEYS)
    campaign = campaign.with_own_project(tmp_path / "project")
    with (campaign.project / "secbf/analysis/figures/style.py").open("a") as style:
        style.write("BAND_OPACITY = 0.5\n")
    jobs = planned()
    assert jobs["draw_figure"] == 1
    assert not jobs.keys() & {"generate_channels", "initialize", "optimize", "trace_convergence"}


def test_an_edit_that_was_plotted_and_taken_back_leaves_no_trace(complete, tmp_path):
    campaign = complete.copy(tmp_path / "campaign")
    figures, page = campaign.folder / "results/figures", "results/report/overview.html"
    before = {file.name: file.read_bytes() for file in figures.glob("*.png")}
    edits = {ODD_NAME: DECLARED[ODD_NAME] | {"y": "see"}, "see_distribution": {"xlabel": "Tried"}}
    assert plot([*edits, "tried"], figures.parent, edits | {"tried": DECLARED[ODD_NAME]}, tex=True)
    assert "Tried" in (figures / "see_distribution.tex").read_text()
    assert image(figures / "see_distribution.png") in (campaign.folder / page).read_text()

    output = campaign.run(target="all")
    assert {name: (figures / name).read_bytes() for name in before} == before
    assert "Tried" not in (figures / "see_distribution.tex").read_text()
    assert image(figures / "see_distribution.png") in (campaign.folder / page).read_text()
    assert "also holds tried, from an earlier config" in output


def test_a_flat_figure_is_skipped_unless_it_is_asked_for(complete, tmp_path):
    assert "Skipped outage_vs_pmax (flat)" in (complete.folder / "output").read_text()
    assert not list(complete.folder.glob("results/figures/outage_vs_pmax.*"))
    campaign = complete.copy(tmp_path / "campaign")
    campaign.run(target="results/figures/outage_vs_pmax.pdf")
    assert points_of(campaign, "outage_vs_pmax")["outage"].tolist() == [0] * 4


def test_the_report_holds_figures_counts_times_and_config(complete, tmp_path):
    complete.run("--report", tmp_path / "report.html", target="all")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert report.count("data:image/png") >= 7
    for text in ("not_applicable", "jobs timed", "tx_antennas", "The distribution of SEE"):
        assert text in report
    assert '<script src="http' not in report
    assert f"<title>{complete.folder.name}</title>" in report
    assert "Snakemake Report" not in report
    assert '"Snakemake"' not in report
    assert "see_distribution.png" in report  # The menu lists what could have been skipped.
