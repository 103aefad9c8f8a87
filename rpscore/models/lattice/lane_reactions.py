"""Traced code for reactions in all lanes at once, as logic on the bits of the sites' states."""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import and_, or_
from typing import NamedTuple

from rpscore.games.game import States
from rpscore.jit.symbols import Value
from rpscore.models.lattice.stacks import Planes, lanes_in


class Change(NamedTuple):
    """The states of a reaction's sites before and after it, without its rate."""

    before: States
    after: States


def react(
    groups: Sequence[Sequence[Change]],
    sites: Sequence[Planes],
    accepting_by_group: Sequence[Value],
    paired: Sequence[Value | None],
) -> list[Planes]:
    """Emit code that applies reactions to multispin-coded sites, and return the sites' new states.

    Each group of reactions acts in the lattices (lanes) of its mask in `accepting_by_group`,
    wherever the states match. `paired` has, for each site after the first, the lanes in which that
    site exists, or None for all lanes. A bit plane that no reaction can change is passed through.
    """
    new = [list(planes) for planes in sites]
    for group, accepting in zip(groups, accepting_by_group, strict=False):
        for (site, plane), lanes in flipped_lanes(group, sites, paired).items():
            new[site][plane] ^= lanes & accepting
    return new


def matching_lanes(
    change: Change, sites: Sequence[Planes], paired: Sequence[Value | None] = ()
) -> Value:
    """Emit code for the mask of the lattices (lanes) whose sites match a reaction's left side.

    `paired` has, for each site after the first, the lanes in which it exists, or None for all.
    """
    are_there = [lanes for lanes in paired[: len(change.before) - 1] if lanes is not None]
    return reduce(and_, [*map(lanes_in, change.before, sites), *are_there])


def flipped_lanes(
    changes: Sequence[Change], sites: Sequence[Planes], paired: Sequence[Value | None]
) -> dict[tuple[int, int], Value]:
    """Emit code for the bits that some reactions would flip, in multispin-coded lattices (lanes).

    The result maps (site, binary digit of its state) to the mask of the lanes in which a reaction
    matches and changes that digit.
    """
    flips: dict[tuple[int, int], list[Value]] = defaultdict(list)
    for change in changes:
        match = matching_lanes(change, sites, paired)
        for site, (old_state, new_state) in enumerate(zip(*change, strict=True)):
            for plane in range(len(sites[0])):
                if (old_state ^ new_state) >> plane & 1:
                    flips[site, plane].append(match)
    return {site_and_plane: reduce(or_, matches) for site_and_plane, matches in flips.items()}
