rule simulate:
    """Simulate a job's missing runs into runs/. Only a stamp is declared, so Snakemake can never delete a run."""
    output:
        folder.stamp("simulate", "{job}"),
    log:
        session.log("simulate/{job}"),
    priority: session.priority
    conda:
        "../../envs/environment.yaml"
    threads: session.threads
    resources:
        mem_mb=session.mem_mb("simulate"),
        runtime=session.runtime("simulate"),
    params:
        command=session.command("simulate"),
        runs=session.message,
    message:
        "Simulating {params.runs}"
    shell:
        "{params.command} {wildcards.job} {log:q} {threads}"
