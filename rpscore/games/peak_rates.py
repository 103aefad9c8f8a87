"""Tries each varying rate at every site and among all neighbours: for its peak, and for faults."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rpscore._rounding import tidy
from rpscore.errors import ConfigError, SimulationError
from rpscore.formulas.rate_formulas import Near, RateFormula, spelt
from rpscore.games.game import Game, Reaction
from rpscore.spaces.neighbours import NEIGHBOURS, SAME_PATCH, InteractionRange, degrees
from rpscore.spaces.site_values import HashedArray, RandomMap
from rpscore.spaces.space import Space

MOST_VALUES = 2**26  # of one rate: its sites times its cases
_PROBES = 2**20  # values at which a law is tried, where it has a continuum of them
_HEADROOM = 1.02  # over a peak that lies between probes


class PeakRates(NamedTuple):
    """Of a law. A case is a count for each of its `nears`."""

    peaks: np.ndarray  # over the sites, for each case; 0 for a case that cannot occur
    mean: float


class _Fault(NamedTuple):
    value: float
    where: dict[Any, float]


def partner_range(reaction: Reaction, capacity: int) -> InteractionRange:
    """Among whom its partners are drawn. Only a move leaves a patch."""
    return reaction.within or (SAME_PATCH if capacity > 1 and not reaction.is_move else NEIGHBOURS)


def near_range(near: Near, space: Space) -> InteractionRange:
    """Whom it counts. In a patch, the neighbours are the patch's other places."""
    return near.radius or (SAME_PATCH if space.capacity > 1 else NEIGHBOURS)


def counted_shares(near: Near, space: Space) -> np.ndarray:
    """For each degree in turn, the shares from no neighbour to all of them."""
    by_degree = (np.arange(own + 1) / (own or 1) for own in degrees(space, near_range(near, space)))
    return np.concatenate(list(by_degree))


def site_values(space: Space) -> dict[str, np.ndarray]:
    """The coordinates, and the maps that are known."""
    known = {name: own.values for name, own in space.maps if isinstance(own, HashedArray)}
    return (space.coordinates() if space.has_geometry else {}) | known


def on_own_axes(
    rate_formula: RateFormula, space: Space, lists: dict[Any, np.ndarray]
) -> dict[Any, np.ndarray]:
    """Values for a law's variables. Each of `lists` gets an axis, after those of space."""
    grids = np.meshgrid(*lists.values(), indexing="ij", sparse=True)
    of_sites = {name: own for name, own in site_values(space).items() if name in rate_formula.names}
    values = {name: own.reshape(*own.shape, *[1] * len(lists)) for name, own in of_sites.items()}
    return values | dict(zip(lists, grids, strict=True))


def with_peak_rates(game: Game, space: Space, counted: bool, with_partners: bool = True) -> Game:
    """The game with each varying rate as its peak. Neighbours are `counted`, or else densities.

    `with_partners` leaves out the counts that the states of a reaction's own sites rule out.
    """
    if not game.varies:
        return game

    def at_peak(reaction: Reaction) -> Reaction:
        if not reaction.rate_formula:
            return reaction
        partners = _counted_partners(reaction, space) if counted and with_partners else None
        rate_formula = replace(reaction.rate_formula, partners=partners)
        found = find_peak_rates(rate_formula, space, counted)
        if isinstance(found, _Fault):
            where = [f"{spelt(own, game.species)} = {at:.6g}" for own, at in found.where.items()]
            raise ConfigError(
                f"game: in the reaction {game.describe(reaction)!r}: the rate must be finite and"
                f" not negative, but is {reaction.rate * found.value:.6g} at {', '.join(where)}"
            )
        peak = float(found.peaks.max())
        rate_formula = replace(rate_formula, peak=peak, mean=found.mean)
        return reaction._replace(rate=tidy(reaction.rate * peak), rate_formula=rate_formula)

    phases = [Game.of(game.species, map(at_peak, own.reactions)) for own in game.phases]
    return Game.switching(phases, game.schedules)


def _counted_partners(reaction: Reaction, space: Space) -> tuple[Near, ...]:
    """List the reaction's sites that are sure to be among the neighbours that its rate counts."""
    if space.long_range or not reaction.rate_formula:
        return ()
    reach = partner_range(reaction, space.capacity)
    looking = {
        (near.site, near.radius)
        for near in reaction.rate_formula.nears
        if near_range(near, space) == reach
    }
    partners_of_site = reaction.before[1:], reaction.before[:1]
    return tuple(
        Near(site, state, radius)
        for site, radius in sorted(looking)
        for state in partners_of_site[site]
    )


def find_peak_rates(rate_formula: RateFormula, space: Space, counted: bool = True) -> Any:
    """A `PeakRates`, or else the first fault."""
    return _find_peak_rates(
        RateFormula(rate_formula.tree, partners=rate_formula.partners), space, counted
    )


