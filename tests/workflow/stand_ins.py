"""Stand-ins for the commands of a cluster's scheduler, and for the jobs that Snakemake follows."""

import os
from types import SimpleNamespace


def stand_in(folder, command, script):
    """Return an environment in which a shell script takes the place of a command."""
    (folder / command).write_text(f"#!/bin/sh\n{script}\n")
    (folder / command).chmod(0o700)
    return os.environ | {"PATH": f"{folder}:{os.environ['PATH']}"}


def active_job(number, **resources):
    """Return what Snakemake's Slurm plugin knows of a job that it has submitted."""
    job = SimpleNamespace(resources=resources)
    return SimpleNamespace(external_jobid=number, job=job, aux={})
