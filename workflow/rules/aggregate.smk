TABULATING = sizing.to_tabulate(len(PLAN.points), len(PLAN.draws))
FEW_ROWS = TABULATING.seconds <= sizing.TRIVIAL_SECONDS
AWAITED = {
    "tables": [*receipts("generate_channels", SCHEDULE.channels), *receipts("optimize", SCHEDULE.solves)],
    "traces": [
        *receipts("compile_kernels", SCHEDULE.kernels_for(SCHEDULE.traces)),
        *receipts("optimize", SCHEDULE.solves_for_traces()),
    ],
}


rule gather:
    """Give the go-ahead for a table that is due, once the jobs behind it have finished."""
    input:
        lambda wildcards: [*AWAITED[wildcards.table], stamp(SCHEDULE.id)],
    output:
        touch(f"{layout.STATE}/go/{{table}}"),
    wildcard_constraints:
        table="|".join(SCHEDULE.due) or "none",
    localrule: True


rule aggregate:
    """Stream the current config's solutions, and no others, into the tables."""
    input:
        go_ahead("tables"),
    output:
        **SCHEDULE.outputs,
    log:
        "results/logs/aggregate.log",
    benchmark:
        "results/benchmarks/aggregate.tsv"
    localrule: FEW_ROWS
    resources:
        **asking(lambda wildcards: TABULATING),
    message:
        f"Aggregating {PLAN.rows:,} rows"
    params:
        command=worker("aggregate"),
    shell:
        "{params.command:q} {log:q} {threads}"


rule trace_convergence:
    """Record the objective by step, for the designs and for functions that yield."""
    input:
        go_ahead("traces"),
    output:
        layout.CONVERGENCE,
    log:
        "results/logs/trace_convergence.log",
    benchmark:
        "results/benchmarks/trace_convergence.tsv"
    localrule: not PLAN.traced
    resources:
        **asking(lambda wildcards: sizing.to_solve(SCHEDULE.traces)),
    params:
        command=worker("trace_convergence"),
    shell:
        "{params.command:q} {log:q} {threads}"
