"""Finds the largest value of each rate that varies, and refuses one that is negative or infinite.

A rate formula is tried at every site and for every count of neighbours. A lattice proposes a
reaction at its peak rate, and accepts it with the ratio of the local rate to that peak. Where
payoffs or sets give too many counts to try, the formula's ceiling is tried in its place.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rpscore._rounding import tidy
from rpscore.errors import ConfigError, SimulationError
from rpscore.formulas.rate_formulas import Near, RateFormula, tree_as_text
from rpscore.games.game import Game, Reaction
from rpscore.games.rate_variables import (
    broadcastable_values,
    counted_shares,
    lists_of_degrees,
    near_range,
    partner_range,
    possible_near_values,
    site_values,
)
from rpscore.spaces.neighbours import (
    NEIGHBOURS,
    degrees,
)
from rpscore.spaces.site_values import HashedArray
from rpscore.spaces.space import Space

MAX_RATE_VALUES = 2**26  # that one rate may take: its sites times its counts of neighbours
# With more combinations of counts than these, a formula's ceiling gives its peak.
_MAX_CASES_OF_PAYOFFS, _MAX_CASES_OF_SETS = 2**16, 2**21
_PROBES = 2**20  # the values at which a formula of continuous variables is tried
_HEADROOM = 1.02  # the safety factor on a peak that may lie between the values that were tried


class PeakRates(NamedTuple):
    """The largest and the mean values of a rate that varies with the site or its neighbours.

    A case is one combination of counts of neighbours, with a count for each `near` term.
    """

    peaks: np.ndarray  # for each case, the peak over the sites; 0 if the case cannot occur
    mean: float


class _Fault(NamedTuple):
    """A negative or non-finite value of a rate formula, and the variables' values that give it."""

    value: float
    where: dict[Any, float]


def with_peak_rates(game: Game, space: Space, counted: bool, with_partners: bool = True) -> Game:
    """Check each rate that varies on this space, and return the game with its peak rates.

    `near` takes the shares of whole neighbours if they are `counted`, or else any density from 0 to
    1. `with_partners` leaves out the counts that the states of a reaction's own sites rule out.
    """
    if not game.varies:
        return game

    def at_peak(reaction: Reaction) -> Reaction:
        """Return the reaction with its peak rate, or refuse a negative or non-finite rate."""
        if not reaction.rate_formula:
            return reaction
        partners = _counted_partners(reaction, space) if counted and with_partners else None
        rate_formula = replace(reaction.rate_formula, partners=partners)
        ceiling = _needed_ceiling(rate_formula, space, counted)
        result = find_peak_rates(ceiling or rate_formula, space, counted)
        if isinstance(result, _Fault):
            where = [
                f"{_variable_as_text(variable, game.species)} = {at:.6g}"
                for variable, at in result.where.items()
            ]
            raise ConfigError(
                f"game: in the reaction {game.quote(reaction)}: the rate must be finite and"
                f" not negative, but is {reaction.rate * result.value:.6g} at {', '.join(where)}"
            )
        peak = float(result.peaks.max())
        mean = _mean_in_a_contest(reaction, space) if rate_formula.of_payoffs else result.mean
        is_computed = counted and bool(ceiling or rate_formula.degrees)
        rate_formula = replace(rate_formula, peak=peak, mean=mean, is_computed=is_computed)
        return reaction._replace(rate=tidy(reaction.rate * peak), rate_formula=rate_formula)

    phases = [Game.of(game.species, map(at_peak, phase.reactions)) for phase in game.phases]
    return replace(Game.switching(phases, game.schedules), written_as=game.written_as)


def _variable_as_text(variable: Any, species: Sequence[str]) -> str:
    """Name a variable of a rate formula or of its ceiling, for a message."""
    is_set = isinstance(variable, Near) and variable.state < 0
    return "the share of a set" if is_set else tree_as_text(variable, species)


def _needed_ceiling(rate_formula: RateFormula, space: Space, counted: bool) -> RateFormula | None:
    """Return a formula's ceiling if its own peak would take too long to find, or else None."""
    if rate_formula.ceiling is None:
        return None
    # A density is tried at three values at least.
    sizes = [len(counted_shares(near, space)) if counted else 3 for near in rate_formula.nears]
    if rate_formula.of_payoffs:
        is_simple = counted and not (rate_formula.degrees or rate_formula.names)
        is_needed = not is_simple or math.prod(sizes) > _MAX_CASES_OF_PAYOFFS
    else:
        is_needed = math.prod(sizes) > _MAX_CASES_OF_SETS
    return RateFormula(rate_formula.ceiling) if is_needed else None


def _mean_in_a_contest(reaction: Reaction, space: Space) -> float:
    """Average the rate of a change of strategy over all mixtures of only its two strategies.

    These means say which of the two beats the other. Maps and degrees are taken at their means.
    """
    formula, share = reaction.rate_formula, np.linspace(0, 1, 17)
    assert formula
    shares = {reaction.before[0]: share, reaction.after[0]: 1 - share}
    values: dict[Any, Any] = {near: shares.get(near.state, 0.0) for near in formula.nears}
    values |= {degree: np.mean(degrees(space, NEIGHBOURS)) for degree in formula.degrees}
    if formula.names:
        values |= {name: array.mean() for name, array in site_values(space).items()}
        values |= {name: site_map.probes(3).mean() for name, site_map in space.random_maps.items()}
    return float(np.nan_to_num(formula.at(values)).mean())


