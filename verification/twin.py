"""Repeats one replica of the lane kernel, event by event in plain Python, as a reference.

It uses the same random numbers as the lane kernel, and none of its words, tables or ghosts. The
tiles of a replica are updated one after another, on the whole lattice.
"""

from collections.abc import Iterator
from functools import cache
from itertools import count, islice, product
from typing import Any, NamedTuple

import numpy as np

from rpscore._random import seeds
from rpscore.games.peak_rates import find_peak_rates
from rpscore.games.rate_variables import counted_shares, near_range
from rpscore.models.batch import Batch, Purpose
from rpscore.models.lattice.acceptance_intervals import AcceptanceInterval, threshold
from rpscore.models.lattice.clock import Clock
from rpscore.models.lattice.passes import Stream
from rpscore.models.lattice.realisation import Realisation
from rpscore.models.lattice.tile_sizes import longest_steps, tile_widths
from rpscore.spaces.neighbours import NEIGHBOURS, NOBODY, InteractionRange, place_neighbour_table

_WORD, _HALF, _GOLDEN, _BLOCK = 2**64, 2**32, 0x9E3779B97F4A7C15, 1024


def _splitmix(counter: int) -> int:
    """Hash a counter into 64 random bits, by the SplitMix64 generator."""
    bits = (counter ^ counter >> 30) * 0xBF58476D1CE4E5B9 % _WORD
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % _WORD
    return bits ^ bits >> 31


def _xoshiro(s0: int, s1: int, s2: int, s3: int) -> Iterator[int]:
    """Yield the 64-bit random numbers of the xoshiro256++ generator with this state."""

    def rotated(bits: int, by: int) -> int:
        """Rotate a 64-bit integer to the left, `by` this many bits."""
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
    """A random event: its sites, the number that chooses its reaction, and if it exchanges."""

    sites: list[int]  # the one that acts, and its partners or NOBODY
    action: int
    stirs: bool
    chance: int = 0


