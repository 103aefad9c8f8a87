"""The species that make a replica's pattern: those that are left in its last frame."""

import numpy as np

from rpscore.games.game import cycle_among
from rpscore.measurements.requirements import NO_CYCLE
from rpscore.measurements.run_data import Replica, Unmeasurable, once_per_replica
from rpscore.models.point import Trait

_NEGLIGIBLE = 0.01  # of the commonest species' density


class NoCycle(Unmeasurable):
    """The survivors have no phase."""


@once_per_replica
def _abundances(replica: Replica) -> dict[int, float]:
    """By state, for the species that are there."""
    frame, run = replica.frame(replica.last), replica.run
    if Trait.AMPLITUDE in run.model.traits:
        return dict.fromkeys(range(1, len(run.species) + 1), 1.0)
    if run.has_states:
        amounts = np.bincount(frame.ravel(), minlength=len(run.species) + 1)[1:]
    else:
        amounts = frame.reshape(len(frame), -1).mean(1)
    return {state: amount for state, amount in enumerate(amounts.tolist(), 1) if amount > 0}


def survivors(replica: Replica) -> tuple[int, ...]:
    """Their states, in order."""
    if not (found := tuple(_abundances(replica))):
        raise Unmeasurable("every species is extinct")
    return found


def _named(replica: Replica, states: tuple[int, ...]) -> str:
    return " + ".join(replica.run.species[state - 1] for state in sorted(states))


@once_per_replica
def surviving_cycle(replica: Replica) -> tuple[int, ...]:
    """The survivors in an order in which each beats the next; without those that are dying out."""
    present, abundances = survivors(replica), _abundances(replica)
    least = _NEGLIGIBLE * max(abundances.values())
    common = tuple(state for state in present if abundances[state] >= least)
    for members in (common, present):
        if cycle := cycle_among(members, replica.run.dominance):
            return cycle
    if len(present) < len(replica.run.species):
        raise NoCycle("a species is extinct or absent, and the rest do not form a cycle")
    raise NoCycle(NO_CYCLE)


def _remark(replica: Replica, states: tuple[int, ...]) -> str:
    return "" if len(states) == len(replica.run.species) else f"of {_named(replica, states)} alone"


def of_survivors(replica: Replica) -> str:
    """A note's words for a measurement of all survivors, if some species are gone."""
    return _remark(replica, survivors(replica))


def of_cycle(replica: Replica) -> str:
    """The same for a measurement of the surviving cycle."""
    return _remark(replica, surviving_cycle(replica))


def of_first_survivor(replica: Replica) -> str:
    """The same for a measurement of the first survivor."""
    states = survivors(replica)
    if not _remark(replica, states):
        return ""
    return f"of {_named(replica, states[:1])}, where {_named(replica, states)} survived"