def _counted_partners(reaction: Reaction, space: Space) -> tuple[Near, ...]:
    """List the reaction's sites that are sure to be among the neighbours that its rate counts."""
    if space.long_range or not reaction.rate_formula:
        return ()
    interaction_range = partner_range(reaction, space.capacity)
    neighbourhoods = {
        (near.site, near.radius)
        for near in reaction.rate_formula.nears
        if near_range(near, space) == interaction_range
    }
    partners_of_site = reaction.before[1:], reaction.before[:1]
    return tuple(
        Near(site, state, radius)
        for site, radius in sorted(neighbourhoods)
        for state in partners_of_site[site]
    )


def find_peak_rates(rate_formula: RateFormula, space: Space, counted: bool = True) -> Any:
    """Return the `PeakRates` of a rate formula on a space, or its first negative or infinite value.

    The formula's stored peak and mean are dropped first, so that equal trees share a cached result.
    A rate that the lattice computes for each proposal has only one case.
    """
    if rate_formula.is_computed:
        return PeakRates(np.array([rate_formula.peak]), rate_formula.mean)
    return _find_peak_rates(
        RateFormula(rate_formula.tree, partners=rate_formula.partners), space, counted
    )


@lru_cache(maxsize=4096)
def _find_peak_rates(rate_formula: RateFormula, space: Space, counted: bool) -> Any:
    """Evaluate a rate formula everywhere on a space, and return its `PeakRates` or its first fault.

    `counted` neighbours take each possible count. Densities and random maps are continuous, so they
    are tried on a grid of values.
    """
    random_maps = {
        name: site_map for name, site_map in space.random_maps.items() if name in rate_formula.names
    }
    lists: dict[Any, np.ndarray] = {
        near: counted_shares(near, space) for near in rate_formula.nears if counted
    }
    shapes = [
        array.shape for name, array in site_values(space).items() if name in rate_formula.names
    ]
    size = math.prod(np.broadcast_shapes(*shapes)) * math.prod(map(len, lists.values()))
    of_degrees = lists_of_degrees(rate_formula, space)
    size *= math.prod(map(len, of_degrees.values()))
    continua = len(random_maps) + len(rate_formula.nears) - len(lists)
    count = 2 * int(np.clip((_PROBES / size) ** (1 / (continua or 1)) / 2, 1, 512)) + 1
    if size * count**continua > MAX_RATE_VALUES:
        raise ConfigError(
            f"game: a rate takes {size * count**continua:,} values over its sites and counts of"
            f" neighbours, and the limit is {MAX_RATE_VALUES:,}: use fewer `near`, or smaller radii"
        )
    of_maps = {name: random_map.probes(count) for name, random_map in random_maps.items()}
    of_nears = {near: lists.get(near, np.linspace(0, 1, count)) for near in rate_formula.nears}
    lists = of_degrees | of_maps | of_nears
    values = broadcastable_values(rate_formula, space, lists)
    possible = possible_near_values(rate_formula, space, values)
    if rate_formula.names and isinstance(space.removed, HashedArray) and shapes:
        possible = possible & space.kept.reshape(*space.shape, *[1] * len(lists))
    rates, possible = np.broadcast_arrays(rate_formula.at(values), possible)
    if (faulty := possible & ~(np.isfinite(rates) & (rates >= 0))).any():
        index = np.unravel_index(faulty.argmax(), faulty.shape)
        where = {
            variable: float(np.broadcast_to(at, rates.shape)[index])
            for variable, at in values.items()
        }
        return _Fault(float(rates[index]), where)
    return PeakRates(
        _peaks_by_case(np.where(possible, rates, 0), len(random_maps), len(rate_formula.nears)),
        float(rates[possible].mean()) if possible.any() else 0.0,
    )


def shares_of_peaks(rate_formula: RateFormula, space: Space, drawn: Space) -> np.ndarray:
    """Return a formula's rate at each site over its peak, which is the chance to accept a proposal.

    `drawn` is `space` with one realisation of its quenched disorder. The result has the axes (site
    that is not removed, combination of counts of neighbours).
    """
    lists = {near: counted_shares(near, space) for near in rate_formula.nears}
    values = broadcastable_values(rate_formula, drawn, lists)
    peaks = find_peak_rates(rate_formula, space).peaks
    rates = np.where(possible_near_values(rate_formula, space, values), rate_formula.at(values), 0)
    rates = np.broadcast_to(rates, (*space.shape, *map(len, lists.values())))[drawn.kept]
    rates = rates.reshape(len(rates), -1)
    if not ((rates >= 0) & (rates <= peaks * (1 + 1e-9))).all():
        raise SimulationError(
            f"a rate that uses {', '.join(rate_formula.names)} has a spike, or is negative, in so"
            " narrow a range of a random map that planning missed it: give the map as a file"
        )
    return rates / np.where(peaks > 0, peaks, 1)


def _peaks_by_case(rates: np.ndarray, random_maps: int, nears: int) -> np.ndarray:
    """Return the largest of the `rates` for each combination of counts of neighbours, flattened.

    The axes of `rates` are those of space and of degrees, then one for each random map, and then
    one for each `near` term. A peak inside a random map's range may lie between the values tried,
    so it gets headroom.
    """
    site_axes = tuple(range(rates.ndim - nears))
    at_ends = rates
    for axis in site_axes[len(site_axes) - random_maps :]:
        at_ends = at_ends.take([0, -1], axis)
    peaks = rates.max(site_axes)
    return np.ravel(np.where(peaks > at_ends.max(site_axes), _HEADROOM * peaks, peaks))
