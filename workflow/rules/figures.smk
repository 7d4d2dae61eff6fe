"""Figures, claims and the report, all from the tables alone."""

from secbf.analysis.grid import Grid
from secbf.campaign.plan.code import Code
from secbf.campaign.plan.source_code import PACKAGE


report: "../report/workflow.rst"


# Snakemake sees no edits to an imported package. A run for the tables alone need not look.
ANALYSIS = Code.of(PACKAGE.glob("analysis/**/*.py")).digest if SCHEDULE.figures else ""
RECIPE = digest([ANALYSIS, PLAN.about, PLAN.identity])
GRID = Grid.of(PLAN.study)


if workflow.is_main_process:
    SCHEDULE.optional_figures = set(filter(is_optional, SCHEDULE.figures))
    RUN.remarks = closing_remarks

# Rule `all` takes these, so that the report lists the optional figures that were drawn.
OPTIONAL_FIGURES = [
    figure_outputs(name)[-1]
    for name in SCHEDULE.figures
    if name in SCHEDULE.optional_figures and Path(figure_files(name)[-1]).exists()
]


rule draw_figure:
    """Draw the built-in and declared figures that were asked for, in one process."""
    input:
        rules.aggregate.output.draws if PLAN.points else [],
        layout.CONVERGENCE if any(CHARTS[name].traced for name in SCHEDULE.figures) else [],
        go_ahead_to_draw(),
    output:
        [figure_outputs(n) for n in SCHEDULE.figures if n not in SCHEDULE.optional_figures],
        record=drawn.RECORD,
    log:
        "results/logs/draw_figure.log",
    benchmark:
        "results/benchmarks/draw_figure.tsv"
    localrule: FEW_ROWS
    resources:
        **asking(lambda wildcards: TABULATING),
    params:
        command=analyst("draw_figure"),
        recipe=lambda wildcards, output: RECIPE,  # untracked, like the command
    shell:
        "{params.command:q} {log:q} {threads} {params.recipe}"


rule judge_claims:
    """Test the paper's four claims by paired differences."""
    input:
        rules.aggregate.output.draws if PLAN.points else [],
        stamp(digest([ANALYSIS, PLAN.about])),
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
        rules.draw_figure.output.record,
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
