"""`SCHEDULE` holds this run's jobs: what the targets need and is not yet stored, packed by work."""

import os
import sys
from pathlib import Path
from traceback import walk_stack

from snakemake.cli import args_to_api, get_argument_parser

from secbf.analysis import drawn
from secbf.analysis.claims import claim_points
from secbf.analysis.figures.catalogue import Catalogue
from secbf.analysis.grid import Grid
from secbf.campaign.config.reading import gather_keys
from secbf.campaign.errors import CampaignError, exit_on_error
from secbf.campaign.jobs.run import Run, say
from secbf.campaign.plan.building import make_plan
from secbf.campaign.plan.packing import Machine
from secbf.campaign.plan.schedule import REDONE, Schedule
from secbf.campaign.store import layout


def figure_files(name):
    return [path.as_posix() for path in drawn.files(name)]


def figures_of(plan):
    traced = [point.columns for point in plan.traced]
    return Catalogue(Grid.of(plan.study), plan.config, plan.recorded, traced).all()


def relative(names):
    return {Path(os.path.relpath(name)).as_posix() for name in names}


def command_line():
    """Snakemake tells a workflow its targets only after reading it, but the jobs depend on them."""
    # Parsing them again would not do: relative profiles are lost once --directory has taken effect.
    callers = (frame for frame, _ in walk_stack(None) if frame.f_code is args_to_api.__code__)
    if not (caller := next(callers, None)):  # its API was called
        return get_argument_parser().parse_args([])
    asked, parser = caller.f_locals["args"], caller.f_locals["parser"]
    found = len(parser._default_config_files) > len(asked.profile or [])
    if asked.workflow_profile not in (None, "none") and not found:
        raise CampaignError(
            f"Snakemake found no workflow profile {asked.workflow_profile}, and would run without "
            f"it. Give its folder, such as {workflow.basedir}/workflow/profiles/slurm."
        )
    return asked


def schedule_for(plan, charts, asked):
    targets = relative(asked.targets) or {"all"}
    forced = relative(asked.forcerun) | (targets if asked.force else set())
    if asked.forceall:
        forced |= REDONE.keys()
    if asked.touch:  # it runs no job, so nothing may be discarded
        forced = set()
    if "aggregate" in targets or forced & {layout.DRAWS, layout.SUMMARY}:
        forced.add("aggregate")

    targets |= forced - REDONE.keys()
    every = targets & {"all", "draw_figure", "write_overview", *layout.CONCLUSIONS}
    figures = [name for name in charts if every or targets & set(figure_files(name))]
    points = None
    if targets <= {layout.CLAIMS}.union(*map(figure_files, charts)):
        grid = Grid.of(plan.study)
        points = [point for name in figures for point in charts[name].chart.points(grid)]
        points += claim_points(grid) if layout.CLAIMS in targets else []
    queued = asked.executor not in (None, "local", "dryrun", "touch")
    slots = [asked.jobs] if queued else [asked.jobs, workflow.resource_settings.cores]
    machine = Machine(min(filter(None, slots), default=1), queued)
    return Schedule(plan, machine, forced, points, figures)


with exit_on_error():
    if workflow.is_main_process:
        keys = gather_keys(workflow.overwrite_configfiles, workflow.config_settings.config)
        # Or the Snakemake of each cluster job would read them again, edited or deleted since.
        workflow.config_settings.configfiles = workflow.config_settings.config_args = []
        PLAN, notices = make_plan(keys)
        CHARTS = figures_of(PLAN)
        ASKED = command_line()
        TARGETS = relative(ASKED.targets) | relative(ASKED.forcerun)
        SCHEDULE = schedule_for(PLAN, CHARTS, ASKED)
        RUN = Run(SCHEDULE, notices)
    else:
        SCHEDULE = Schedule.load()
        CHARTS = figures_of(SCHEDULE.plan)
    PLAN = SCHEDULE.plan

config.clear()
config.update(PLAN.config)  # what the report shows
