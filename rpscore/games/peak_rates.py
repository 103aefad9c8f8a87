"""Finds the largest value of each rate that varies, and refuses one that is negative or infinite.

A rate formula is tried at every site and for every count of neighbours. A lattice proposes a
reaction at its peak rate, and accepts it with the ratio of the local rate to that peak.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rpscore._rounding import tidy
from rpscore.errors import ConfigError, SimulationError
from rpscore.formulas.rate_formulas import Near, RateFormula, tree_as_text
from rpscore.games.game import Game, Reaction
from rpscore.spaces.neighbours import NEIGHBOURS, SAME_PATCH, InteractionRange, degrees
from rpscore.spaces.site_values import HashedArray, RandomMap
from rpscore.spaces.space import Space

MAX_RATE_VALUES = 2**26  # that one rate may take: its sites times its counts of neighbours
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


def partner_range(reaction: Reaction, capacity: int) -> InteractionRange:
    """Return the interaction range within which the partners of a reaction are drawn.

    Where a site is a patch with room for several individuals, only a move reaches outside it.
    """
    return reaction.within or (SAME_PATCH if capacity > 1 and not reaction.is_move else NEIGHBOURS)


def near_range(near: Near, space: Space) -> InteractionRange:
    """Return the interaction range within which a `near` term counts neighbours.

    Where a site is a patch with room for several individuals, the others in it are the neighbours.
    """
    return near.radius or (SAME_PATCH if space.capacity > 1 else NEIGHBOURS)


def counted_shares(near: Near, space: Space) -> np.ndarray:
    """Return the values that a `near` term can take on a space: 0, 1/k, ..., 1 for k neighbours.

    If sites differ in their number of neighbours, the lists for each number follow one another.
    """
    by_degree = (
        np.arange(degree + 1) / (degree or 1) for degree in degrees(space, near_range(near, space))
    )
    return np.concatenate(list(by_degree))


def site_values(space: Space) -> dict[str, np.ndarray]:
    """Return, by name, the coordinates of the sites and each map whose values are known.

    A random map is left out until it has been drawn.
    """
    maps = {
        name: site_map.values for name, site_map in space.maps if isinstance(site_map, HashedArray)
    }
    return (space.coordinates() if space.has_geometry else {}) | maps


def broadcastable_values(
    rate_formula: RateFormula, space: Space, lists: dict[Any, np.ndarray]
) -> dict[Any, np.ndarray]:
    """Return arrays for the variables of a rate formula, which broadcast to all their combinations.

    Maps and coordinates vary along the axes of space. Each variable in `lists` varies along a
    further axis of its own, through the values that are listed for it.
    """
    grids = np.meshgrid(*lists.values(), indexing="ij", sparse=True)
    of_sites = {
        name: array for name, array in site_values(space).items() if name in rate_formula.names
    }
    values = {
        name: array.reshape(*array.shape, *[1] * len(lists)) for name, array in of_sites.items()
    }
    return values | dict(zip(lists, grids, strict=True))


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
        result = find_peak_rates(rate_formula, space, counted)
        if isinstance(result, _Fault):
            where = [
                f"{tree_as_text(variable, game.species)} = {at:.6g}"
                for variable, at in result.where.items()
            ]
            raise ConfigError(
                f"game: in the reaction {game.describe(reaction)!r}: the rate must be finite and"
                f" not negative, but is {reaction.rate * result.value:.6g} at {', '.join(where)}"
            )
        peak = float(result.peaks.max())
        rate_formula = replace(rate_formula, peak=peak, mean=result.mean)
        return reaction._replace(rate=tidy(reaction.rate * peak), rate_formula=rate_formula)

    phases = [Game.of(game.species, map(at_peak, phase.reactions)) for phase in game.phases]
    return Game.switching(phases, game.schedules)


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
    """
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
        name: site_map
        for name, site_map in space.maps
        if isinstance(site_map, RandomMap) and name in rate_formula.names
    }
    lists: dict[Any, np.ndarray] = {
        near: counted_shares(near, space) for near in rate_formula.nears if counted
    }
    shapes = [
        array.shape for name, array in site_values(space).items() if name in rate_formula.names
    ]
    size = math.prod(np.broadcast_shapes(*shapes)) * math.prod(map(len, lists.values()))
    continua = len(random_maps) + len(rate_formula.nears) - len(lists)
    count = 2 * int(np.clip((_PROBES / size) ** (1 / (continua or 1)) / 2, 1, 512)) + 1
    if size * count**continua > MAX_RATE_VALUES:
        raise ConfigError(
            f"game: a rate takes {size * count**continua:,} values over its sites and counts of"
            f" neighbours, and the limit is {MAX_RATE_VALUES:,}: use fewer `near`, or smaller radii"
        )
    lists = {name: random_map.probes(count) for name, random_map in random_maps.items()} | {
        near: lists.get(near, np.linspace(0, 1, count)) for near in rate_formula.nears
    }
    values = broadcastable_values(rate_formula, space, lists)
    possible = _possible_near_values(rate_formula, space, values)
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
    rates = np.where(_possible_near_values(rate_formula, space, values), rate_formula.at(values), 0)
    rates = np.broadcast_to(rates, (*space.shape, *map(len, lists.values())))[drawn.kept]
    rates = rates.reshape(len(rates), -1)
    if not ((rates >= 0) & (rates <= peaks * (1 + 1e-9))).all():
        raise SimulationError(
            f"a rate that uses {', '.join(rate_formula.names)} has a spike, or is negative, in so"
            " narrow a range of a random map that planning missed it: give the map as a file"
        )
    return rates / np.where(peaks > 0, peaks, 1)


