"""How often each reaction happens, from the time average of its propensity.

The mean number of a reaction's events is exactly the time integral of its mean propensity, so the
kernels need not count them.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rpscore.games.game import Game, Reaction
from rpscore.measurements.declaration import ANY_AMOUNT, Axis, Needs, Topic, measurement
from rpscore.measurements.densities import final_densities
from rpscore.measurements.phase_weights import how_to_record_more, phase_weights
from rpscore.measurements.propensities import late_indices, late_states, unknown_names
from rpscore.measurements.rate_checks import (
    explains_the_densities,
    misses_the_switches,
    starts_too_steeply,
)
from rpscore.measurements.run_data import Curve, Replica, RunData, Unmeasurable, once_per_run
from rpscore.measurements.stored_game import stored_game
from rpscore.measurements.time_averages import coverage_remark, covered_span
from rpscore.models.point import Trait
from rpscore.models.switch_times import SCHEDULE_PHASE

_ASK_FOR_IT = "simulate it anew, with this among `measure`"


def scheme_of(reaction: Reaction, species: Sequence[str]) -> str:
    """Write a reaction without its rate and its radius, as in "A + B -> A + 0"."""
    names = "0", *species
    return " -> ".join(" + ".join(names[state] for state in side) for side in reaction[:2])


def _schemes_in(game: Game) -> list[str]:
    """List the distinct schemes of a game's reactions, in alphabetical order."""
    return sorted({scheme_of(reaction, game.species) for reaction in game.reactions})


def _column_of(scheme: str) -> str:
    """Spell a scheme as a name that a formula can use: A_B_to_A_0 for "A + B -> A + 0"."""
    return scheme.replace(" + ", "_").replace(" -> ", "_to_")


def _phases(run: RunData) -> list[Game]:
    """Return the game in each phase of the run's schedules, or else the one game."""
    texts = run.game["phases"] if run.schedules else [run.game["reactions"]]
    return [stored_game(tuple(run.game["species"]), tuple(reactions)) for reactions in texts]


def _known_rules(run: RunData) -> str | None:
    """Return a reason if the run's attributes do not say all about its rules, or else None."""
    if not run.parsed_game:
        return "the reactions behind these frames are not known"
    if run.schedules and "phases" not in run.game:
        return f"this run does not hold the rates in each phase of its schedules: {_ASK_FOR_IT}"
    has_shortcuts = run.parameters.get("long_range") or run.parameters.get("rewired")
    if has_shortcuts and run.is_lattice and "long_range" not in run.attrs.get("space", {}):
        return f"this run does not hold all about its shortcuts: {_ASK_FOR_IT}"
    return None


def _usable_frames(run: RunData) -> str | None:
    """Return a reason if the run's frames or samples cannot give the propensities, or else None."""
    if not len(late_indices(run)):
        return "no sample lies after the transient: raise `samples`"
    if not run.is_lattice or not run.parsed_game:
        return None
    space = run.space
    is_cut = space.sites * space.capacity < (run.individuals or 0)
    if is_cut or (space.has_geometry and space.side != run.parameters["L"]):
        return "the frames were cut in space, so some partners are missing"
    has_triples = "three sites" in run.parsed_game.features
    if has_triples and space.has_geometry and not space.closed and min(space.shape) < 3:
        return "on a periodic side of under 3 sites, two neighbours of a site are the same"
    return None


@once_per_run
def _mean_rates(run: RunData) -> Curve:
    """Return how often each reaction happens, averaged over the time after the transient.

    The values have the axes (replica, reaction). Reactions between the same states count as one.
    """
    final_densities(run)  # raises `Unmeasurable` if the run stopped early or was overfilled
    phases, times = _phases(run), run.frame_times[late_indices(run)]
    # Reactions that differ only in their constant factor share one evaluation.
    factors: dict[Reaction, np.ndarray] = defaultdict(lambda: np.zeros(len(phases)))
    for number, phase in enumerate(phases):
        for reaction in phase.reactions:
            factors[reaction._replace(rate=1.0)][number] = reaction.rate
    if names := unknown_names(run, list(factors)):
        raise Unmeasurable(f"this run does not hold the values of {names[0]}: {_ASK_FOR_IT}")
    if any(schedule.rate for schedule in run.schedules) and SCHEDULE_PHASE not in run:
        raise Unmeasurable(f"this run does not say when its schedules stepped: {_ASK_FOR_IT}")
    weights = phase_weights(run, covered_span(run, times))
    states = late_states(run, list(factors))
    if len(times) > 1 and not explains_the_densities(run, factors, states):
        raise Unmeasurable(
            "the rates change too fast to be followed, since they do not add up to the change of"
            f" the densities: {how_to_record_more(run)}"
        )
    schemes = [scheme_of(reaction, run.game["species"]) for reaction in factors]
    axis, positions = np.unique(np.array(schemes, str), return_inverse=True)
    rates = np.zeros((run.replicas, len(axis)))
    for index, by_phase in enumerate(factors.values()):
        propensities = states.propensities[..., index]
        means = (propensities * weights.applied_to(by_phase)).sum(1)
        is_steep = starts_too_steeply(run, propensities)
        is_unresolved = is_steep or misses_the_switches(weights, propensities, by_phase)
        rates[:, positions[index]] += np.nan if is_unresolved else means
    return Curve(axis, rates.clip(0))


def _remark(replica: Replica) -> str:
    """Return a remark if nothing reacts, or if the frames cover only a part of the late time."""
    if not replica.run.game["reactions"]:
        return "in a game without reactions"
    return coverage_remark(replica.run, replica.run.frame_times[late_indices(replica.run)])


@measurement(
    "events per site",
    Needs.LATE_FRAMES,
    topic=Topic.TIME,
    units="1 / time",
    axis=Axis("reaction", "reaction", names_in=_schemes_in, column_of=_column_of),
    traits=Trait.DENSITIES,
    geometric=False,
    short_lived=ANY_AMOUNT,
    limits="The reaction `A + B -> A + 0` gets the column `reaction_rates_A_B_to_A_0`. The value"
    " is NaN if the frames are [too far"
    " apart](../explanation/estimators.md#how-often-reactions-happen) to follow the rates.",
    requires=(_known_rules, _usable_frames),
    remark=_remark,
    gaps="where it changes too fast after the transient or a switch: raise `frames` or `samples`",
    in_a_paper="The number of times that each reaction happens, per site and unit of time, was"
    " computed from its propensity in the recorded states, and averaged over the time after the"
    " transient.",
)
def reaction_rates(replica: Replica) -> Curve:
    """The reaction rates say how often each reaction happens, per site and unit of time. They are
    averaged over the time after `transient`.
    """
    schemes, rates, _ = _mean_rates(replica.run)
    return Curve(schemes, rates[replica.number])
