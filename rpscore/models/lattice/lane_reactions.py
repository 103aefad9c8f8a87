"""Reactions in all lanes at once, as logic on the bits of the sites' states."""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import and_, or_
from typing import NamedTuple

from rpscore.games.game import States
from rpscore.jit.symbols import Value
from rpscore.models.lattice.stacks import Planes, lanes_in


class Change(NamedTuple):
    """A reaction without its rate."""

    before: States
    after: States


def react(
    groups: Sequence[Sequence[Change]],
    sites: Sequence[Planes],
    accepting_by_group: Sequence[Value],
    paired: Sequence[Value | None],
) -> list[Planes]:
    """Carry out each group's reactions in the lanes that it is `accepting_by_group` to, where they match.

    `paired` has, for each site after the first, the lanes in which it is there and not a wall; None
    for all. A plane that nothing can change is passed through.
    """
    new = [list(planes) for planes in sites]
    for group, accepting in zip(groups, accepting_by_group, strict=False):
        for (site, plane), lanes in flipped_lanes(group, sites, paired).items():
            new[site][plane] ^= lanes & accepting
    return new


def matching_lanes(
    change: Change, sites: Sequence[Planes], paired: Sequence[Value | None] = ()
) -> Value:
    """Return the lanes whose sites are there, and in the states that a reaction needs."""
    are_there = [lanes for lanes in paired[: len(change.before) - 1] if lanes is not None]
    return reduce(and_, [*map(lanes_in, change.before, sites), *are_there])


def flipped_lanes(
    changes: Sequence[Change], sites: Sequence[Planes], paired: Sequence[Value | None]
) -> dict[tuple[int, int], Value]:
    """For each (site, plane) that the changes touch, the lanes in which they would flip it."""
    flips: dict[tuple[int, int], list[Value]] = defaultdict(list)
    for change in changes:
        match = matching_lanes(change, sites, paired)
        for site, (old_state, new_state) in enumerate(zip(*change, strict=True)):
            for plane in range(len(sites[0])):
                if (old_state ^ new_state) >> plane & 1:
                    flips[site, plane].append(match)
    return {place: reduce(or_, matches) for place, matches in flips.items()}
