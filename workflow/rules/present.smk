rule draw:
    """Draw the figures and movies of a sweep into figures/, and its part of the report."""
    input:
        results_for("draw"),
        ancient(pending_simulations_for("draw")),
    output:
        WORK / "draw/{name}.done",
        report(
            directory(WORK / "draw/{name}.copies"), patterns=["{figure}.png"], category="Figures"
        ),
    log:
        RESULTS / "logs/draw/{name}.log",
    priority: priority_of("draw")
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=mem_mb("draw"),
        runtime=runtime("draw"),
    params:
        job=JOB,
        title=title("draw"),
    message:
        "Drawing {params.title}"
    shell:
        "{params.job} draw {wildcards.name} {threads}"


rule paper:
    """Draw a part of the paper's figures into figures/."""
    input:
        results_for("paper"),
        ancient(pending_simulations_for("paper")),
    output:
        WORK / "paper/{name}.done",
        report(
            directory(WORK / "paper/{name}.copies"),
            patterns=["{figure}.png"],
            category="The paper",
        ),
    log:
        RESULTS / "logs/paper/{name}.log",
    priority: priority_of("paper")
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=mem_mb("paper"),
        runtime=runtime("paper"),
    params:
        job=JOB,
        title=title("paper"),
    message:
        "Drawing {params.title}"
    shell:
        "{params.job} paper {wildcards.name} {threads}"


rule score:
    """Give each claim a verdict, in tables/scorecard.csv."""
    input:
        results_for("score"),
        ancient(pending_simulations_for("score")),
    output:
        WORK / "score/{name}.done",
        report(directory(WORK / "score/{name}.copies"), patterns=["{table}.csv"], category="Tables"),
    log:
        RESULTS / "logs/score/{name}.log",
    priority: priority_of("score")
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=mem_mb("score"),
        runtime=runtime("score"),
    params:
        job=JOB,
        title=title("score"),
    message:
        "Scoring {params.title}"
    shell:
        "{params.job} score {wildcards.name} {threads}"


rule report_page:
    """Put everything on one page, report.html, and describe the simulations in methods.md."""
    input:
        results_for("report"),
        ancient(pending_simulations_for("report")),
    output:
        WORK / "report/{name}.done",
    log:
        RESULTS / "logs/report/{name}.log",
    priority: priority_of("report")
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=mem_mb("report"),
        runtime=runtime("report"),
    params:
        job=JOB,
        title=title("report"),
    message:
        "Writing {params.title}"
    shell:
        "{params.job} report {wildcards.name} {threads}"
