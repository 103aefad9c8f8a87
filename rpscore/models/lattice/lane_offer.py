"""One offer, carried out in every lane whose window holds the action as that lane reads it."""

from collections.abc import Sequence
from functools import reduce
from itertools import accumulate
from operator import and_
from typing import Any, NamedTuple

from rpscore.jit.symbols import Array, Value, select
from rpscore.models.lattice.counts import Count
from rpscore.models.lattice.lane_conditions import (
    Condition,
    Counted,
    count_lanes,
    open_lanes,
    sought_states,
)
from rpscore.models.lattice.lane_lookup import LookupTables, accepting_lanes
from rpscore.models.lattice.lane_tables import LaneRules
from rpscore.models.lattice.offers import Change, matching_lanes, react
from rpscore.models.lattice.stacks import Planes, Stacks, blend, swapped
from rpscore.models.lattice.tile_edges import TileEdges
from rpscore.models.lattice.wiring import Around, Wiring


class Profiles(NamedTuple):
    """How rates depend on the site: arrays, or their traces."""

    chances: Any  # as `Realisation.profiles` gives them
    starts: Any  # for each group of reactions


class Offer(NamedTuple):
    """One proposed reaction: the sites that were drawn for it, and its random numbers."""

    stacks: list[Value]  # of its sites. A site that is missing has the first one's stack
    row: Value  # of the table of masks
    # These are only for rules that need more than the states of the sites.
    places: Sequence[Value] = ()
    action: Any = None
    chance: Any = None


