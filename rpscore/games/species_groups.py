"""Groups of species that measurements count as one, as the key `groups` asks."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rpscore.errors import ConfigError, unknown
from rpscore.formulas.names import as_spelt_in
from rpscore.games.rules import check_species_name


class SpeciesGroups(NamedTuple):
    """A division of a game's species into groups.

    The user's groups come first, in their order. Each remaining species is then a group of its own.
    """

    names: tuple[str, ...]
    members: tuple[tuple[int, ...], ...]  # for each group, the indices of its species, from 0
    is_trivial: bool  # The user gave no groups, so each species stands alone.

    @classmethod
    def of(cls, species: Sequence[str], groups: Mapping[str, Sequence[str]]) -> "SpeciesGroups":
        """Build the groups that the key `groups` lists, or raise `ConfigError` if it is faulty."""
        groups = {
            group: [as_spelt_in(species, name) for name in members]
            for group, members in groups.items()
        }
        listed = [name for members in groups.values() for name in members]
        for name in listed:
            if name not in species:
                raise ConfigError(f"groups: {unknown('species', name, species)}")
            if listed.count(name) > 1:
                raise ConfigError(f"groups: {name} is listed more than once")
        ungrouped = {name: [name] for name in species if name not in listed}
        for name in groups:
            check_species_name(name, "groups: ")
            if name in ungrouped:
                raise ConfigError(f"groups: {name!r} is the name of a species too")
        all_groups = {**groups, **ungrouped}
        members = tuple(tuple(map(list(species).index, names)) for names in all_groups.values())
        return cls(tuple(all_groups), members, not groups)

    @property
    def _state_of(self) -> np.ndarray:
        """A table from each species' state to its group's state. In both, 0 is the empty site."""
        states = np.zeros(1 + sum(map(len, self.members)), np.uint8)
        for state, members in enumerate(self.members, 1):
            states[np.add(members, 1)] = state
        return states

    def states(self, states: np.ndarray) -> np.ndarray:
        """Relabel the states of sites, so that each species has the state of its group."""
        return states if self.is_trivial else self._state_of[states]

    def densities(self, densities: np.ndarray, axis: int) -> np.ndarray:
        """Add up the densities of each group's members. The species run along `axis`."""
        if self.is_trivial:
            return densities
        return np.stack([densities.take(members, axis).sum(axis) for members in self.members], axis)

    def dominance(self, pairs: Iterable[tuple[int, ...]]) -> frozenset[tuple[int, int]]:
        """Turn the pairs (winner, loser) of species into such pairs of groups.

        A group beats another if some of its members do, and none is beaten back.
        """
        state_of = self._state_of.tolist()
        group_pairs = {(state_of[winner], state_of[loser]) for winner, loser in pairs}
        return frozenset(pair for pair in group_pairs if pair[::-1] not in group_pairs)
