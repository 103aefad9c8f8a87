from rpscore._disk import exists
from rpscore.bookkeeping.preparation import (
    job_command,
    next_round_of,
    prepared_job_table,
    variables_for_jobs,
)
from rpscore.bookkeeping.targets import check_written, targets_of

# The job table lists the steps (jobs) by kind and name, with their costs and what they read. A
# step's stamp is the empty file .work/<kind>/<name>.done, which marks it as done.
job_table, variable = prepared_job_table(workflow, config)
STEPS = job_table.steps
JOB = job_command(workflow, variable)
RESULTS = job_table.folder.root
WORK = RESULTS / ".work"


envvars:
    *variables_for_jobs(variable),


wildcard_constraints:
    name="[A-Za-z0-9_]+",
    part="[0-9]+",


def title(kind):
    """Return a function that gives Snakemake the description of a job of this kind."""
    return lambda wildcards: STEPS[kind][wildcards.name].title


def mem_mb(kind):
    """Return a function that gives Snakemake the megabytes to reserve for a job of this kind."""
    return lambda wildcards, attempt: job_table.mem_mb(STEPS[kind][wildcards.name], attempt)


def runtime(kind):
    """Return a function that gives Snakemake the minutes to reserve for a job of this kind."""
    return lambda wildcards, attempt: job_table.runtime(STEPS[kind][wildcards.name], attempt)


def threads_of(kind):
    """Return a function that gives Snakemake the number of threads for a job of this kind."""
    return lambda wildcards: STEPS[kind][wildcards.name].threads


def priority_of(kind):
    """Return a function that gives Snakemake the priority of a job of this kind."""
    return lambda wildcards: STEPS[kind][wildcards.name].priority


def simulation_stamps(names):
    """List the files that Snakemake must wait for until these simulating jobs are done.

    A job whose runs are all stored is never asked to run again. A simulation that is split into
    parts, to fit a job's time limit, asks for its next part.
    """
    stamps = []
    for name in names:
        step, stamp = STEPS["simulate"][name], WORK / f"simulate/{name}.done"
        if not step.is_due:
            stamps += [stamp] if exists(stamp) else []
        elif not job_table.needs_parts(step):
            stamps.append(stamp)
        elif (part := job_table.next_part(name)) is not None:
            stamps += checkpoints.simulate_part.get(name=name, part=part).output
    return stamps


def pending_simulations(names):
    """List the files to wait for from those of these simulating jobs that must still run."""
    return simulation_stamps(name for name in names if STEPS["simulate"][name].is_due)


def pending_simulations_for(kind):
    """Return an input function that makes a job wait for the pending simulations of its sweeps.

    Figures and claims read runs as well as tables, and a run may be being simulated again.
    """

    def stamps(wildcards):
        earlier = sorted(job_table.ancestors(kind, wildcards.name))
        return pending_simulations(name for other, name in earlier if other == "simulate")

    return stamps


def all_simulation_stamps(wildcards):
    """List the files that show that every simulating job of the config is done."""
    return simulation_stamps(STEPS["simulate"])


def runs_to_measure(wildcards):
    """List the files that show that the runs of this measuring job have been simulated."""
    return simulation_stamps(STEPS["measure"][wildcards.name].after["simulate"])


def results_for(kind):
    """Return an input function that makes a job of this kind wait for the results that it reads.

    If a round may still add to those, the job waits for that round first. Snakemake then calls the
    function again.
    """

    def files(wildcards):
        if pending := next_round_of(job_table, variable, kind, wildcards.name):
            return checkpoints.next_round.get(name=pending).output
        return [
            WORK / f"{earlier}/{name}.{'samples' if earlier == 'measure' else 'done'}"
            for earlier, names in STEPS[kind][wildcards.name].after.items()
            for name in names
        ]

    return files
