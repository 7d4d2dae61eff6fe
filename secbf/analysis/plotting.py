"""From the tables to each figure's files, any number of them in one process."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.layout_engine import ConstrainedLayoutEngine

from secbf.analysis import drawn, remarks, report
from secbf.analysis.figures import drawing, mapping, pgfplots
from secbf.analysis.figures.built_in import built_in
from secbf.analysis.figures.catalogue import Catalogue, Drawable
from secbf.analysis.figures.layout import Layout
from secbf.analysis.figures.picture import Panel, Picture, Scale
from secbf.analysis.figures.rendering import house_style, render
from secbf.analysis.source import NoTraces, Source
from secbf.analysis.tables import Tables
from secbf.campaign.errors import CampaignError
from secbf.campaign.store.files import PathLike, atomic
from secbf.model.checks import suggest


def compose(figure: Drawable, source: Source) -> tuple[Picture, pd.DataFrame]:
    """The picture, and the table of exactly the points in it."""
    if isinstance(figure.chart, Layout):
        picture, table = mapping.draw(figure.chart, source, figure.wording)
    else:
        picture, table = drawing.draw(figure.chart, source, figure.wording, figure.keys.bands)
    return picture.as_declared(figure.keys), table


def draw_figure(
    name: str, figure: Drawable, source: Source, into: PathLike, *, asked: bool, tex: bool = False
) -> str:
    """Write a figure's files. One that nobody `asked` for may be skipped; returns why, or "".

    Files that are there already are always written again, or they would keep their old numbers.
    """
    try:
        picture, table = compose(figure, source)
    except NoTraces as error:
        if asked or not figure.skipped_if:
            raise
        picture = Picture([Panel(Scale(""), Scale(""), [])], [], [f"Empty, since {error}."])
        table = pd.DataFrame(columns=["method"])
    if not (asked or drawn.on_disk(name, into)) and picture.blankness() in figure.skipped_if:
        return picture.blankness()
    csv, pdf, png = drawn.files(name, into)
    with house_style():
        rendered = render(picture)
        # A figure that owned the engine would be laid out again for each file.
        ConstrainedLayoutEngine().execute(rendered)
        with atomic(csv) as scratch:
            table.to_csv(scratch, index=False)
        with atomic(pdf) as scratch:
            rendered.savefig(scratch, metadata={"CreationDate": None})  # Same data, same bytes.
        with atomic(png) as scratch:
            rendered.savefig(scratch)
        if (path := Path(into, name + drawn.TEX)).exists() or tex:
            with atomic(path) as scratch:
                scratch.write_text(pgfplots.source(picture, rendered), encoding="utf-8")
    return ""


def plot(
    names: Sequence[str],
    results: PathLike,
    declared: Mapping[str, Any] | None = None,
    tex: bool = False,
) -> bool:
    """Draw the named figures, or all, into results/figures, and print a line for each.

    One that cannot be drawn stops no other. Returns whether all went well.

    Args:
        declared: the config's `figures`, in place of those that the tables were made with.
        tex: whether to write each for pgfplots too.
    """
    tables, into = Tables(results), Path(results, "figures")
    figures, faults, done = _catalogue(tables, declared), [], {}
    for name in dict.fromkeys(_figure_name(name, figures.names) for name in names) or figures.names:
        try:
            if name not in figures.names:
                raise CampaignError(f"there is no such figure; {suggest(name, figures.names)}")
            figure = figures[name]
            if figure.traced and not names and not tables.has("convergence"):
                print(f"Skipped {name}: {tables.no_traces()}", flush=True)
                continue
            (into / drawn.NAME).unlink(missing_ok=True)
            if why := draw_figure(name, figure, tables, into, asked=bool(names), tex=tex):
                print(f"Skipped {name}, which would be {why}. Name it to draw it.", flush=True)
                continue
            report.refresh_image(Path(results, "report", "overview.html"), into / f"{name}.png")
            print(f"Drew {into / name}.pdf, .png{', .tex' * tex} and .csv", flush=True)
            done[name] = figure
        except CampaignError as error:
            faults.append(name)
            print(f"Error: cannot draw {name}: {error}", file=sys.stderr)
    for line in remarks.power_rule(done, tables.grid):
        print(line)
    return not faults


def _catalogue(tables: Tables, declared: Mapping[str, Any] | None) -> Catalogue:
    if declared == {}:
        # The tables may recall an edit to a built-in figure that has been taken back.
        usual = built_in(tables.grid, tables.config)
        declared = {k: keys for k, keys in tables.config["figures"].items() if k not in usual}
    config = tables.config if declared is None else tables.config | {"figures": declared}
    return Catalogue(tables.grid, config, tables.recorded)


def _figure_name(written: str, known: list[str]) -> str:
    """A figure may also be named by one of its files, as `secbf run` takes it."""
    path, suffixes = Path(written), (*drawn.SUFFIXES, drawn.TEX)
    return path.stem if written not in known and path.suffix in suffixes else written
