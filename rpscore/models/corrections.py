"""The runs that an earlier release simulated wrongly.

A correction that applies to a point enters the identity of its runs. So exactly those runs are
simulated again, and all others keep their identities.
docs/how_to/upgrading.md lists the faults for users.
"""

from collections.abc import Callable
from typing import Any

from rpscore.games.rate_variables import partner_range
from rpscore.models.point import ModelPoint
from rpscore.spaces.neighbours import NEIGHBOURS, degrees, lattice_steps
from rpscore.starts.kinds.local import Local


def _has_like_partners(point: ModelPoint) -> bool:
    """Whether a reaction of the game needs two individuals of the same kind.

    In an earlier release, an individual could react with itself, so such runs are simulated again.
    """
    return any(reaction.has_like_partners for reaction in point.game.reactions)


def _meets_its_own_kind(field: ModelPoint) -> bool:
    """Whether a reaction needs two individuals of one kind, or counts its own kind with `near`.

    In an earlier release, an individual could react with itself or count itself, so such runs are
    simulated again.
    """
    return _has_like_partners(field) or any(
        reaction.nears_of_own_kind for reaction in field.game.reactions
    )


def _has_a_distant_third_site(lattice: ModelPoint) -> bool:
    """Whether a reaction of three sites draws its partners by `long_range` links.

    In an earlier release, the third site could fall on the second, which lost the event. Such runs
    are simulated again.
    """
    return lattice.space.long_range > 0 and any(
        len(reaction.before) == 3 and partner_range(reaction, lattice.space.capacity) == NEIGHBOURS
        for reaction in lattice.game.reactions
    )


def _starts_from_an_array_on_shared_events(lattice: Any) -> bool:
    """Whether a lattice starts from an array in the layout `points`, which shares its events.

    In an earlier release, a run that went on from another's last frame replayed that run's events.
    Such runs are simulated again.
    """
    return lattice.layout == "points" and lattice.start.array is not None


def _has_other_degrees_than_its_shape(lattice: ModelPoint) -> bool:
    """Whether a graph is placed on a lattice's `shape`, but has other degrees than that lattice.

    An earlier release padded its nodes to the lattice's degree, so such runs are simulated again.
    """
    space = lattice.space
    if not (space.graph and space.has_geometry):
        return False
    return degrees(space, NEIGHBOURS) != (len(lattice_steps(space, NEIGHBOURS)) * space.capacity,)


def _has_a_bump_wider_than_a_site(lattice: ModelPoint) -> bool:
    """Whether a lattice starts from the bump of `start: local`, and that is wider than one site.

    An earlier release made it one site wide at any mobility, so such runs are simulated again.
    """
    return isinstance(lattice.start, Local) and lattice.start.bump_width * lattice.space.side > 1


def _has_a_bump_and_moves(field: ModelPoint) -> bool:
    """Whether a field starts from the bump of `start: local`, and has reactions that only move.

    An earlier release left their mobility out of the bump's width, so such runs are simulated
    again.
    """
    return isinstance(field.start, Local) and any(
        reaction.is_move for reaction in field.game.reactions
    )


# For each model, its corrections by name. The names are hashed, so they must never change.
_CORRECTIONS: dict[str, dict[str, Callable[[ModelPoint], bool]]] = {
    "lattice": {
        "third site": _has_a_distant_third_site,
        "fresh events": _starts_from_an_array_on_shared_events,
        "degrees": _has_other_degrees_than_its_shape,
        "bump": _has_a_bump_wider_than_a_site,
    },
    "spde": {"like partners": _meets_its_own_kind, "bump": _has_a_bump_and_moves},
    "drde": {"bump": _has_a_bump_and_moves},
    "well_mixed": {"like partners": _has_like_partners},
    "sde": {"like partners": _has_like_partners},
}


def corrections(point: ModelPoint) -> list[str]:
    """Name the mended bugs that affected this point. The names enter the identities of its runs."""
    return [name for name, applies in _CORRECTIONS.get(point.name, {}).items() if applies(point)]