class _PlainLoop:
    """Simulates one replica in plain Python, with the random numbers of the lane kernel."""

    def __init__(self, batch: Batch, replica: int) -> None:
        """Rebuild the seeds, clock and disorder that the fast kernel uses for this replica."""
        self.point = point = batch.point
        self.index_in_stream, number = divmod(replica, point.streams_of(batch.replicas))
        stream, self.event_rates = Stream.of(batch, number), point.event_rates
        self.clock = Clock(point.acting_stacks * self.event_rates.total, stream.entropy)
        self.realisation = Realisation(batch, number, self.clock, stream.random)
        self.key = int(seeds(stream.random(Purpose.DYNAMICS), 1)[0])
        self.partners, self.order = cache(self._partners), cache(self._order)
        self.table_of_range = cache(
            lambda interaction_range: place_neighbour_table(
                self.realisation.space, interaction_range
            )
        )

    def counter(self, event: int) -> int:
        """Return the counter whose hash gives the random bits of the event with this number."""
        return (self.key + (event + 1) * _GOLDEN) % _WORD

    def _partners(self, place: int, interaction_range: InteractionRange) -> list[int]:
        """List the places within an interaction range of `place`, with NOBODY for a missing one."""
        base, degree, steps, targets = self.table_of_range(interaction_range)
        return targets[base[place] + steps[: degree[place]]].tolist()

    def _order(self, number: int) -> tuple[list[int], list[int]]:
        """Return how lattice (lane) `number` shuffles the bins of the shared random numbers.

        For each bin that is drawn, the lists give the bin that is read, and whether the sites swap
        roles.
        """
        bins = self.point.bins
        keys = [_splitmix((number * bins + k + 1) * _GOLDEN % _WORD) for k in range(bins)]
        keys = keys if number else [2 * k for k in range(bins)]
        return sorted(range(bins), key=keys.__getitem__), [key & 1 for key in keys]

    def events(self) -> Iterator[list[tuple[int, _Event]]]:
        """Yield each event of the random stream as a list of (tile, event), even without tiles."""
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
        """Draw the acting site of the event with this number, uniformly among `places` places."""
        return (_splitmix(self.counter(event)) >> 32) * places >> 32

    def _plain_event(self, site_bits: int, direction_bits: int) -> _Event:
        """Turn two 32-bit random numbers into an event on a chain, a square or a cube.

        What is left of `direction_bits`, once the neighbour is chosen, decides what happens (the
        action).
        """
        space = self.point.space
        direction, action = divmod(direction_bits * 2 * space.dim, _HALF)
        first = site_bits * space.sites >> 32
        moved = list(np.unravel_index(first, space.shape))
        moved[-1 - direction // 2] += 1 if direction % 2 else -1
        at_wall = space.closed and not 0 <= min(moved) <= max(moved) < space.side
        second = NOBODY if at_wall else int(np.ravel_multi_index(moved, space.shape, mode="wrap"))
        return _Event([first, second], action, action >= self.event_rates.first_stirring_action)

    def _events_in_two_stages(self) -> Iterator[_Event]:
        """Yield the events of the kernel that first chooses between exchanging and reacting.

        Each block of events comes from eight freshly seeded xoshiro generators. A proposed reaction
        then gets a new random number (action).
        """
        for start in count(0, _BLOCK):
            state = [_splitmix(self.counter(start + slot)) for slot in range(32)]
            words = zip(*(_xoshiro(*state[k::8]) for k in range(8)), strict=True)
            halves = (
                [half for bits in word for half in divmod(bits, _HALF)[::-1]] for word in words
            )
            proposals = count(start)
            for site_bits, direction_bits in islice(zip(halves, halves, strict=True), _BLOCK // 16):
                for event in map(self._plain_event, site_bits, direction_bits):
                    if not event.stirs:
                        bits = _splitmix(self.counter(next(proposals)) ^ 0xD1B54A32D192ED03)
                        event = event._replace(action=bits % _HALF)
                    yield event

    def _event_from_table(self, number: int, first: int) -> _Event:
        """Draw the partners and random numbers of event `number`, whose acting site is `first`.

        The random number `action` chooses the interaction range. Each partner is a neighbour in
        that range, or after a long-range jump any other place.
        """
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
                anywhere = [place for place in range(space.places) if place not in sites]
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
        """Yield each event as a list of (tile, event), at one position in every tile that has it.

        As in the kernel, the positions of a tile are numbered with those far from its edges first.
        """
        space, edge = self.point.space, longest_steps(self.point)[1]
        widths = [
            tile_widths(space, axis, tile_count) for axis, tile_count in enumerate(self.point.tiles)
        ]
        shortest = np.array([axis_widths.min() for axis_widths in widths])
        positions = sorted(
            map(np.array, product(*(range(axis_widths.max()) for axis_widths in widths))),
            key=lambda at: bool(((at < edge) | (at >= shortest - edge)).any()),
        )
        along_axes = [
            list(zip(axis_widths.cumsum() - axis_widths, axis_widths, strict=True))
            for axis_widths in widths
        ]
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
        """Return the event as this replica's `tile` sees it, after its private shuffle.

        The shuffle moves the random number (action) to another bin, and may swap the two sites.
        """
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
        """Whether an event carries out the reaction that has this acceptance interval.

        The states must match, and the event's random number must lie in the interval, whose length
        may depend on the neighbours. A rate that depends on the site needs a second random test.
        """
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
            matches = sum(
                neighbour != NOBODY and states[neighbour] == near.state for neighbour in neighbours
            )
            shares[near] = matches / (len(neighbours) or 1)
            listed = counted_shares(near, space)
            case = case * len(listed) + self._first_case(near, len(neighbours)) + matches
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
        passes_site_test = (
            not (rate_formula and rate_formula.names)
            or event.chance < self.realisation.profile(rate_formula)[sites[0], case]
        )
        return event_rates.action_at(low) <= event.action < end and passes_site_test

    def _first_case(self, near: Any, degree: int) -> int:
        """Return where the entries for sites of this `degree` start, in the table of a `near` term.

        Each smaller degree d takes d + 1 entries, one for each possible count of neighbours.
        """
        degrees = np.unique(self.table_of_range(near_range(near, self.point.space)).degree)
        return int((degrees[degrees < degree] + 1).sum())

    def run(self, states: list[int]) -> list[int]:
        """Apply all events of the run to the places' `states` in place, and return them."""
        point, event_rates, events = self.point, self.point.action_rates, self.events()
        for first, end, phase in self.realisation.spans(0, self.clock.events(point.time)):
            game, capacity = point.game.phases[phase], point.space.capacity
            intervals = event_rates.acceptance_intervals(game, capacity)
            epsilon = 0.0 if self.event_rates.stirring else point.epsilon
            exchanges = range(*event_rates.exchange_interval(game, epsilon, capacity))
            for tile, drawn in (
                in_tile for tile_events in islice(events, end - first) for in_tile in tile_events
            ):
                event = drawn if drawn.stirs else self.as_read(drawn, tile)
                here, there = event.sites[:2]
                if event.stirs or event.action in exchanges:
                    if there != NOBODY:
                        states[here], states[there] = states[there], states[here]
                    continue
                accepted = [
                    interval for interval in intervals if self.accepts(interval, event, states)
                ]
                assert len(accepted) <= 1
                for interval in accepted:
                    for site, state in zip(event.sites, interval.reaction.after, strict=False):
                        states[site] = state
        return states


def last_state(batch: Batch, replica: int, start: np.ndarray) -> np.ndarray:
    """Simulate a replica in plain Python from the states `start`, and return its final states.

    The fast kernel must give the same states, bit for bit.
    """
    return np.array(_PlainLoop(batch, replica).run(start.tolist()), np.uint8)
