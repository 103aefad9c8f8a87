"""The start of a simulation that goes on from where an earlier one stopped."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rpscore.games.schedules import Schedule
from rpscore.starts.start import Start


@dataclass(frozen=True, eq=False, kw_only=True)
class ResumedStart(Start):
    """Stands for the states in which an earlier simulation left its replicas.

    The states differ among the replicas, so each batch holds them, as its `resumption`.
    `densities` has their means.
    """

    kind = "resumed"
    is_users_array = True
    has_borders = True
    spreads_from_centre = True

    origin: str  # a hash of the earlier simulation, which gives this one other random numbers
    schedules: tuple[Schedule, ...] = ()  # those of the earlier game, and how long they have run

    @property
    def array_digest(self) -> str:
        return self.origin

    @property
    def description(self) -> dict[str, Any]:
        return super().description | {"origin": self.origin}

    @property
    def has_default_densities(self) -> bool:
        return False

    def has_random_numbers_of(self, species_count: int) -> np.ndarray:
        return np.full(species_count, False)
