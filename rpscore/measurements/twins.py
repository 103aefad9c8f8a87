"""How fast twin runs part, which tells of chaos."""

from rpscore.measurements.absorption import ABSORBED, absorbed
from rpscore.measurements.declaration import AS_VACANCIES, SHARE, TIME, Needs, Topic, measurement
from rpscore.measurements.run_data import Curve, RunData, Unmeasurable
from rpscore.models.point import Trait


def _has_twin(run: RunData) -> str | None:
    if "twin_distance" not in run:
        return "this run had no twin: simulate with `measure: hamming_distance`"
    return None


def _of_absorption(run: RunData) -> list[str]:
    try:
        return [f"although {ABSORBED}" if stopped else "" for stopped in absorbed(run)]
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
    limits="the table has its last value",
    short_lived=AS_VACANCIES,
    requires=(_has_twin,),
    batch_remarks=_of_absorption,
)
def hamming_distance(run: RunData) -> Curve:
    """The share of places that differ between twin runs, against time. They share their random
    numbers, and at the start the central site of one holds the next species."""
    return Curve(run.times, run.read("twin_distance")[: run.replicas].astype(float))
