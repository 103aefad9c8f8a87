"""Starting states of the lattice: independent sites, drawn from the starting densities."""

import numpy as np

from rpscore.model.point import Batch
from rpscore.model.start import starting_densities


def starting_states(batch: Batch, replica: int) -> np.ndarray:
    random = batch.random(1, replica)
    limits = starting_densities(batch.point, random).cumsum(0)
    passed = (random.random(batch.point.shape) >= limits - 1e-12).sum(0)
    return ((passed + 1) % (len(limits) + 1)).astype(np.uint8)
