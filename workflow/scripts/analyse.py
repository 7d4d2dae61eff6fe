"""The jobs that read the tables. The analysis gets their folder, the grid and the config."""

import csv
from pathlib import Path

from secbf.analysis import drawn
from secbf.analysis.figures.catalogue import Catalogue
from secbf.analysis.grid import Grid
from secbf.analysis.tables import Tables
from secbf.campaign.errors import CampaignError
from secbf.campaign.jobs.worker import work
from secbf.campaign.store import layout


def tables(schedule, folder=None):
    plan = schedule.plan
    return Tables(folder or schedule.tables, Grid.of(plan.study, plan.objective_units), plan.config)


def figures(rows):
    return Catalogue(rows.grid, rows.config, rows.recorded)


def draw_figure(schedule, recipe, threads):
    from secbf.analysis import plotting

    rows, traces = tables(schedule), tables(schedule, layout.RESULTS)
    catalogue, skipped = figures(rows), {}
    for name in schedule.figures:
        figure, asked = catalogue[name], name not in schedule.optional_figures
        try:
            source = traces if figure.traced else rows
            skipped[name] = plotting.draw_figure(name, figure, source, layout.FIGURES, asked=asked)
        except CampaignError as error:
            raise CampaignError(f"cannot draw {name}: {error}") from None
    drawn.Drawn(recipe, skipped).save()


def judge_claims(schedule, name, threads):
    from secbf.analysis.claims import write_claims

    write_claims(tables(schedule), layout.RESULTS)


def write_overview(schedule, name, threads):
    from secbf.analysis import method_pairs, overview

    run_times = {
        rule: [
            float(row["s"])
            for file in Path(layout.BENCHMARKS, rule).glob("*.tsv")
            for row in csv.DictReader(file.read_text().splitlines(), delimiter="\t")
        ]
        for rule in ("generate_channels", "initialize", "optimize")
    }
    catalogue = figures(rows := tables(schedule))
    captions = {name: catalogue[name].caption for name in drawn.Drawn.load().names}
    method_pairs.write_comparisons(rows, layout.RESULTS)
    overview.write_overview(rows, schedule.plan.study, captions, run_times, layout.OVERVIEW)


work({stage.__name__: stage for stage in (draw_figure, judge_claims, write_overview)})
