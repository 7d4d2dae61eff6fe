"""The report's front page: figures, claims, comparisons, counts, times and the config."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd
import yaml

from secbf.analysis import pairing
from secbf.analysis.claims import NOT_TESTED
from secbf.analysis.labels import Wording
from secbf.analysis.report import image, title_of
from secbf.analysis.tables import Tables
from secbf.campaign.config.study import Study
from secbf.campaign.store.files import PathLike, atomic
from secbf.model.solution import STATUSES

VERDICT_COLUMNS = ["verdict", "estimate", "ci_low", "ci_high", "margin"]
# Snakemake's front page is narrow and centred, which would cut off the top of a long text.
STYLE = """<style>
.h-screen:has(.overview) { align-items: flex-start }
.prose:has(.overview) { max-width: 52rem }
.overview img { width: 34rem; max-width: 100%; margin: 0.5rem 0 }
.overview h1 { font-size: 1.7rem; font-weight: 700; margin: 0.5rem 0 }
.overview h2 { font-size: 1.25rem; font-weight: 600; margin: 1.2rem 0 0.4rem }
.overview table { border-collapse: collapse; font-size: 0.85rem; margin: 0.5rem 0 }
.overview :is(th, td) { padding: 0.2rem 0.6rem; border-bottom: 1px solid #ccc; text-align: left }
.overview td:not(:last-child) { white-space: nowrap }
</style>"""
READING = (
    "<p>Every method and grid point was solved on the same channel draws. Differences of SEE "
    "below are in bit/s/Hz/W, with 95 % intervals, and one within the margin does not count.</p>"
)


def write_overview(
    tables: Tables,
    study: Study,
    captions: Mapping[str, str],
    run_times: Mapping[str, Sequence[float]],
    output: PathLike,
) -> None:
    """
    Args:
        captions: of each figure that was drawn.
        run_times: the wall-clock seconds of each rule's jobs.
    """
    leading = [name for name in captions if name in tables.config["figures"]] or [*captions][:1]
    further = [name for name in captions if name not in leading]
    times = [(rule, len(s), sum(s), max(s, default=0.0)) for rule, s in run_times.items()]
    sections = {
        "Results": _figures(tables, {name: captions[name] for name in leading}) + READING,
        "The paper's claims": _claims(tables.read("claims")),
        "Method against method": _comparisons(tables.read("comparisons")),
        "Allowing for the error": _allowing_for_the_error(tables),
        "Further figures": _figures(tables, {name: captions[name] for name in further}),
        "Status counts": _statuses(tables.read("summary")),
        "Run times": _html(
            pd.DataFrame(times, columns=["rule", "jobs timed", "total (s)", "longest (s)"])
        ),
        "Config": f"<pre>{html.escape(_config(tables.config, study))}</pre>",
    }
    body = "".join(f"<h2>{title}</h2>\n{text}\n" for title, text in sections.items() if text)
    with atomic(output) as scratch:
        heading = f"<h1>{html.escape(title_of(tables.config))}</h1>"
        page = f'{STYLE}\n<div class="overview">\n{heading}\n{body}</div>\n'
        scratch.write_text(page, encoding="ascii", errors="xmlcharrefreplace")


def _figures(tables: Tables, captions: Mapping[str, str]) -> str:
    return "".join(
        f"{image(tables.folder / 'figures' / f'{name}.png')}\n"
        f"<p><b>{html.escape(name)}</b>. {html.escape(caption)}</p>\n"
        for name, caption in captions.items()
    )


def _config(config: dict[str, Any], study: Study) -> str:
    """With the noise that was used, where a density has taken the place of the noise powers."""
    noise = {
        key: [round(c, 3) if isinstance(c, float) else c for c in study.noise[key]]
        for key in study.noise
    }
    shown = yaml.safe_dump(
        config | noise if "noise_density_dbm_hz" in study.scenario else config,
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=True,
    )
    used = [
        f"# Noise at the {whom}: {Wording({key: 'dBm'}).values(key, *noise[key])} dBm\n"
        for key, whom in (("noise_db", "users"), ("eve_noise_db", "eavesdroppers"))
    ]
    return "# Powers are in dB, where 0 dB is 1 W.\n" + "".join(used) + shown


def _claims(rows: pd.DataFrame) -> str:
    tested = rows[rows["verdict"] != NOT_TESTED]
    return "" if tested.empty else _html(tested[["claim", *VERDICT_COLUMNS, "comparison"]])


def _comparisons(rows: pd.DataFrame) -> str:
    if rows.empty:
        return ""
    shown = rows[["first", "second", *VERDICT_COLUMNS]].copy()
    shown["by setting"] = [
        f"{row.settings_higher} higher, {row.settings_lower} lower, of {row.settings}"
        for row in rows.itertuples()
    ]
    return (
        "<p>The first method's SEE minus the second's, draw by draw, averaged over the settings at "
        "which both apply. The last column counts the verdicts at each setting alone.</p>"
    ) + _html(shown)


def _allowing_for_the_error(tables: Tables) -> str:
    if "trust_estimate" not in tables.grid.axes:
        return ""
    pairs = pairing.pairs_along(tables.grid, "trust_estimate", False, True)
    pairs = pairing.applicable(tables, (pair for pair in pairs if pair[0].get("eve_error")))
    if not pairs:
        return ""
    each, _ = pairing.compare_pairs(tables, pairs)
    rows = pd.DataFrame(point | asdict(one) for (point, _), one in zip(pairs, each, strict=True))
    keys = [key for key in tables.grid.swept if key != "trust_estimate"]
    return (
        "<p>The SEE of a design that allows for the error in the eavesdropper's channel, minus "
        "that of one that trusts the estimate, draw by draw on the true channels.</p>"
    ) + _html(rows[["method", *keys, *VERDICT_COLUMNS]])


def _statuses(summary: pd.DataFrame) -> str:
    present = [status for status in STATUSES if status in summary]
    return _html(summary.groupby("method", sort=False)[present].sum().reset_index())


def _html(table: pd.DataFrame) -> str:
    return str(table.to_html(index=False, border=0, na_rep="", float_format="{:.4g}".format))
