"""Whether and when a replica lost a species.

The species that count are called "watched". They are those of the key `watch`, or else all that the
replica started with.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from rpscore.measurements import intervals
from rpscore.measurements.declaration import SHARE, Axis, Needs, Topic, measurement
from rpscore.measurements.estimate import Estimate
from rpscore.measurements.run_data import RunData, Unmeasurable
from rpscore.models.point import Trait
from rpscore.releases.absent_species import counted_an_absent_species

# `measure` may ask for the critical mobility, which is an analysis of the extinction probability.
CRITICAL_MOBILITY, EXTINCTION_PROBABILITY = "critical_mobility", "extinction_probability"
_CURVE_STEPS = 128
INDIVIDUALS_DETAILS: dict[str, Any] = {
    "topic": Topic.NUMBERS,
    "traits": Trait.INDIVIDUALS,
    "of_extinction": True,
}


def _watches_a_species(run: RunData) -> str | None:
    """Return a reason if the run has no species whose extinction counts, or else None."""
    return "no species is there at the start" if run.game.get("watched") == [] else None


def _can_lose_a_species(run: RunData) -> str | None:
    """Return a reason if no reaction lowers the number of any watched species, or else None.

    Without such a reaction there is no time of extinction to measure.
    """
    if not (game := run.parsed_game):
        return None
    watched = [game.species.index(name) + 1 for name in run.game.get("watched", game.species)]
    for reaction in game.reactions:
        if any(reaction.after.count(state) < reaction.before.count(state) for state in watched):
            return None
    return "no reaction removes a watched species, so none can die out"


_LOSS_DETAILS = INDIVIDUALS_DETAILS | {"requires": (_watches_a_species,)}
LOSS_TIME_DETAILS = INDIVIDUALS_DETAILS | {"requires": (_watches_a_species, _can_lose_a_species)}


@measurement(
    "extinction probability", Needs.EXTINCTION, statistic=intervals.proportion, **_LOSS_DETAILS
)
def extinction_probability(run: RunData) -> np.ndarray:
    """The extinction probability is the fraction of replicas that have lost a species by `time`.

    The function gives 1 for each replica that has, and 0 for the others.
    """
    return np.isfinite(extinction_time(run)).astype(float)


@measurement(
    "mean extinction time",
    Needs.EXTINCTION,
    units="time",
    limits="It is NaN if any replica outlives the run. In that case raise `time`, or use"
    " `median_extinction_time` or `extrapolated_extinction_time`.",
    statistic=intervals.uncensored_mean,
    **LOSS_TIME_DETAILS,
)
def extinction_time(run: RunData) -> np.ndarray:
    """The extinction time is the time at which a replica first loses a species, averaged over the
    replicas.

    The function gives each replica's time, which is infinite for a replica that outlived the run.
    """
    if counted_an_absent_species(run):
        raise Unmeasurable(
            "rpscore 0.1.0 counted a species that was never there as lost: simulate this run again"
        )
    lost_at = np.nan_to_num(run.read("extinction_time")[: run.replicas], nan=np.inf)
    is_cut = run.duration < run.parameters["time"]  # by the user's selection of times
    return np.where(is_cut & (lost_at > run.duration), np.inf, lost_at)


@measurement(
    "median extinction time",
    Needs.EXTINCTION,
    units="time",
    limits="Most of the replicas must lose a species before the run ends.",
    statistic=intervals.median,
    in_a_paper="The median extinction time is the median over the replicas of the time at which a"
    " species is first lost.",
    influence=intervals.median_influence,
    **LOSS_TIME_DETAILS,
)
def median_extinction_time(run: RunData) -> np.ndarray:
    """The median extinction time is the time by which half of the replicas have lost a species.

    The function gives each replica's time, and the declared `statistic` takes their median.
    """
    return extinction_time(run)


def _alive_in_time(ensemble: intervals.Ensemble) -> tuple[np.ndarray, intervals.Ensemble]:
    """Return a grid of times, and for each replica 1 at the times before its extinction, or else 0.

    If all die early, the grid spans only a half, a quarter, ... of the run.
    """
    lost_at, end = ensemble.values, ensemble.duration
    while 0 < 2 * lost_at.max() < end:
        end /= 2
    times = np.unique(np.linspace(0, end, _CURVE_STEPS + 1))
    return times, replace(ensemble, values=(lost_at > times).astype(float))


def _share_alive(ensemble: intervals.Ensemble) -> Estimate:
    """Turn the replicas' extinction times into the fraction not yet extinct, against time."""
    times, alive = _alive_in_time(ensemble)
    return Estimate(*intervals.proportion(alive), times)


@measurement(
    "share not yet extinct",
    Needs.EXTINCTION,
    axis=Axis("elapsed", "time $t$", "time"),
    statistic=_share_alive,
    interval=intervals.IN_WORDS[intervals.proportion],
    influence=lambda ensemble: intervals.deviations(_alive_in_time(ensemble)[1]),
    bounds=SHARE,
    limits="Its values for single replicas, in `results.samples`, are their extinction times.",
    **_LOSS_DETAILS | {"topic": Topic.TIME},
)
def survival_curve(run: RunData) -> np.ndarray:
    """The survival curve is the fraction of replicas that have not yet lost a species, against
    time.

    The function gives each replica's extinction time, and the declared `statistic` makes the curve.
    """
    return extinction_time(run)
