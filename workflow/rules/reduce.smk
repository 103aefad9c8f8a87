rule measure:
    """Take the measurements of each replica of a job's runs."""
    input:
        ancient(runs_to_measure),
    output:
        WORK / "measure/{name}.samples",
    log:
        RESULTS / "logs/measure/{name}.log",
    priority: priority_of("measure")
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=mem_mb("measure"),
        runtime=runtime("measure"),
    params:
        job=JOB,
        title=title("measure"),
    message:
        "Measuring {params.title}"
    shell:
        "{params.job} measure {wildcards.name} {threads}"


rule reduce:
    """Combine a sweep's replicas into values with intervals, in tables/, sweeps/ and samples/."""
    input:
        results_for("reduce"),
    output:
        WORK / "reduce/{name}.done",
        report(
            directory(WORK / "reduce/{name}.copies"), patterns=["{table}.csv"], category="Tables"
        ),
    log:
        RESULTS / "logs/reduce/{name}.log",
    priority: priority_of("reduce")
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=mem_mb("reduce"),
        runtime=runtime("reduce"),
    params:
        job=JOB,
        title=title("reduce"),
    message:
        "Reducing {params.title}"
    shell:
        "{params.job} reduce {wildcards.name} {threads}"
