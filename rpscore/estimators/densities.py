"""Mean densities at the end of a run."""

import numpy as np

from rpscore.estimators.recording import Curve, Recording, Unmeasurable


def final_densities(recording: Recording) -> np.ndarray:
    """(replica, species)"""
    final = recording.density[:, -1]
    if np.isnan(final).any():
        raise Unmeasurable("the run stopped at extinction")
    return final


def vacancy_density(recording: Recording) -> np.ndarray:
    vacancy = 1 - final_densities(recording).sum(1)
    return np.where(np.abs(vacancy) < 1e-7, 0, vacancy)  # a full lattice, in single precision


def species_density(recording: Recording) -> Curve:
    return Curve(np.array(recording.species), final_densities(recording))
