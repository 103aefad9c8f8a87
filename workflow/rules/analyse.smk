checkpoint next_round:
    """Decide which points and replicas to add for a `precision`, in rounds/."""
    input:
        results_for("round"),
    output:
        WORK / "round/{name}.done",
    log:
        RESULTS / "logs/round/{name}.log",
    priority: priority_of("round")
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=mem_mb("round"),
        runtime=runtime("round"),
    params:
        job=JOB,
        title=title("round"),
    message:
        "Deciding {params.title}"
    shell:
        "{params.job} round {wildcards.name} {threads}"


rule analyse:
    """Find an analysis' threshold or fit its laws, for tables/ and figures/."""
    input:
        results_for("analyse"),
    output:
        WORK / "analyse/{name}.done",
        report(
            directory(WORK / "analyse/{name}.copies"),
            patterns=["{result}.{format,csv|png}"],
            category="Analyses",
        ),
    log:
        RESULTS / "logs/analyse/{name}.log",
    priority: priority_of("analyse")
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=mem_mb("analyse"),
        runtime=runtime("analyse"),
    params:
        job=JOB,
        title=title("analyse"),
    message:
        "Working out {params.title}"
    shell:
        "{params.job} analyse {wildcards.name} {threads}"
