"""What the end of a run says about the precision of its means, and about its figures."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from statistics import NormalDist, median

from secbf.analysis.drawn import Drawn
from secbf.analysis.figures.catalogue import Drawable
from secbf.analysis.figures.chart import Chart
from secbf.analysis.figures.notes import on_see_rule
from secbf.analysis.grid import Grid
from secbf.campaign.statistics import CONFIDENCE, student_quantile
from secbf.campaign.store import layout
from secbf.campaign.store.files import PathLike, open_table

AIM = 0.01
ROUNDING = 1e-9
MANY_DRAWS = 100  # From here Student's quantile is the normal one, to 1 %, and needs no SciPy.


def precision(summary: PathLike, grid: Grid) -> Iterator[str]:
    """The widest interval of summary.parquet, as a share of its mean.

    If that mean is small, no figure would show its interval, so the curves' scale comes first.
    """
    with open_table(summary) as file:
        columns = [*grid.axes, "draws", "see_mean", "see_ci_high"]
        rows = file.read(columns, use_threads=False).to_pylist()
    if (draws := rows[0]["draws"]) < 2:
        yield "One draw gives no interval: raise `draws`."
        return
    largest = max(abs(row["see_mean"] or 0) for row in rows)
    if not (rows := [row for row in rows if abs(row["see_mean"] or 0) > ROUNDING * largest]):
        return
    highest: dict[str, float] = defaultdict(float)
    for row in rows:
        row["half"] = row["see_ci_high"] - row["see_mean"]
        highest[row["method"]] = max(highest[row["method"]], abs(row["see_mean"]))
    worst = max(rows, key=lambda row: row["half"] / abs(row["see_mean"]))
    own = worst["half"] / abs(worst["see_mean"])
    scaled = max(row["half"] / highest[row["method"]] for row in rows)
    opening = "The widest 95 % interval of a mean SEE is"
    if own <= max(AIM, 2 * scaled):
        yield f"{opening} ±{_percent(own)}, at {grid.name(worst)}."
        middle = median(row["half"] / abs(row["see_mean"]) for row in rows)
        typical = f" The median is ±{_percent(middle)}, and needs {_draws_needed(middle, draws):,}."
        yield _advice(own, draws) + typical * (AIM < middle < own / 2)
    else:
        yield f"{opening} ±{_percent(scaled)} of its method's highest mean."
        yield _advice(scaled, draws)
        yield (
            f"  A small mean needs more, for ±1 % of itself: {_draws_needed(own, draws):,} at "
            f"{grid.name(worst)} (now ±{_percent(own)})."
        )


def _advice(width: float, draws: int) -> str:
    if width <= AIM:
        return f"  So {draws:,} draws are enough for ±1 %."
    return f"  About {_draws_needed(width, draws):,} draws would bring it to ±1 %."


def _percent(share: float) -> str:
    return f"{100 * share:,.{0 if share >= 0.1 else 1 if share >= 0.001 else 2}f} %"


def _draws_needed(width: float, draws: int) -> int:
    """To two digits. Few draws also have a larger quantile, which more draws lose."""
    normal = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
    quantile = student_quantile(draws) if draws < MANY_DRAWS else normal
    needed = max(draws + 1, draws * (width * normal / quantile / AIM) ** 2)
    step = 10 ** max(0, int(math.log10(needed)) - 1)
    return int(math.ceil(needed / step) * step)


def power_rule(figures: Mapping[str, Drawable], grid: Grid) -> Iterator[str]:
    """How to give the baselines in these figures of rates a fair chance."""
    ruled = {
        name: methods
        for name, figure in figures.items()
        if isinstance(chart := figure.chart, Chart) and (chart.x.rate or chart.y.rate)
        if (methods := on_see_rule(chart.points(grid), grid))
    }
    if methods := list(dict.fromkeys(method for each in ruled.values() for method in each)):
        yield (
            f"Note: the rates in {', '.join(ruled)} have {', '.join(methods)} with powers set for "
            f"SEE. For the best rate, write {{method: {grid.methods[methods[0]].method}, "
            "power: sum_secrecy} under `methods`."
        )


def about_figures(drawn: Drawn, known: Collection[str]) -> Iterator[str]:
    """Those that were skipped, and files that no figure of this config will bring up to date."""
    if skipped := [f"{name} ({why})" for name, why in drawn.skipped.items() if why]:
        yield f"Skipped {', '.join(skipped)}. `secbf plot NAME` draws one anyway."
    found = {path.stem for path in Path(layout.FIGURES).glob("[!.]*.csv")}
    if others := sorted(found.difference(known)):
        yield f"Note: {layout.FIGURES}/ also holds {', '.join(others)}, from an earlier config."
