rule compile_kernels:
    """Fill the kernel cache once, so that the solver jobs do not all wait for its lock."""
    output:
        KERNELS,
    log:
        "results/logs/compile_kernels.log",
    benchmark:
        "results/benchmarks/compile_kernels.tsv"
    priority: 2
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: 2 * sizing.BASE_MEGABYTES * attempt,
        runtime=lambda wildcards, attempt: sizing.BASE_MINUTES * attempt,
    params:
        task=json.dumps({"code": PLAN.state["solver_code"]}),
    shell:
        WORKER % ("compile_kernels", "")


STARTS = layout.job_file("starts", "{folder}", "{chunk}")


rule initialize:
    """Find feasible starting points for one method, grid point and chunk."""
    input:
        inputs_of("starts", "channels"),
    output:
        STARTS if PLAN.config.keep_beamformers else temp(STARTS),
    log:
        "results/logs/initialize/{folder}/{chunk}.log",
    benchmark:
        "results/benchmarks/initialize/{folder}/{chunk}.tsv"
    threads: 1
    resources:
        mem_mb=solver_megabytes,
        runtime=solver_minutes,
    params:
        task=task_for(PLAN.start_task),
    shell:
        WORKER % ("initialize", "{input.channels:q}")