@lru_cache(maxsize=4096)
def _find_peak_rates(rate_formula: RateFormula, space: Space, counted: bool) -> Any:
    random_maps = {
        name: own
        for name, own in space.maps
        if isinstance(own, RandomMap) and name in rate_formula.names
    }
    lists: dict[Any, np.ndarray] = {
        near: counted_shares(near, space) for near in rate_formula.nears if counted
    }
    shapes = [own.shape for name, own in site_values(space).items() if name in rate_formula.names]
    size = math.prod(np.broadcast_shapes(*shapes)) * math.prod(map(len, lists.values()))
    continua = len(random_maps) + len(rate_formula.nears) - len(lists)
    count = 2 * int(np.clip((_PROBES / size) ** (1 / (continua or 1)) / 2, 1, 512)) + 1
    if size * count**continua > MOST_VALUES:
        raise ConfigError(
            f"game: a rate takes {size * count**continua:,} values over its sites and counts of"
            f" neighbours, and the limit is {MOST_VALUES:,}: use fewer `near`, or smaller radii"
        )
    lists = {name: own.probes(count) for name, own in random_maps.items()} | {
        near: lists.get(near, np.linspace(0, 1, count)) for near in rate_formula.nears
    }
    values = on_own_axes(rate_formula, space, lists)
    possible = _possible(rate_formula, space, values)
    if rate_formula.names and isinstance(space.removed, HashedArray) and shapes:
        possible = possible & space.kept.reshape(*space.shape, *[1] * len(lists))
    rates, possible = np.broadcast_arrays(rate_formula.at(values), possible)
    if (faulty := possible & ~(np.isfinite(rates) & (rates >= 0))).any():
        index = np.unravel_index(faulty.argmax(), faulty.shape)
        where = {own: float(np.broadcast_to(at, rates.shape)[index]) for own, at in values.items()}
        return _Fault(float(rates[index]), where)
    return PeakRates(
        _peaks(np.where(possible, rates, 0), len(random_maps), len(rate_formula.nears)),
        float(rates[possible].mean()) if possible.any() else 0.0,
    )


def shares_of_peaks(rate_formula: RateFormula, space: Space, drawn: Space) -> np.ndarray:
    """(site that takes part, case): the law in a space that has been `drawn`, over its peaks."""
    lists = {near: counted_shares(near, space) for near in rate_formula.nears}
    values, peaks = (
        on_own_axes(rate_formula, drawn, lists),
        find_peak_rates(rate_formula, space).peaks,
    )
    rates = np.where(_possible(rate_formula, space, values), rate_formula.at(values), 0)
    rates = np.broadcast_to(rates, (*space.shape, *map(len, lists.values())))[drawn.kept]
    rates = rates.reshape(len(rates), -1)
    if not ((rates >= 0) & (rates <= peaks * (1 + 1e-9))).all():
        raise SimulationError(
            f"a rate that uses {', '.join(rate_formula.names)} has a spike, or is negative, in so"
            " narrow a range of a random map that planning missed it: give the map as a file"
        )
    return rates / np.where(peaks > 0, peaks, 1)


def _possible(rate_formula: RateFormula, space: Space, values: dict[Any, np.ndarray]) -> np.ndarray:
    """Say which `values` of the law's nears can occur together, with an axis for each."""
    if rate_formula.partners is None:
        return _possible_shares(rate_formula.nears, values)
    return _possible_counts(rate_formula.nears, rate_formula.partners, space)


@lru_cache(maxsize=256)
def _possible_counts(
    nears: tuple[Near, ...], partners: tuple[Near, ...], space: Space
) -> np.ndarray:
    """Counts of the same neighbours include the partners, and leave room for those not counted."""
    possible = np.array(True)
    degree_of, room_left = dict[tuple, np.ndarray](), dict[tuple, np.ndarray]()
    for axis, near in enumerate(nears):
        options = np.array(degrees(space, near_range(near, space)))
        along_axis = (-1, *[1] * (len(nears) - 1 - axis))
        degree = options.repeat(options + 1).reshape(along_axis)
        count = np.concatenate([np.arange(own + 1) for own in options]).reshape(along_axis)
        others = count - partners.count(near)
        neighbours = near.site, near.radius
        known = sum((own.site, own.radius) == neighbours for own in partners)
        room_left[neighbours] = room_left.get(neighbours, degree - known) - others
        same_degree = degree == degree_of.setdefault(neighbours, degree)
        possible = possible & same_degree & (others >= 0) & (room_left[neighbours] >= 0)
    return possible


def _possible_shares(nears: Sequence[Near], values: dict[Any, np.ndarray]) -> np.ndarray:
    """Shares of the same neighbours cannot add up to more than 1."""
    totals: dict[tuple[int, float], Any] = defaultdict(float)
    for near in nears:
        totals[near.site, near.radius] = totals[near.site, near.radius] + values[near]
    possible = np.array(True)
    for total in totals.values():
        possible = possible & (total <= 1 + 1e-9)
    return possible


def _peaks(rates: np.ndarray, random_maps: int, nears: int) -> np.ndarray:
    """The last axes of `rates` are those of the random maps, and then those of the nears."""
    others = tuple(range(rates.ndim - nears))
    at_ends = rates
    for axis in others[len(others) - random_maps :]:
        at_ends = at_ends.take([0, -1], axis)
    peaks = rates.max(others)
    return np.ravel(np.where(peaks > at_ends.max(others), _HEADROOM * peaks, peaks))
