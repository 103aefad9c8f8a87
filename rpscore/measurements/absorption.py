"""Finds the replicas that have reached an absorbing state, and the species that have died out.

The densities of such a replica have stopped fluctuating for good. Averaging it with the others
would make a variance depend on the length of the run, so measurements of fluctuations leave it out.
They then describe the fluctuations of the replicas that last until the end.
"""

from collections import Counter

import numpy as np

from rpscore.games.game import Game, Reaction
from rpscore.games.reachability import can_happen, reachable_states
from rpscore.measurements.run_data import RunData, once_per_run
from rpscore.models.point import Trait

ABSORBED_REASON = "the population has died out or frozen in an absorbing state"
DENSITY_ROUNDING = 1e-7  # rounding alone can give a density, or a standard deviation, of this size
_VACANCY_ROUNDING = 1e-6  # rounding alone can give a full system this density of empty sites
_MAX_REACTANTS = 3  # no reaction needs more individuals than this
# A pattern counts as jammed if no density has changed for this many reaction times and samples.
_QUIET_REACTION_TIMES, _QUIET_SAMPLES = 50, 8


@once_per_run
def absorbed(run: RunData) -> np.ndarray:
    """Say for each replica whether it ended in an absorbing state, in which no density can change.

    A game in which no reaction ever changes the densities has no such replicas, because its
    variance is truly 0. There, and where the reactions are unknown, only a population that has died
    out counts.
    """
    game = run.parsed_game
    density_reactions = (
        [] if game is None else [r for r in game.reactions if _changes_densities(run, r)]
    )
    if game is None or not density_reactions:
        return (run.density[:, -1] == 0).all(1) & run.density[:, 0].any(1)
    is_absorbed = np.zeros(run.replicas, bool)
    end_states, end_state_of_replica = np.unique(_final_counts(run), axis=0, return_inverse=True)
    for end_state, counts in enumerate(end_states):
        possible = _possible_reactions(game, density_reactions, counts)
        members = end_state_of_replica.ravel() == end_state
        is_absorbed[members] = _is_jammed(run, possible, members) if possible else True
    return is_absorbed


@once_per_run
def died_out(run: RunData) -> np.ndarray:
    """Say which species were once present and are gone for good, with the axes (replica, species).

    A species that the survivors can produce again, as by mutation, has not died out. A group of
    species counts as one.
    """
    if (game := run.parsed_game) is None:
        return run.density.any(1) & (run.density[:, -1] == 0)
    gone = np.ones((run.replicas, len(run.species) + 1), bool)
    for replica, counts in enumerate(_final_counts(run)):
        reachable = reachable_states(game, np.flatnonzero(counts).tolist())
        gone[replica, run.species_groups.states(np.array(sorted(reachable), int))] = False
    return gone[:, 1:] & run.density.any(1)


def loss_remarks(run: RunData) -> list[str]:
    """Return a remark for each replica that was absorbed or has lost species, or else ''.

    The remark goes into the table's note on an average over time, after the word "measured".
    """
    names, remarks = np.array(run.species), []
    present_at_first = run.density[:, run.late_samples[0]] > DENSITY_ROUNDING
    for replica, lost in enumerate(died_out(run)):
        if absorbed(run)[replica]:
            remarks.append(f"although {ABSORBED_REASON}")
        elif (lost & present_at_first[replica]).any():
            remarks.append("over a time in which a species dies out")
        else:
            remarks.append(f"after the loss of {' + '.join(names[lost])}" if lost.any() else "")
    return remarks


def _changes_densities(run: RunData, reaction: Reaction) -> bool:
    """Whether the reaction changes the number of individuals of any measured species or group."""
    before, after = run.species_groups.states(np.array([reaction.before, reaction.after])).tolist()
    return sorted(before) != sorted(after)


@once_per_run
def _final_counts(run: RunData) -> np.ndarray:
    """Count the individuals in each state at the end of the run, with the axes (replica, state).

    State 0 counts the empty places. The counts stop at `_MAX_REACTANTS`, since they serve only to
    tell which reactions can still happen. A continuous density gives either 0 or that maximum.
    """
    series = run.read("density")[: run.replicas]
    final = series[:, -1].astype(float)
    vacancy = 1 - final.sum(1, keepdims=True)
    final = np.hstack([np.where(vacancy < _VACANCY_ROUNDING, 0, vacancy), final])
    if Trait.INDIVIDUALS in run.model.traits and run.individuals:
        return np.ceil(final * run.individuals - 1e-3).clip(final > 0, _MAX_REACTANTS).astype(int)
    if run.individuals:  # the noise of a field can keep a fraction of an individual for ever
        return _MAX_REACTANTS * (final * run.individuals >= 0.5)
    # A continuous density only approaches 0, so a species counts as gone if its density is
    # negligible at all times after the transient.
    late = series[:, run.late_samples if len(run.late_samples) else [-1]]
    final[:, 1:] *= late.max(1) > DENSITY_ROUNDING
    return _MAX_REACTANTS * (final > 0)


def _possible_reactions(
    game: Game, candidates: list[Reaction], counts: np.ndarray
) -> list[Reaction]:
    """Return those `candidates` that can happen now or later, given the individuals that are left.

    `counts` has the number of individuals in each state. If no reaction but a move can happen now,
    the numbers are fixed for ever, and the list is empty.
    """
    present = np.flatnonzero(counts).tolist()

    def can_happen_now(reaction: Reaction) -> bool:
        """Whether the reaction is more than a move, and all that it needs is present."""
        enough = all(counts[state] >= needed for state, needed in Counter(reaction.before).items())
        return enough and not reaction.is_move and can_happen(reaction, present)

    if not any(map(can_happen_now, game.reactions)):
        return []
    reachable = reachable_states(game, present)
    return [reaction for reaction in candidates if can_happen(reaction, reachable)]


def _is_jammed(run: RunData, possible: list[Reaction], replicas: np.ndarray) -> np.ndarray | bool:
    """Say for each of the chosen `replicas` whether its lattice has frozen for lack of mixing.

    The `possible` reactions have enough individuals, but without mixing their partners may never be
    neighbours. Frames may not have been kept, so the test is that the densities have long stopped
    changing.
    """
    needs_partners = all(len(reaction.before) > 1 or reaction.rate_formula for reaction in possible)
    if not (run.is_lattice and needs_partners) or run.is_mixing or run.parameters.get("long_range"):
        return False
    quiet_since = run.times[-1] - _QUIET_REACTION_TIMES / min(r.rate for r in possible)
    first = min(
        np.searchsorted(run.times, quiet_since, "right") - 1, len(run.times) - _QUIET_SAMPLES
    )
    if first < 0:
        return False
    series = run.read("density")[: run.replicas][replicas, first:]
    return np.asarray((series == series[:, :1]).all((1, 2)))
