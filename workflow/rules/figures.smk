"""Figures, claims and the report, all from the tables alone."""

from secbf.campaign.plan.code import Code
from secbf.campaign.plan.source_code import PACKAGE


report: "../report/workflow.rst"


# Snakemake sees no edits to an imported package. A run for the tables alone need not look.
ANALYSIS = SCHEDULE.figures and Code.of(PACKAGE.glob("analysis/**/*.py")).digest


rule draw_figure:
    """Draw the built-in and declared figures that were asked for, in one process."""
    input:
        rules.aggregate.output.draws if PLAN.points else [],
        layout.CONVERGENCE if "convergence" in SCHEDULE.figures else [],
        stamp(digest([ANALYSIS, PLAN.config])),
    output:
        [file for name in SCHEDULE.figures for file in figure_outputs(name)],
    log:
        "results/logs/draw_figure.log",
    benchmark:
        "results/benchmarks/draw_figure.tsv"
    localrule: FEW_ROWS
    resources:
        **asking(lambda wildcards: TABULATING),
    params:
        command=analyst("draw_figure"),
    shell:
        "{params.command:q} {log:q} {threads}"


rule judge_claims:
    """Test the paper's four claims by paired differences."""
    input:
        rules.aggregate.output.draws if PLAN.points else [],
        stamp(digest([ANALYSIS, PLAN.config])),
    output:
        layout.CLAIMS,
        "results/claims_by_setting.parquet",
    log:
        "results/logs/judge_claims.log",
    benchmark:
        "results/benchmarks/judge_claims.tsv"
    localrule: FEW_ROWS
    resources:
        **asking(lambda wildcards: TABULATING),
    params:
        command=analyst("judge_claims"),
    shell:
        "{params.command:q} {log:q} {threads}"


rule write_overview:
    """Compare every method with every other, and write the report's front page."""
    input:
        rules.aggregate.output,
        rules.judge_claims.output,
        rules.draw_figure.output,
    output:
        layout.CONCLUSIONS,
    log:
        "results/logs/write_overview.log",
    benchmark:
        "results/benchmarks/write_overview.tsv"
    localrule: FEW_ROWS
    resources:
        **asking(lambda wildcards: TABULATING),
    params:
        command=analyst("write_overview"),
    shell:
        "{params.command:q} {log:q} {threads}"
