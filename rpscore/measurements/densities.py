"""Mean densities at the end of a run."""

import numpy as np

from rpscore.measurements.declaration import AS_VACANCIES, SHARE, SPECIES, Needs, Topic, measurement
from rpscore.measurements.run_data import Curve, RunData, Unmeasurable
from rpscore.models.point import Trait

_DENSITY_DETAILS = {"topic": Topic.NUMBERS, "traits": Trait.DENSITIES, "bounds": SHARE}
_ROUNDING = 1e-3  # a field in single precision may drift this far past a total density of 1


def final_densities(run: RunData) -> np.ndarray:
    """Return the mean densities at the end of the run, with the axes (replica, species).

    Raise `Unmeasurable` if the run stopped early, or if the densities add up to more than 1.
    """
    final = run.density[:, -1]
    if np.isnan(final).any():
        raise Unmeasurable("the run stopped at extinction")
    if final.sum(1).max() > 1 + _ROUNDING:
        raise Unmeasurable("the densities add up to more than 1: noise has overfilled the field")
    return final.clip(0, 1)


@measurement("vacancy density", Needs.DENSITY, short_lived=AS_VACANCIES, **_DENSITY_DETAILS)
def vacancy_density(run: RunData) -> np.ndarray:
    """The vacancy density is 1 − ρ, where ρ is the total density at the end of the run."""
    vacancy = 1 - final_densities(run).sum(1)
    return np.where(vacancy < 1e-7, 0, vacancy)  # a full lattice, in single precision


@measurement(
    "density",
    Needs.DENSITY,
    axis=SPECIES,
    in_a_paper="Each species' density was taken at the end of the run.",
    **_DENSITY_DETAILS,
)
def species_density(run: RunData) -> Curve:
    """The species density is the mean density of each species at the end of the run."""
    return Curve(np.array(run.species), final_densities(run))
