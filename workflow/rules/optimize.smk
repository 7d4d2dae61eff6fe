rule optimize:
    """Solve one method, grid point and chunk, from the stored starting points."""
    input:
        inputs_of("solutions", "channels", "starts"),
    output:
        layout.job_file("solutions", "{folder}", "{chunk}"),
    log:
        "results/logs/optimize/{folder}/{chunk}.log",
    benchmark:
        "results/benchmarks/optimize/{folder}/{chunk}.tsv"
    # Finish chunks before beginning others, so that results arrive at a steady pace.
    priority: 1
    threads: 1
    resources:
        mem_mb=solver_megabytes,
        runtime=solver_minutes,
    params:
        task=task_for(PLAN.solution_task),
    shell:
        WORKER % ("optimize", "{input.channels:q} {input.starts:q}")
