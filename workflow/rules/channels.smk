rule generate_channels:
    """Draw a chunk of channels, or copy it from the user's file. Every method and power shares it."""
    output:
        layout.job_file("channels", "{folder}", "{chunk}"),
    log:
        "results/logs/generate_channels/{folder}/{chunk}.log",
    benchmark:
        "results/benchmarks/generate_channels/{folder}/{chunk}.tsv"
    localrule: PLAN.config.draws <= sizing.TRIVIAL_DRAWS
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: sizing.channel_megabytes(
            point_of(wildcards), PLAN.file_bytes, attempt
        ),
        runtime=lambda wildcards, attempt: sizing.channel_minutes(
            point_of(wildcards), draw_count(wildcards), attempt
        ),
    params:
        task=task_for(PLAN.channel_task),
    shell:
        WORKER % ("generate_channels", "")