class LaneOffers(NamedTuple):
    """Carries a proposed reaction out in up to 512 lattices at once, inside the kernel."""

    rules: LaneRules
    stacks: Stacks
    masks: Array
    has_nobody: bool  # an event can lack its partner in all lanes
    wiring: Wiring
    labels: Array | None  # each place's stack, where they are stirred
    profiles: Profiles
    lookup_tables: LookupTables
    lookup_scratch: Array
    edges: TileEdges | None = None  # given for an offer near the edges of tiles

    def masks_of(self, row: Value) -> Array:
        """Return a row of the table."""
        width = self.stacks.format.width
        return self.masks.in_vectors_of(width) + row * (self.rules.columns * width)

    def carry_out(self, offer: Offer) -> None:
        """Swap the two sites in the lanes that reverse the bond, react, and swap them back.

        A lane that exchanges is simply swapped once more.
        """
        rules, masks, width = self.rules, self.masks_of(offer.row), self.stacks.format.width
        columns = list(accumulate((own.cases * width for own in rules.conditions), initial=0))
        paired = [self._paired(offer, site) for site in range(1, len(offer.stacks))]
        acting = self.edges.real_lanes(offer.stacks[0]) if self.edges else None

        old = [self.stacks.load(stack) for stack in offer.stacks]
        sites, reversed_lanes = list(old), None
        if rules.reverses:
            reversed_lanes = _among(masks.load((rules.columns - 1) * width), paired[0])
            sites[:2] = swapped(reversed_lanes, *old[:2])
        offered = [
            _among(
                self._offered(offer, group, condition, masks + column, sites, reversed_lanes),
                acting,
            )
            for group, condition, column in zip(
                rules.groups, rules.conditions, columns, strict=False
            )
        ]
        if rules.lookup:
            offered = self._looked_up(offer, offered, sites, paired, reversed_lanes)
        new, swapping = react(rules.groups, sites, offered, paired), reversed_lanes
        if rules.exchanges:
            exchanging = _among(masks.load(columns[-1]), paired[0], acting)
            swapping = exchanging if swapping is None else swapping ^ exchanging
        if swapping is not None:
            new[:2] = swapped(swapping, *new[:2])
        for stack, planes, loaded in reversed(list(zip(offer.stacks, new, old, strict=True))):
            self.stacks.store(stack, planes, loaded)  # the first is last, in case two are one

    def _paired(self, offer: Offer, site: int) -> Value | None:
        """Return the lanes in which a site is there, or None for all. A third may always lack."""
        lanes = self.edges.present_lanes(offer.stacks[site]) if self.edges else None
        if self.has_nobody or site == 2:
            return _among(select(offer.stacks[0].equals(offer.stacks[site]), 0, -1), lanes)
        return lanes

    def _offered(
        self,
        offer: Offer,
        changes: tuple[Change, ...],
        condition: Condition,
        masks: Array,
        sites: list[Planes],
        reversed_lanes: Value | None,
    ) -> Value:
        """Return the lanes that a group of reactions is offered to."""

        def lucky_lanes(case: Value) -> Value:
            chances = self.profiles.chances + self.profiles.starts[condition.profile]
            forward, backward = (
                select(offer.chance < chances[place * condition.cases + case], -1, 0)
                for place in offer.places[:2]
            )
            return _by_direction(reversed_lanes, [forward], [backward])[0]

        matches = [matching_lanes(change, sites) for change in changes] if condition.counts else []
        counted = [
            self._counted(offer, count, sought_states(states, matches, sites), reversed_lanes)
            for count, states in zip(condition.counts, condition.states, strict=True)
        ]
        width = self.stacks.format.width
        return open_lanes(counted, masks, width, None if condition.profile is None else lucky_lanes)

    def _looked_up(
        self,
        offer: Offer,
        offered: list[Value],
        sites: list[Planes],
        paired: list[Value | None],
        reversed_lanes: Value | None,
    ) -> list[Value]:
        """Thin the groups whose rates are looked up, from their peak rates to the lanes' own."""
        groups, conditions, lookup, *_ = self.rules
        assert lookup
        candidates = [
            matching_lanes(change, sites, paired) & lanes
            for changes, condition, lanes in zip(groups, conditions, offered, strict=True)
            for change in changes
            if condition.looked_up
        ]
        counted = [
            self._counted(offer, count, sought_states(states, candidates, sites), reversed_lanes)
            for count, states in zip(lookup.counts, lookup.states, strict=True)
        ]
        tables, digits = (self.lookup_tables, self.lookup_scratch), [own.digits for own in counted]
        accepting = accepting_lanes(lookup, *tables, candidates, digits, offer.action, offer.row)
        return [
            lanes & accepting if condition.looked_up else lanes
            for lanes, condition in zip(offered, conditions, strict=True)
        ]

    def _counted(
        self, offer: Offer, count: Count, sought: Planes, reversed_lanes: Value | None
    ) -> Counted:
        """Count, in each lane, the neighbours that are in the state which that lane seeks."""
        centres = offer.places[count.site], offer.places[1 - count.site]
        records = [self.wiring.around(count.reach, centre) for centre in centres]

        def lanes_of(step: Value) -> Value:
            forward, backward = (self._neighbour(offer, record, step) for record in records)
            is_there, *planes = _by_direction(reversed_lanes, forward, backward)
            alike = (~(word ^ own) for word, own in zip(planes, sought, strict=True))
            return reduce(and_, alike, is_there)

        digits = count_lanes(records[0].degree, count.degrees, lanes_of, self.stacks.format.width)
        return Counted(count, digits, records[0].degree, records[0].first_case)

    def _neighbour(self, offer: Offer, record: Around, step: Value) -> Planes:
        """Return the lanes in which a neighbour is there, followed by its planes."""
        place, is_there = self.wiring.partner(record, step), Value(-1)
        if self.has_nobody:
            exists = place < self.wiring.places
            is_there, place = select(exists, -1, 0), select(exists, place, offer.places[0])
        if self.edges:
            is_there = self.edges.present_lanes(place)
        return [is_there, *self.stacks.load(self.labels[place] if self.labels else place)]


def _among(lanes: Value, *restrictions: Value | None) -> Value:
    return reduce(and_, (own for own in restrictions if own is not None), lanes)


def _by_direction(reversed_lanes: Value | None, forward: Planes, backward: Planes) -> Planes:
    return forward if reversed_lanes is None else blend(reversed_lanes, backward, forward)
