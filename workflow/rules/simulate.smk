rule simulate:
    """Simulate a job's missing runs into runs/. They are no outputs, so Snakemake never deletes them."""
    output:
        WORK / "simulate/{name}.done",
    log:
        RESULTS / "logs/simulate/{name}.log",
    priority: priority_of("simulate")
    conda:
        "../../envs/environment.yaml"
    threads: threads_of("simulate")
    resources:
        mem_mb=mem_mb("simulate"),
        runtime=runtime("simulate"),
    params:
        job=JOB,
        title=title("simulate"),
    message:
        "Simulating {params.title}"
    shell:
        "{params.job} simulate {wildcards.name} {threads}"


checkpoint simulate_part:
    """Simulate until the job's time limit. If the runs are not finished then, another part follows."""
    output:
        WORK / "simulate/{name}.{part}.part",
    log:
        RESULTS / "logs/simulate/{name}.{part}.log",
    priority: priority_of("simulate")
    conda:
        "../../envs/environment.yaml"
    threads: threads_of("simulate")
    resources:
        mem_mb=mem_mb("simulate"),
        runtime=runtime("simulate"),
    params:
        job=JOB,
        title=title("simulate"),
    message:
        "Simulating {params.title}"
    shell:
        "{params.job} simulate {wildcards.name} {threads} {wildcards.part}"
