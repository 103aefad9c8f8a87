"""Which species are present at the end of a run."""

import numpy as np

from rpscore.estimators.densities import final_densities
from rpscore.estimators.recording import Curve, Recording


def survives(recording: Recording) -> Curve:
    return Curve(np.array(recording.species), (final_densities(recording) > 0).astype(float))


def survivor_count(recording: Recording) -> np.ndarray:
    return survives(recording).values.sum(1)


def survivor_sets(recording: Recording) -> Curve:
    species, present = survives(recording)
    outcomes = np.array([" + ".join(species[own > 0]) or "(none)" for own in present])
    seen = np.unique(outcomes)
    return Curve(seen, (outcomes[:, None] == seen).astype(float))
