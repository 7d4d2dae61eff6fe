"""A campaign's figures for rows in memory."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from secbf.analysis.figures.catalogue import drawable
from secbf.analysis.figures.declaration import Declaration
from secbf.analysis.figures.rendering import house_style, render
from secbf.analysis.plotting import compose
from secbf.analysis.rows import PatternRows, Rows
from secbf.campaign.config.reading import validate
from secbf.campaign.errors import CampaignError, as_campaign_error


def figure(rows: pd.DataFrame, **declaration: Any) -> Figure:
    """Draw one figure from rows of results, as a campaign would, and return it for further edits.

    Args:
        rows: those of `secbf.sweep`, or of results/draws.parquet read with pandas, filtered or not.
            The rows of `sweep` also reach its users, times, traces and beampatterns. From files,
            pass users.parquet for a distribution over users, times.parquet for `seconds`, and
            convergence.parquet or beampatterns.parquet for those kinds.
        **declaration: the keys of a declared figure. What it shows: `kind` ("line", "cdf",
            "convergence" or "beampattern"), `x`, `y`, `hue`, `panels` and `filter`. How it looks:
            `xlabel`, `ylabel`, `title`, `labels`, `xscale`, `yscale`, `xlim`, `ylim`, `size`
            (inches), `legend`, `x_unit` ("dB", "dBm" or "W"), `bands` and `note`. A column that
            you added to the rows can be named too.

    Returns:
        The Matplotlib figure. `savefig` writes it with embedded TrueType fonts.

    Raises:
        ValueError: if the declaration does not fit the rows, as when it would average over a
            swept key.

    Example:
        >>> rows = secbf.sweep({"draws": 20, "methods": ["mrt", "slnr"], "streams": 3})
        >>> drawn = secbf.figure(rows, x="p_max_db", hue="method", panels="circuit_power_db")
        >>> drawn.savefig("see.pdf")
    """
    if not isinstance(rows, pd.DataFrame):
        raise TypeError(f"rows must be a pandas DataFrame, not {type(rows).__name__}")
    try:
        keys = validate({"figures": {"_": _plain(declaration)}}).figures["_"]
    except CampaignError as error:
        raise CampaignError(
            str(error).removeprefix("in the config, figures._")[1:].strip()
        ) from None
    panels = [keys.panels] if isinstance(keys.panels, str) else keys.panels or []
    along = keys.x if keys.kind in (None, "line") else None
    patterns = keys.kind == "beampattern" and {"angle_deg", "power", "draws", "solved"} <= {*rows}
    source = (PatternRows if patterns else Rows)(
        rows, filter(None, [along, keys.hue, *panels, *(keys.filter or ())])
    )
    with as_campaign_error("in the figure"):
        declared = drawable(Declaration(keys, source.grid, source.recorded), strict=False)
    picture, _ = compose(declared, source)
    with house_style():
        drawn = render(picture)
        drawn.set_layout_engine("constrained")
    return drawn


def _plain(value: Any) -> Any:
    """Arrays and tuples as the lists that a config has."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        return value.tolist()
    return list(map(_plain, value)) if isinstance(value, list | tuple | range) else value
