"""Species that count as one."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rpscore.errors import ConfigError, unknown
from rpscore.formulas.names import as_spelt_in
from rpscore.games.rules import check_species_name


class SpeciesGroups(NamedTuple):
    """The groups in their order, and then each species that is in none."""

    names: tuple[str, ...]
    members: tuple[tuple[int, ...], ...]  # the species' indices
    is_trivial: bool

    @classmethod
    def of(cls, species: Sequence[str], groups: Mapping[str, Sequence[str]]) -> "SpeciesGroups":
        """Raises `ConfigError`."""
        groups = {
            group: [as_spelt_in(species, name) for name in members]
            for group, members in groups.items()
        }
        listed = [name for members in groups.values() for name in members]
        for name in listed:
            if name not in species:
                raise ConfigError(f"groups: {unknown('species', name, species)}")
            if listed.count(name) > 1:
                raise ConfigError(f"groups: {name} is in two of them")
        alone = {name: [name] for name in species if name not in listed}
        for name in groups:
            check_species_name(name, "groups: ")
            if name in alone:
                raise ConfigError(f"groups: {name!r} is the name of a species too")
        every = {**groups, **alone}
        members = tuple(tuple(map(list(species).index, own)) for own in every.values())
        return cls(tuple(every), members, not groups)

    @property
    def _state_of(self) -> np.ndarray:
        states = np.zeros(1 + sum(map(len, self.members)), np.uint8)
        for state, members in enumerate(self.members, 1):
            states[np.add(members, 1)] = state
        return states

    def states(self, states: np.ndarray) -> np.ndarray:
        """Each as that of its group."""
        return states if self.is_trivial else self._state_of[states]

    def densities(self, densities: np.ndarray, axis: int) -> np.ndarray:
        """Added up along the axis of species."""
        if self.is_trivial:
            return densities
        return np.stack([densities.take(own, axis).sum(axis) for own in self.members], axis)

    def dominance(self, pairs: Iterable[tuple[int, ...]]) -> frozenset[tuple[int, int]]:
        """A group beats another if some of its members do, and none is beaten back."""
        state_of = self._state_of.tolist()
        found = {(state_of[winner], state_of[loser]) for winner, loser in pairs}
        return frozenset(pair for pair in found if pair[::-1] not in found)
