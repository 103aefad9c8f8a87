rule draw:
    """Draw the figures and movies of a sweep, and of any that share its job, into figures/."""
    input:
        session.reduced,
    output:
        folder.stamp("draw", "{sweep}"),
        report(directory(folder.gallery("draw", "{sweep}")), patterns=["{figure}.png"], category="Figures"),
    log:
        session.log("draw/{sweep}"),
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=session.mem_mb("draw"),
        runtime=session.runtime("draw"),
    params:
        command=session.command("draw"),
    shell:
        "{params.command} {wildcards.sweep:q} {log:q} {threads}"


rule paper:
    """Draw the paper's figures, and score its claims."""
    input:
        session.stamps("reduce", session.sweeps),
    output:
        session.stamps("paper"),
        report(directory(folder.gallery("paper", "all")), patterns=["{figure}.png"], category="The paper"),
        scorecard=report(str(folder.table("scorecard")), category="The paper"),
    log:
        session.log("paper"),
    priority: 1
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=session.mem_mb("paper"),
        runtime=session.runtime("paper"),
    params:
        command=session.command("paper"),
    shell:
        "{params.command} all {log:q} {threads}"


rule report_page:
    """Put everything on one page."""
    input:
        session.stamps("draw", session.plan.albums),
        session.stamps("paper") if session.plan.keys.paper else [],
    output:
        session.stamps("report"),
        page=folder.report,
    log:
        session.log("report"),
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=session.mem_mb("report"),
        runtime=session.runtime("report"),
    params:
        command=session.command("report"),
    shell:
        "{params.command} all {log:q} {threads}"
