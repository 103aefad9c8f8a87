"""The start `noise`."""

import numpy as np

from rpscore._random import Random
from rpscore._wording import Statement
from rpscore.spaces.space import Space
from rpscore.starts.perturbed import Perturbed


class Noise(Perturbed):
    """Independent, uniformly distributed noise is added to every species at every site."""

    kind = "noise"
    has_random_densities = True
    perturbs_all_species = True

    def pattern(self, space: Space, species_count: int, random: Random) -> np.ndarray:
        return random.uniform(-1, 1, (species_count, *space.shape))

    def pattern_statement(self, space: Space) -> Statement:
        return Statement("independent, uniformly distributed noise")