def _possible_near_values(
    rate_formula: RateFormula, space: Space, values: dict[Any, np.ndarray]
) -> np.ndarray:
    """Say which `values` of a formula's `near` terms can occur together.

    The result is a mask with an axis for each term.
    """
    if rate_formula.partners is None:
        return _possible_shares(rate_formula.nears, values)
    return _possible_counts(rate_formula.nears, rate_formula.partners, space)


@lru_cache(maxsize=256)
def _possible_counts(
    nears: tuple[Near, ...], partners: tuple[Near, ...], space: Space
) -> np.ndarray:
    """Say which counts of neighbours can occur together, with an axis for each of the `nears`.

    Counts of the same neighbours must include the reaction's `partners`, and must fit into one
    number of neighbours beside those partners whose states are not counted.
    """
    possible = np.array(True)
    degree_of, room_left = dict[tuple, np.ndarray](), dict[tuple, np.ndarray]()
    for axis, near in enumerate(nears):
        options = np.array(degrees(space, near_range(near, space)))
        along_axis = (-1, *[1] * (len(nears) - 1 - axis))
        degree = options.repeat(options + 1).reshape(along_axis)
        count = np.concatenate([np.arange(size + 1) for size in options]).reshape(along_axis)
        others = count - partners.count(near)
        neighbours = near.site, near.radius
        known = sum((partner.site, partner.radius) == neighbours for partner in partners)
        room_left[neighbours] = room_left.get(neighbours, degree - known) - others
        same_degree = degree == degree_of.setdefault(neighbours, degree)
        possible = possible & same_degree & (others >= 0) & (room_left[neighbours] >= 0)
    return possible


def _possible_shares(nears: Sequence[Near], values: dict[Any, np.ndarray]) -> np.ndarray:
    """Say which `values` of the `near` terms can occur together.

    Shares of the same neighbours cannot add up to more than 1.
    """
    totals: dict[tuple[int, float], Any] = defaultdict(float)
    for near in nears:
        totals[near.site, near.radius] = totals[near.site, near.radius] + values[near]
    possible = np.array(True)
    for total in totals.values():
        possible = possible & (total <= 1 + 1e-9)
    return possible


def _peaks_by_case(rates: np.ndarray, random_maps: int, nears: int) -> np.ndarray:
    """Return the largest of the `rates` for each combination of counts of neighbours, flattened.

    The axes of `rates` are those of space, then one for each random map, and then one for each
    `near` term. A peak inside a random map's range may lie between the values tried, so it gets
    headroom.
    """
    site_axes = tuple(range(rates.ndim - nears))
    at_ends = rates
    for axis in site_axes[len(site_axes) - random_maps :]:
        at_ends = at_ends.take([0, -1], axis)
    peaks = rates.max(site_axes)
    return np.ravel(np.where(peaks > at_ends.max(site_axes), _HEADROOM * peaks, peaks))
