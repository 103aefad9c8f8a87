"""Which species are present at the end of a run."""

from collections.abc import Sequence

import numpy as np

from rpscore.measurements import intervals
from rpscore.measurements.declaration import SPECIES, Axis, Line, MeasuredPoint, Needs, measurement
from rpscore.measurements.densities import final_densities
from rpscore.measurements.extinction import INDIVIDUALS_DETAILS
from rpscore.measurements.run_data import Curve, RunData


@measurement(
    "survival probability",
    Needs.DENSITY,
    statistic=intervals.proportion,
    axis=SPECIES,
    **INDIVIDUALS_DETAILS,
)
def survival_probability(run: RunData) -> Curve:
    """The survival probability of each species is the fraction of replicas in which it is present
    at the end.

    The function gives 1 or 0, with the axes (replica, species).
    """
    return Curve(np.array(run.species), (final_densities(run) > 0).astype(float))


@measurement("surviving species", Needs.DENSITY, **INDIVIDUALS_DETAILS)
def survivor_count(run: RunData) -> np.ndarray:
    """The survivor count is the number of species that are left at the end of the run."""
    return survival_probability(run).values.sum(1)


def column_of_parameter(name: str) -> str:
    """Return the heading of a parameter's column in the table of surviving sets of species.

    In that table, the column `share` holds the fraction of replicas that ended with each set. A
    user's parameter that is also called `share` needs another heading, or it would be overwritten.
    """
    return "share_parameter" if name == "share" else name


def _table_of_sets(points: Sequence[MeasuredPoint]) -> list[Line]:
    """Tabulate the sets of surviving species, with a line for each set at each grid point.

    The commonest set of a point comes first.
    """
    lines = []
    for point in points:
        shares, sets = point.estimate.value, point.estimate.axis
        if sets is None:
            continue
        parameters = {column_of_parameter(name): value for name, value in point.parameters.items()}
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
    in_a_paper="For each set of species, we counted the fraction of replicas in which exactly that"
    " set was left at the end.",
    **INDIVIDUALS_DETAILS,
)
def survivor_sets(run: RunData) -> Curve:
    """The survivor sets give, for each set of species, the fraction of replicas in which exactly
    that set is left at the end. They are listed in the table `<sweep>_survivor_sets.csv`.
    """
    species, present, _ = survival_probability(run)
    outcomes = np.array([" + ".join(species[presence > 0]) or "(none)" for presence in present])
    seen = np.unique(outcomes)
    return Curve(seen, (outcomes[:, None] == seen).astype(float))
