"""Plans without a config file."""

from rpscore.sweep.plan import Plan


def plan_of(results="results", top=None, **keys):
    """Plan a config with one sweep "s" of these keys. `top` holds any top-level keys."""
    return Plan({"results": str(results), "sweeps": {"s": keys}, **(top or {})})


def first_batch(**keys):
    """Return the first batch of the first grid point of a sweep with these keys."""
    return plan_of(**keys).sweeps["s"].rows[0].batches[0]
