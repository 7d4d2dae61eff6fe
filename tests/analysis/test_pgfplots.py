import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from secbf.analysis.figures import style
from secbf.analysis.figures.pgfplots import MARKS
from secbf.analysis.figures.tex import to_tex
from secbf.analysis.plotting import draw_figure
from tests.analysis.fabricated import config_with, fabricate, figures_of, store

LINE = {"x": "p_max_db", "hue": "method", "filter": {"streams": 3}}
FIGURES = {
    "words": LINE | {"title": r"50% of #1 {a} ~ <b> \ λ $\alpha_1 + 2$", "legend": "best"},
    "zoomed": LINE | {"xscale": "symlog", "yscale": "log", "ylim": [1.5, 1.5001]},
    "names": {"x": "method", "hue": "p_max_db", "panels": "streams", "title": "Over & above"},
    "nothing": LINE | {"filter": {"streams": 4, "method": "zf"}},
}
BUILT_IN = ("see_vs_pmax_d3", "rate_vs_see", "see_distribution", "convergence", "layout")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tex")
    grid = {"method": ["R&D_1", "zf"], "p_max_db": [0, 10], "users": 2, "eve_antennas": 1}
    grid |= {"transmitters": 1, "user_radius_m": 50, "eve_distance_m": 30}
    config = config_with(**FIGURES) | {"seed": 1, "draws": 8}
    tables = fabricate(
        folder, lambda p: np.linspace(1, 2, 8) + p["p_max_db"], 8, config=config, **grid
    )
    steps = {"draw": 0, "accelerated": 1, "step": range(80), "status": "feasible"}
    traces = tables.grid.points[0] | steps | {"objective": np.arange(80) ** 0.1, "per_watt": True}
    store(folder / "convergence.parquet", pd.DataFrame(traces))
    for name in (*FIGURES, *BUILT_IN):
        draw_figure(name, figures_of(tables)[name], tables, folder, asked=True, tex=True)
    return folder


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a_b & 5%", r"a\_b \& 5\%"),
        (r"$P_\mathrm{max}$ = −5 a_b", r"$P_\mathrm{max}$ = $-$5 a\_b"),
        ("costs $5_a", r"costs \$5\_a"),
        (r"\$5 or \$6, $x_1$", r"\$5 or \$6, $x_1$"),
        ("σ² ≤ $Λ$", r"$\sigma$${}^{\mathrm{2}}$ $\le$ $\Lambda $"),
    ],
)
def test_text_stays_text_and_math_stays_math(text, expected):
    assert to_tex(text) == expected


def test_the_curves_hold_the_points_of_the_csv(folder):
    source = (folder / "see_vs_pmax_d3.tex").read_text()
    curves = re.findall(r"\\addplot\[color.*?coordinates \{(.*?)\}", source, re.DOTALL)
    drawn = [re.findall(r"\((.*?),(.*?)\)", curve) for curve in curves]
    table = pd.read_csv(folder / "see_vs_pmax_d3.csv").sort_values("method", kind="stable")
    assert np.allclose(np.array(drawn, float).reshape(-1, 2), table[["p_max_db", "see_mean"]])


def test_the_legend_stands_just_above_the_panel(folder):
    source = (folder / "see_vs_pmax_d3.tex").read_text()
    x, y = map(float, re.search(r"legend style=\{at=\{\((.*?),(.*?)\)", source).groups())
    assert 0.3 < x < 0.6
    assert 1 < y < 1.2


def installed():
    tools = all(map(shutil.which, ("pdflatex", "pdftotext", "kpsewhich")))
    found = ["kpsewhich", "IEEEtran.cls", "pgfplots.sty"]
    return tools and subprocess.run(found, capture_output=True).returncode == 0


@pytest.mark.skipif(
    not installed(), reason="needs TeX Live with IEEEtran and pgfplots, and poppler"
)
def test_every_kind_compiles_within_an_ieee_column(folder):
    figures = "".join(rf"\noindent\input{{{name}}}\par " for name in (*FIGURES, *BUILT_IN))
    preamble = r"\documentclass{IEEEtran}\usepackage{pgfplots}"
    Path(folder, "page.tex").write_text(rf"{preamble}\begin{{document}}{figures}\end{{document}}")
    options = {"cwd": folder, "capture_output": True, "text": True, "errors": "replace"}
    made = subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "page"], **options
    )
    assert made.returncode == 0, made.stdout[-2000:]
    assert "Overfull \\hbox" not in made.stdout
    text = subprocess.run(["pdftotext", "page.pdf", "-"], **options).stdout
    for words in ("R&D", "50% of #1 {a}", "<b>", "α1 + 2", "Over & above", "Not applicable"):
        assert words in text


def test_every_marker_has_its_mark():
    built_in = {marker for _, marker, _ in style.METHOD_LOOKS.values()}
    assert {*built_in, *style.MARKERS, *style.OWN_MARKERS} <= MARKS.keys()
