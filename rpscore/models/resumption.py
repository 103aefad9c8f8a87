"""The states from which the replicas of a batch go on, in place of a start that is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rpscore.spaces.space import Space


@dataclass(frozen=True, eq=False)
class Resumption:
    """All that an engine needs to go on from where another one stopped, with any rates.

    Every attribute has an entry for each replica.
    """

    states: np.ndarray  # a frame, or in a model without space the densities
    spaces: Sequence[Space]  # with the quenched disorder in which that state arose
    phases: np.ndarray  # of the game's schedules. Those that step at random go on from there.
    log_densities: np.ndarray | None = None  # of the rate equations, whose densities can underflow

    def of(self, replicas: Sequence[int]) -> "Resumption":
        """Return the part for the replicas with these indices, which may be repeated."""
        return Resumption(
            self.states[replicas],
            [self.spaces[replica] for replica in replicas],
            self.phases[replicas],
            None if self.log_densities is None else self.log_densities[replicas],
        )
