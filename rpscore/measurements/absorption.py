"""Finds the replicas that have reached an absorbing state, and the species that have died out.

The densities of such a replica have stopped fluctuating for good. Averaging it with the others
would make a variance depend on the length of the run, so measurements of fluctuations leave it out.
They then describe the fluctuations of the replicas that last until the end.
"""

from collections import Counter

import numpy as np

from rpscore.games.game import Game, Reaction, can_happen
from rpscore.measurements.run_data import RunData, once_per_run
from rpscore.measurements.stored_game import reachable_states
from rpscore.models.point import Trait

ABSORBED = "the population has died out or frozen in an absorbing state"
STILL = 1e-7  # a density, or a standard deviation of one, that rounding can give
_FULL = 1e-6  # a density of empty sites that rounding can give
_MANY = 3  # individuals: no reaction needs more
_QUIET_REACTION_TIMES, _QUIET_SAMPLES = 50, 8  # without any change, after which a pattern is jammed


@once_per_run
def absorbed(run: RunData) -> np.ndarray:
    """For each replica, whether the densities that are measured can no longer change at the end.

    A game in which no reaction ever changes them has no such replicas: its variance is truly 0.
    """
    game = run.parsed_game
    changing = [] if game is None else [r for r in game.reactions if _changes_densities(run, r)]
    if game is None or not changing:
        return (run.density[:, -1] == 0).all(1) & run.density[:, 0].any(1)
    found = np.zeros(run.replicas, bool)
    distinct, kind_of_replica = np.unique(_final_counts(run), axis=0, return_inverse=True)
    for kind, counts in enumerate(distinct):
        possible = _still_possible(game, changing, counts)
        members = kind_of_replica.ravel() == kind
        found[members] = _is_jammed(run, possible, members) if possible else True
    return found


@once_per_run
def died_out(run: RunData) -> np.ndarray:
    """(replica, species): whether a species or group was once present, and is gone for good."""
    if (game := run.parsed_game) is None:
        return run.density.any(1) & (run.density[:, -1] == 0)
    gone = np.ones((run.replicas, len(run.species) + 1), bool)
    for replica, counts in enumerate(_final_counts(run)):
        reachable = reachable_states(game, np.flatnonzero(counts).tolist())
        gone[replica, run.species_groups.states(np.array(sorted(reachable), int))] = False
    return gone[:, 1:] & run.density.any(1)


def loss_remarks(run: RunData) -> list[str]:
    """For each replica, the note's words if it was absorbed or has lost species, or else ''."""
    names, remarks = np.array(run.species), []
    present_at_first = run.density[:, run.late_samples[0]] > STILL
    for replica, lost in enumerate(died_out(run)):
        if absorbed(run)[replica]:
            remarks.append(f"although {ABSORBED}")
        elif (lost & present_at_first[replica]).any():
            remarks.append("over a time in which a species dies out")
        else:
            remarks.append(f"after the loss of {' + '.join(names[lost])}" if lost.any() else "")
    return remarks


def _changes_densities(run: RunData, reaction: Reaction) -> bool:
    before, after = run.species_groups.states(np.array([reaction.before, reaction.after])).tolist()
    return sorted(before) != sorted(after)


@once_per_run
def _final_counts(run: RunData) -> np.ndarray:
    """(replica, state): the individuals at the end, counted up to `_MANY`. State 0 is empty."""
    series = run.read("density")[: run.replicas]
    final = series[:, -1].astype(float)
    vacancy = 1 - final.sum(1, keepdims=True)
    final = np.hstack([np.where(vacancy < _FULL, 0, vacancy), final])
    if Trait.INDIVIDUALS in run.model.traits and run.individuals:
        return np.ceil(final * run.individuals - 1e-3).clip(final > 0, _MANY).astype(int)
    if run.individuals:  # the noise of a field can keep a fraction of an individual for ever
        return _MANY * (final * run.individuals >= 0.5)
    # A continuous density only approaches 0, so it is gone if it is negligible all the late time.
    late = series[:, run.late_samples if len(run.late_samples) else [-1]]
    final[:, 1:] *= late.max(1) > STILL
    return _MANY * (final > 0)


def _still_possible(game: Game, changing: list[Reaction], counts: np.ndarray) -> list[Reaction]:
    """The reactions among `changing` that can happen now or later, with these numbers."""
    present = np.flatnonzero(counts).tolist()

    def can_happen_now(reaction: Reaction) -> bool:
        enough = all(counts[state] >= needed for state, needed in Counter(reaction.before).items())
        return enough and not reaction.is_move and can_happen(reaction, present)

    if not any(map(can_happen_now, game.reactions)):
        return []
    reachable = reachable_states(game, present)
    return [reaction for reaction in changing if can_happen(reaction, reachable)]


def _is_jammed(run: RunData, possible: list[Reaction], replicas: np.ndarray) -> np.ndarray | bool:
    """Whether the partners of the `possible` reactions are kept apart on a lattice without mixing.

    Frames may not have been kept, so this shows as densities that have long stopped changing.
    """
    needs_partners = all(len(reaction.before) > 1 or reaction.rate_formula for reaction in possible)
    is_lattice = Trait.SPACE | Trait.INDIVIDUALS in run.model.traits
    if not (is_lattice and needs_partners) or run.is_mixing or run.parameters.get("long_range"):
        return False
    quiet_since = run.times[-1] - _QUIET_REACTION_TIMES / min(r.rate for r in possible)
    first = min(
        np.searchsorted(run.times, quiet_since, "right") - 1, len(run.times) - _QUIET_SAMPLES
    )
    if first < 0:
        return False
    series = run.read("density")[: run.replicas][replicas, first:]
    return np.asarray((series == series[:, :1]).all((1, 2)))
