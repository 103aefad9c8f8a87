rule measure:
    """Apply the estimators to each replica of a job's runs."""
    input:
        ancient(session.simulated),
    output:
        folder.summary("{summary}"),
    log:
        session.log("measure/{summary}"),
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=session.mem_mb("measure"),
        runtime=session.runtime("measure"),
    params:
        command=session.command("measure"),
    shell:
        "{params.command} {wildcards.summary} {log:q} {threads}"


rule reduce:
    """Combine a sweep's replicas into values with intervals."""
    input:
        session.measured,
    output:
        folder.stamp("reduce", "{sweep}"),
        table=report(str(folder.table("{sweep}")), category="Tables"),
        dataset=folder.sweep("{sweep}") / "zarr.json",
    log:
        session.log("reduce/{sweep}"),
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=session.mem_mb("reduce"),
        runtime=session.runtime("reduce"),
    params:
        command=session.command("reduce"),
    shell:
        "{params.command} {wildcards.sweep:q} {log:q} {threads}"
