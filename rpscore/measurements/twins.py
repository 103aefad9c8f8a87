"""How fast two runs diverge that differ at first in one site, which is a sign of chaos."""

from rpscore.measurements.absorption import ABSORBED_REASON, absorbed
from rpscore.measurements.declaration import AS_VACANCIES, SHARE, TIME, Needs, Topic, measurement
from rpscore.measurements.run_data import Curve, RunData, Unmeasurable
from rpscore.models.point import Trait


def _has_twin(run: RunData) -> str | None:
    """Return a reason unless the run was simulated beside a twin, which starts one site apart."""
    if "twin_distance" not in run:
        return "this run had no twin: simulate with `measure: hamming_distance`"
    return None


def _absorption_remarks(run: RunData) -> list[str]:
    """Return a remark for each replica that ended in an absorbing state, and '' for the others."""
    try:
        return [f"although {ABSORBED_REASON}" if stopped else "" for stopped in absorbed(run)]
    except Unmeasurable:  # the user has selected only some species
        return []


@measurement(
    "Hamming distance",
    Needs.TWIN,
    topic=Topic.TIME,
    traits=Trait.SPACE | Trait.INDIVIDUALS,
    axis=TIME,
    tabulates_last=True,
    bounds=SHARE,
    limits="The table holds only the last value of the curve.",
    short_lived=AS_VACANCIES,
    requires=(_has_twin,),
    batch_remarks=_absorption_remarks,
)
def hamming_distance(run: RunData) -> Curve:
    """The Hamming distance is the fraction of places that differ between two twin runs, against
    time. The twins share their random numbers, and differ at the start only in the central site,
    which holds the next species in one of them.
    """
    return Curve(run.times, run.read("twin_distance")[: run.replicas].astype(float))
