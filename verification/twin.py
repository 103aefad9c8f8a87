"""A replica in lanes, event by event in plain Python.

It uses the same random numbers as the lane kernel, and none of its words, tables or ghosts. The
tiles of a replica are updated one after another, on the whole lattice.
"""

from collections.abc import Iterator
from functools import cache
from itertools import count, islice, product
from typing import Any, NamedTuple

import numpy as np

from rpscore._random import seeds
from rpscore.games.peak_rates import counted_shares, find_peak_rates, near_range
from rpscore.models.batch import Batch, Purpose
from rpscore.models.lattice.acceptance_intervals import AcceptanceInterval, threshold
from rpscore.models.lattice.clock import Clock
from rpscore.models.lattice.passes import Stream
from rpscore.models.lattice.realisation import Realisation
from rpscore.models.lattice.tile_sizes import longest_steps, tile_widths
from rpscore.spaces.neighbours import NEIGHBOURS, NOBODY, InteractionRange, place_neighbour_table

_WORD, _HALF, _GOLDEN, _BLOCK = 2**64, 2**32, 0x9E3779B97F4A7C15, 1024


def _splitmix(counter: int) -> int:
    bits = (counter ^ counter >> 30) * 0xBF58476D1CE4E5B9 % _WORD
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % _WORD
    return bits ^ bits >> 31


def _xoshiro(s0: int, s1: int, s2: int, s3: int) -> Iterator[int]:
    def rotated(bits: int, by: int) -> int:
        return (bits << by | bits >> 64 - by) % _WORD

    while True:
        yield (rotated((s0 + s3) % _WORD, 23) + s0) % _WORD
        s0, s1, s2, s3 = (
            s0 ^ s3 ^ s1,
            s1 ^ s2 ^ s0,
            (s2 ^ s0 ^ s1 << 17) % _WORD,
            rotated(s3 ^ s1, 45),
        )


class _Event(NamedTuple):
    sites: list[int]  # the one that acts, and its partners or NOBODY
    action: int
    stirs: bool
    chance: int = 0


