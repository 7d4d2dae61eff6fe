"""Secure, energy-efficient beamforming: reads config.yaml and writes results/, both in the
working directory."""

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/schedule.smk"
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
        rules.trace_convergence.output,
        rules.draw_figure.output,
        OPTIONAL_FIGURES,
        rules.write_overview.output,


onstart:
    if getattr(workflow.executor_settings, "array_jobs", None):
        say("Warning: with --slurm-array-jobs, Snakemake can wait for ever. Leave it out.")
    with exit_on_error():
        RUN.begin({job.rule.name for job in workflow.dag.needrun_jobs()})


onsuccess:
    RUN.succeed()


onerror:
    RUN.fail()
