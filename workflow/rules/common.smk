from rpscore._disk import exists
from rpscore.bookkeeping.preparation import job_command, prepared_job_table, variables_for_jobs
from rpscore.bookkeeping.targets import check_written, targets_of

# The job_table has the steps of each kind by name, with their costs and what they read.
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
    return lambda wildcards: STEPS[kind][wildcards.name].title


def mem_mb(kind):
    return lambda wildcards, attempt: job_table.mem_mb(STEPS[kind][wildcards.name], attempt)


def runtime(kind):
    return lambda wildcards, attempt: job_table.runtime(STEPS[kind][wildcards.name], attempt)


def threads_of(kind):
    return lambda wildcards: STEPS[kind][wildcards.name].threads


def priority_of(kind):
    return lambda wildcards: STEPS[kind][wildcards.name].priority


def simulated(names):
    """Nothing is asked for of runs that are stored. A long simulation asks for its next part."""
    stamps = []
    for name in names:
        step, stamp = STEPS["simulate"][name], WORK / f"simulate/{name}.done"
        if not step.is_due:
            stamps += [stamp] if exists(stamp) else []
        elif not job_table.takes_parts(step):
            stamps.append(stamp)
        elif (part := job_table.open_part(name)) is not None:
            stamps += checkpoints.simulate_part.get(name=name, part=part).output
    return stamps


def runs_to_come(names):
    return simulated(name for name in names if STEPS["simulate"][name].is_due)


def runs_for(kind):
    """Figures and claims read runs too, so they wait for any that are being simulated again."""

    def stamps(wildcards):
        sweeps = STEPS[kind][wildcards.name].after
        samples = {name for sweep in sweeps for name in STEPS["reduce"][sweep].after}
        return runs_to_come(
            sorted({job for name in samples for job in STEPS["measure"][name].after})
        )

    return stamps


def all_runs_to_come(wildcards):
    return runs_to_come(STEPS["simulate"])


def all_simulated(wildcards):
    return simulated(STEPS["simulate"])


def runs_to_measure(wildcards):
    return simulated(STEPS["measure"][wildcards.name].after)


def samples_to_reduce(wildcards):
    return expand(WORK / "measure/{name}.samples", name=STEPS["reduce"][wildcards.name].after)


def tables_for(kind):
    return lambda wildcards: expand(
        WORK / "reduce/{name}.done", name=STEPS[kind][wildcards.name].after
    )
