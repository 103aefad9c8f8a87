"""Plans without a config file."""

from rpscore.sweep.plan import Plan


def plan_of(results="results", top=None, **keys):
    return Plan({"results": str(results), "sweeps": {"s": keys}, **(top or {})})


def first_batch(**keys):
    return plan_of(**keys).sweeps["s"].rows[0].batches[0]
