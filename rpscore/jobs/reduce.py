"""The job that reduces a sweep to its dataset and tables."""

import pickle

from rpscore.jobs.ledger import Ledger
from rpscore.sweep.plan import Plan
from rpscore.tables.reduce import reduce_sweep


def reduce(plan: Plan, name: str, threads: int) -> None:
    summaries: dict = {}
    for job in plan.jobs_of(name):
        summaries |= pickle.loads(plan.folder.summary(job.summary).read_bytes())
    Ledger(plan).record("reduce", name, reduce_sweep(plan.sweeps[name], summaries, plan.folder))