class _PlainLoop:
    def __init__(self, batch: Batch, replica: int) -> None:
        self.point = point = batch.point
        self.index_in_stream, number = divmod(replica, point.streams_of(batch.replicas))
        stream, self.event_rates = Stream.of(batch, number), point.event_rates
        self.clock = Clock(point.acting_stacks * self.event_rates.total, stream.entropy)
        self.realisation = Realisation(point, self.event_rates, self.clock, stream.random)
        self.key = int(seeds(stream.random(Purpose.DYNAMICS), 1)[0])
        self.partners, self.order = cache(self._partners), cache(self._order)
        self.table_of_range = cache(
            lambda interaction_range: place_neighbour_table(
                self.realisation.space, interaction_range
            )
        )

    def counter(self, event: int) -> int:
        return (self.key + (event + 1) * _GOLDEN) % _WORD

    def _partners(self, place: int, interaction_range: InteractionRange) -> list[int]:
        base, degree, steps, targets = self.table_of_range(interaction_range)
        return targets[base[place] + steps[: degree[place]]].tolist()

    def _order(self, number: int) -> tuple[list[int], list[int]]:
        """The bin that is read for each bin that is drawn, and whether the bond is reversed."""
        bins = self.point.bins
        keys = [_splitmix((number * bins + k + 1) * _GOLDEN % _WORD) for k in range(bins)]
        keys = keys if number else [2 * k for k in range(bins)]
        return sorted(range(bins), key=keys.__getitem__), [key & 1 for key in keys]

    def events(self) -> Iterator[list[tuple[int, _Event]]]:
        """For each event of the stream, what it is in each tile."""
        if self.point.tile_count > 1:
            return self._tiled_events()
        if self.point.in_two_stages:
            return ([(0, event)] for event in self._events_in_two_stages())
        if self.point.is_plain:
            draws = (divmod(_splitmix(self.counter(k)), _HALF) for k in count())
            return ([(0, self._plain_event(*draw))] for draw in draws)
        firsts = (self._first(k, self.point.population) for k in count())
        return ([(0, self._event_from_table(k, first))] for k, first in enumerate(firsts))

    def _first(self, event: int, places: int) -> int:
        return (_splitmix(self.counter(event)) >> 32) * places >> 32

    def _plain_event(self, where: int, which: int) -> _Event:
        space = self.point.space
        direction, action = divmod(which * 2 * space.dim, _HALF)
        first = where * space.sites >> 32
        moved = list(np.unravel_index(first, space.shape))
        moved[-1 - direction // 2] += 1 if direction % 2 else -1
        at_wall = space.closed and not 0 <= min(moved) <= max(moved) < space.side
        second = NOBODY if at_wall else int(np.ravel_multi_index(moved, space.shape, mode="wrap"))
        return _Event([first, second], action, action >= self.event_rates.first_stirring_action)

    def _events_in_two_stages(self) -> Iterator[_Event]:
        for start in count(0, _BLOCK):
            state = [_splitmix(self.counter(start + slot)) for slot in range(32)]
            words = zip(*(_xoshiro(*state[k::8]) for k in range(8)), strict=True)
            halves = ([half for own in word for half in divmod(own, _HALF)[::-1]] for word in words)
            proposals = count(start)
            for wheres, whiches in islice(zip(halves, halves, strict=True), _BLOCK // 16):
                for event in map(self._plain_event, wheres, whiches):
                    if not event.stirs:
                        bits = _splitmix(self.counter(next(proposals)) ^ 0xD1B54A32D192ED03)
                        event = event._replace(action=bits % _HALF)
                    yield event

    def _event_from_table(self, number: int, first: int) -> _Event:
        counter, event_rates, space = self.counter(number), self.event_rates, self.point.space
        action = _splitmix(counter) % _HALF
        ends = {
            interaction_range: event_rates.action_at(end)
            for interaction_range, (_, end) in event_rates.proposals_by_range.items()
        }
        interaction_range = next(
            (interaction_range for interaction_range, end in ends.items() if action < end),
            NEIGHBOURS,
        )
        sites, jump_below = (
            [first],
            threshold(space.long_range, 1) * (interaction_range == NEIGHBOURS),
        )
        options, has_jumped = self.partners(first, interaction_range), False
        keys = 0xA0761D6478BD642F, 0xE7037ED1A0B428DB
        for key in keys[: 1 + ("three sites" in self.point.game.features)]:
            pick, jump = divmod(_splitmix(counter ^ key), _HALF)
            if jump < jump_below:
                anywhere = [own for own in range(space.places) if own not in sites]
                sites.append(anywhere[pick * (space.places - len(sites)) >> 32])
                has_jumped = True
                continue
            index, rest = divmod(pick * len(options), _HALF)
            if has_jumped and options[index : index + 1] == sites[1:]:
                options = options[:index] + options[index + 1 :]
                index = rest * len(options) >> 32
            sites.append(options[index] if options else NOBODY)
            options = options[:index] + options[index + 1 :]
        if sites[2:] == sites[1:2]:
            sites[2] = NOBODY
        chance = _splitmix(counter ^ 0x8EBC6AF09C88C6E3) >> 33
        return _Event(sites, action, action >= event_rates.first_stirring_action, chance)

    def _tiled_events(self) -> Iterator[list[tuple[int, _Event]]]:
        """Events count the sites of a tile from those far from its edges."""
        space, edge = self.point.space, longest_steps(self.point)[1]
        widths = [tile_widths(space, axis, own) for axis, own in enumerate(self.point.tiles)]
        shortest = np.array([own.min() for own in widths])
        positions = sorted(
            map(np.array, product(*(range(own.max()) for own in widths))),
            key=lambda at: bool(((at < edge) | (at >= shortest - edge)).any()),
        )
        along_axes = [list(zip(own.cumsum() - own, own, strict=True)) for own in widths]
        tiles = [np.transpose(tile) for tile in product(*along_axes)]
        for number in count():
            at = positions[self._first(number, len(positions))]
            yield [
                (
                    tile,
                    self._event_from_table(
                        number, int(np.ravel_multi_index(origin + at, space.shape))
                    ),
                )
                for tile, (origin, size) in enumerate(tiles)
                if (at < size).all()
            ]

    def as_read(self, event: _Event, tile: int) -> _Event:
        """Return the event as the lane of this tile reads it."""
        event_rates, bins = self.point.action_rates, self.point.bins
        read_as, reverses = self.order(self.index_in_stream * self.point.tile_count + tile)
        for low, high in (
            map(event_rates.action_at, ends) for ends in event_rates.proposals_by_range.values()
        ):
            size = (high - low) // (8 * bins) * 8
            if low <= event.action < low + size * bins:
                drawn, rest = divmod(event.action - low, size)
                can_reverse = self.point.has_reversible_bonds and event.sites[1] != NOBODY
                sites = event.sites[::-1] if reverses[drawn] and can_reverse else event.sites
                return event._replace(sites=sites, action=low + size * read_as[drawn] + rest)
        return event

    def accepts(self, interval: AcceptanceInterval, event: _Event, states: list[int]) -> bool:
        low, high, reaction = interval
        event_rates, space, rate_formula = (
            self.point.action_rates,
            self.point.space,
            reaction.rate_formula,
        )
        sites = event.sites[: len(reaction.before)]
        if NOBODY in sites or tuple(states[site] for site in sites) != reaction.before:
            return False
        shares: dict[Any, float] = {}
        case = 0
        for near in rate_formula.nears if rate_formula else ():
            neighbours = self.partners(event.sites[near.site], near_range(near, space))
            found = sum(own != NOBODY and states[own] == near.state for own in neighbours)
            shares[near] = found / (len(neighbours) or 1)
            listed = counted_shares(near, space)
            case = case * len(listed) + self._first_case(near, len(neighbours)) + found
        end = event_rates.action_at(high)
        if rate_formula and rate_formula.nears:
            value = (
                find_peak_rates(rate_formula, space).peaks[case]
                if rate_formula.names
                else float(rate_formula.at(shares))
            )
            end = min(
                event_rates.action_at(min(low + reaction.rate * value / rate_formula.peak, high)),
                _HALF - 1,
            )
        is_lucky = (
            not (rate_formula and rate_formula.names)
            or event.chance < self.realisation.profile(rate_formula)[sites[0], case]
        )
        return event_rates.action_at(low) <= event.action < end and is_lucky

    def _first_case(self, near: Any, degree: int) -> int:
        degrees = np.unique(self.table_of_range(near_range(near, self.point.space)).degree)
        return int((degrees[degrees < degree] + 1).sum())

    def run(self, states: list[int]) -> list[int]:
        point, event_rates, events = self.point, self.point.action_rates, self.events()
        for first, end, phase in self.realisation.spans(0, self.clock.events(point.time)):
            game, capacity = point.game.phases[phase], point.space.capacity
            intervals = event_rates.acceptance_intervals(game, capacity)
            epsilon = 0.0 if self.event_rates.stirring else point.epsilon
            exchanges = range(*event_rates.exchange_interval(game, epsilon, capacity))
            for tile, drawn in (own for each in islice(events, end - first) for own in each):
                event = drawn if drawn.stirs else self.as_read(drawn, tile)
                here, there = event.sites[:2]
                if event.stirs or event.action in exchanges:
                    if there != NOBODY:
                        states[here], states[there] = states[there], states[here]
                    continue
                accepted = [own for own in intervals if self.accepts(own, event, states)]
                assert len(accepted) <= 1
                for interval in accepted:
                    for site, state in zip(event.sites, interval.reaction.after, strict=False):
                        states[site] = state
        return states


def last_state(batch: Batch, replica: int, start: np.ndarray) -> np.ndarray:
    """Return the states of a replica's places at the end of its run, given those at the start."""
    return np.array(_PlainLoop(batch, replica).run(start.tolist()), np.uint8)
