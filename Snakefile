"""Secure, energy-efficient beamforming: reads config.yaml and writes results/, both in the
working directory."""

from snakemake.utils import min_version

min_version("9.27")

from secbf.campaign import progress, running
from secbf.campaign.errors import exit_on_error
from secbf.campaign.loading import load_plan

with exit_on_error():
    if workflow.is_main_process:
        PLAN, NOTICES = load_plan(workflow.overwrite_configfiles, workflow.config_settings.config)
    else:
        PLAN, NOTICES = running.recorded_plan(), []

config.clear()
config.update(PLAN.config.written())  # what the report shows
for notice in NOTICES:
    print(notice, file=sys.stderr)


include: "workflow/rules/common.smk"
include: "workflow/rules/channels.smk"
include: "workflow/rules/initialize.smk"
include: "workflow/rules/optimize.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/figures.smk"


rule all:
    default_target: True
    input:
        rules.aggregate.output,
        deleted_row_files,
        FIGURE_TARGETS,


onstart:
    with exit_on_error():
        workflow.globals["RUN_LOCK"] = running.begin(PLAN)


onsuccess:
    print(*NOTICES, *progress.describe(progress.measure(PLAN)), sep="\n", file=sys.stderr)
