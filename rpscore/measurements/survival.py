"""Which species are present at the end of a run."""

from collections.abc import Sequence

import numpy as np

from rpscore.measurements import intervals
from rpscore.measurements.declaration import SPECIES, Axis, Line, MeasuredPoint, Needs, measurement
from rpscore.measurements.densities import final_densities
from rpscore.measurements.extinction import OF_INDIVIDUALS
from rpscore.measurements.run_data import Curve, RunData


@measurement(
    "survival probability",
    Needs.DENSITY,
    statistic=intervals.proportion,
    axis=SPECIES,
    **OF_INDIVIDUALS,
)
def survival_probability(run: RunData) -> Curve:
    """The share of replicas that hold each species, with a column for each."""
    return Curve(np.array(run.species), (final_densities(run) > 0).astype(float))


@measurement("surviving species", Needs.DENSITY, **OF_INDIVIDUALS)
def survivor_count(run: RunData) -> np.ndarray:
    """The number of species left."""
    return survival_probability(run).values.sum(1)


def column_of_parameter(name: str) -> str:
    """Return the heading of a parameter's column in the table of surviving sets of species.

    In that table, the column `share` holds the fraction of replicas that ended with each set. A
    user's parameter that is also called `share` needs another heading, or it would be overwritten.
    """
    return "share_parameter" if name == "share" else name


def _table_of_sets(points: Sequence[MeasuredPoint]) -> list[Line]:
    """A line for each set that a point has, from the commonest."""
    lines = []
    for point in points:
        shares, sets = point.estimate.value, point.estimate.axis
        if sets is None:
            continue
        parameters = {column_of_parameter(name): own for name, own in point.parameters.items()}
        for position in np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]:
            share = point.estimate.columns("share", position)
            lines.append(parameters | {"survivor_set": sets[position]} | share)
    return lines


@measurement(
    "share of replicas",
    Needs.DENSITY,
    statistic=intervals.proportion,
    axis=Axis("survivor_set", "survivors"),
    side_table=_table_of_sets,
    **OF_INDIVIDUALS,
)
def survivor_sets(run: RunData) -> Curve:
    """How often each set of species is left, in `<sweep>_survivor_sets.csv`."""
    species, present, _ = survival_probability(run)
    outcomes = np.array([" + ".join(species[own > 0]) or "(none)" for own in present])
    seen = np.unique(outcomes)
    return Curve(seen, (outcomes[:, None] == seen).astype(float))
