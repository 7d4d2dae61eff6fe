import zipfile

import pandas as pd
import pytest
from scipy import stats

from secbf.analysis.remarks import precision
from secbf.analysis.report import retitle
from tests.analysis.fabricated import grid_with, store


def said(folder, draws, means, deviation):
    grid = grid_with(method="see", streams=3, p_max_db=[0, 10, 20], units={"p_max_db": "dBm"})
    half = deviation * stats.t.ppf(0.975, draws - 1) / draws**0.5
    rows = pd.DataFrame(grid.points).assign(draws=draws, see_mean=means)
    store(folder / "summary.parquet", rows.assign(see_ci_high=rows["see_mean"] + half))
    return " ".join(precision(folder / "summary.parquet", grid))


@pytest.mark.parametrize(("draws", "width"), [(4, "±80 %"), (90, "±10 %")])
def test_the_draws_needed_follow_from_the_spread_alone(tmp_path, draws, width):
    text = said(tmp_path, draws, [0, 2, None], deviation=1)
    assert f"{width}, at method see, p_max_db 40 dBm" in text
    assert "About 9,700 draws" in text  # (1.96 × 1 / 2 / 0.01)² is 9,604


def test_a_small_mean_comes_after_the_scale_of_its_curve(tmp_path):
    text = said(tmp_path, 400, [0.1, 2, 1], deviation=1)
    assert "±4.9 % of its method's highest mean.   About 9,700 draws" in text
    assert "3,900,000 at method see, p_max_db 30 dBm (now ±98 %)" in text


def test_enough_draws_or_no_interval(tmp_path):
    assert "are enough" in said(tmp_path, 400, [1, 2, 3], deviation=0.01)
    assert "no interval" in said(tmp_path, 1, [1, 2, 3], deviation=0)
    assert said(tmp_path, 400, [0, 0, None], deviation=0) == ""


def test_a_zipped_report_gets_its_title_and_keeps_its_data(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "r.zip", "w") as report:
        report.writestr("r/report.html", "<title>Snakemake Report</title>")
        report.writestr("r/data/a.png", b"\xff")
    retitle(path, "R&D <1>")
    with zipfile.ZipFile(path) as report:
        assert report.read("r/report.html") == b"<title>R&amp;D &lt;1&gt;</title>"
        assert report.read("r/data/a.png") == b"\xff"
