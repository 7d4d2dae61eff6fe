ROWS = len(PLAN.points) * PLAN.config.draws


rule aggregate:
    """Stream the current config's job files, and no others, into the two tables."""
    input:
        rows=all_row_files,
        stamp=stamp("tables", TABLES_DIGEST),
    output:
        draws=layout.DRAWS,
        summary=layout.SUMMARY,
    log:
        "results/logs/aggregate.log",
    benchmark:
        "results/benchmarks/aggregate.tsv"
    localrule: ROWS <= sizing.TRIVIAL_ROWS
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: sizing.table_megabytes(len(PLAN.points), attempt),
        runtime=lambda wildcards, attempt: sizing.table_minutes(ROWS, attempt),
    params:
        digest=TABLES_DIGEST,
        plan=current_plan,
    message:
        f"Aggregating {ROWS:,} rows"
    script:
        "../scripts/aggregate.py"
