"""Tables with values of a test's own choosing, so that the right answer is known."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from secbf.analysis.figures.catalogue import Catalogue
from secbf.analysis.figures.rendering import house_style, render
from secbf.analysis.grid import Grid
from secbf.analysis.plotting import compose
from secbf.analysis.tables import Tables
from secbf.campaign.config.reading import validate
from secbf.campaign.config.study import Entry, Study
from secbf.methods.registry import METHODS

AXES = {
    "method": ["see", "ee", "sum_secrecy", "zf"],
    "p_max_db": [-10.0, -2.5, 0.0, 10.0, 20.0],
    "circuit_power_db": [7.0],
    "streams": [3, 4],
}
SCORES = ("sum_secrecy_rate", "transmit_power", "bits_per_joule", "expected_see")


def study_with(together=(), units=(), entries=(), **cells):
    """`entries` says more of a method than its name does."""
    axes = AXES | {key: each if isinstance(each, list) else [each] for key, each in cells.items()}
    methods = {
        name: dict(entries).get(name) or Entry(name if name in METHODS else f"f.py:{name}", {}, {})
        for name in axes.pop("method")
    }
    return Study(methods, axes, list(together), dict(units))


def grid_with(**keys):
    return Grid.of(study_with(**keys))


def config_with(**figures):
    declared = validate({"figures": figures}).written()["figures"]
    return {"figures": declared, "channel": {"model": "rayleigh"}}


def fabricate(folder, see_of, draws=40, unsolved="infeasible", config=(), group=64, **keys):
    """Store `see_of(point)`, NaN for no solution, in a draws.parquet with `group` rows a row group.

    Every other score is ten times the SEE, and an SEE below 1.5 is a secrecy outage.
    Zero-forcing is not applicable with four streams.
    """
    study, parts = study_with(**keys), []
    for point in study.points():
        blocked = (point["method"], point["streams"]) == ("zf", 4)
        see = np.full(draws, np.nan if blocked else see_of(point), float)
        solved = "converged" if point["method"] in AXES["method"] else "feasible"
        status = np.where(np.isnan(see), "not_applicable" if blocked else unsolved, solved)
        flags = pd.Series(see < 1.5, dtype="boolean").mask(np.isnan(see))
        columns = {"draw": np.arange(draws), "status": status, "see": see, "secrecy_outage": flags}
        parts.append(pd.DataFrame(point | columns | dict.fromkeys(SCORES, 10 * see)))
    rows = pd.concat(parts).infer_objects()
    store(folder / "draws.parquet", rows, group, config=dict(config), study=study.written())
    return Tables(folder)


def store(path, rows, group=64, config=(), **about):
    about |= {"format_version": 1, "config": config_with() | dict(config)}
    table = pa.Table.from_pandas(rows, preserve_index=False)
    path.parent.mkdir(exist_ok=True)
    pq.write_table(table.replace_schema_metadata({"secbf": json.dumps(about)}), path, group)


def figures_of(tables):
    return Catalogue(tables.grid, tables.config, tables.recorded)


def draw(figure, source):
    """The Matplotlib figure, and the table of its points."""
    picture, table = compose(figure, source)
    with house_style():
        return render(picture), table


def note_of(figure):
    return figure.get_supxlabel().replace("\n", " ")


def legend_of(figure):
    return [text.get_text() for text in (figure.axes[0].get_legend() or figure.legends[0]).texts]
