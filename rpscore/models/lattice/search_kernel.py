"""One lattice, one event at a time, for any rule: it tries each reaction that two states allow."""

from typing import Any, NamedTuple

from rpscore.jit.symbols import Array, Value, minimum, select
from rpscore.jit.trace import Variable, group_arguments, kernel, loop, repeat_while, when
from rpscore.models.lattice.events import BLOCK, consecutive_counters
from rpscore.models.lattice.neighbour_tables import DrawDesign, EventDrawer, FlatNeighbourTable


class SearchDesign(NamedTuple):
    """What the kernel is compiled for. The game is in tables instead."""

    draw_design: DrawDesign
    counts: bool  # some rate depends on the neighbours


class Candidate(NamedTuple):
    """The record of a reaction."""

    low: Any  # its window's first action
    length: Any
    sites: Any
    third: Any  # the state that the third site must have
    first_after: Any
    second_after: Any
    third_after: Any
    first_count: Any  # its records of `near`
    end_of_counts: Any
    first_case: Any  # among the cases' lengths
    profile: Any
    cases: Any  # of its profile, for each place; 0 if it has none


class CountRecord(NamedTuple):
    """The record of a `near`."""

    site: Any
    state: Any
    range_index: Any
    stride: Any


class SearchTables(NamedTuple):
    """A phase of a game: arrays and numbers, or their traces."""

    firsts: Any  # for each (first state, second state or none), where its candidates start
    listed: Any  # the candidates' indices
    candidates: Any
    counts: Any
    lengths: Any  # of the window, in each case
    profiles: Any
    states: Any  # how many there are. As a second state, this number stands for none
    exchange_from: Any
    exchange_length: Any


def _record(kind: type, table: Array, index: Value) -> Any:
    size = len(kind._fields)  # type: ignore[attr-defined]
    return kind(*(table[index * size + field] for field in range(size)))


@kernel
def advance_by_search(
    design: SearchDesign,
    sites: Array,
    counts: Array,
    position: Array,
    scratch: Array,
    key: Array,
    first_stirring_action: Value,
    nobody: Value,
    watched: Array,
    last: Value,
    *arguments: Any,
) -> None:
    """Go from event position[0] to `last`, or until a state that is `watched` is lost.

    `counts` and `watched` run over the states, from the empty one.
    """
    neighbour_table, tables = group_arguments(arguments, FlatNeighbourTable, SearchTables)
    drawer = EventDrawer(design.draw_design, neighbour_table, scratch, nobody, 1)
    all_there, event = Variable(Value(1) > 0), Variable(position[0])

    def draw(start: Value, size: Value) -> None:
        drawer.fill(size, lambda k: consecutive_counters(key[0], start + k))

    def case_of(reaction: Candidate, first: Value, second: Value) -> Value:
        case = Variable(0)
        for index in loop(reaction.first_count, reaction.end_of_counts) if design.counts else ():
            near = _record(CountRecord, tables.counts, index)
            record = neighbour_table.record_of(
                near.range_index, select(near.site > 0, second, first)
            )
            found = Variable(record.first_case)
            for step in loop(0, record.degree):
                other = neighbour_table.partner(record, step)
                found.value += select(sites[other].equals(near.state) & (other < nobody), 1, 0)
            case.value += found.value * near.stride
        return case.value

    def carry_out(reaction: Candidate, places: list[Value], before: list[Value]) -> None:
        after = reaction.first_after, reaction.second_after, reaction.third_after
        for site, (place, old, new) in enumerate(zip(places, before, after, strict=False)):
            new = select(reaction.sites > site, new, old)
            sites[place] = new
            counts[old] = counts[old] - 1
            counts[new] = counts[new] + 1
        for old in before:
            all_there.value &= watched[old].equals(0) | (counts[old] > 0)

    def try_proposal(k: Value, first: Value, second: Value, action: Value) -> None:
        places = [first, second, *([drawer.thirds[k]] if design.draw_design.has_third_site else [])]
        before = [sites[place] for place in places]
        seen = [
            select(own < nobody, state, tables.states)
            for own, state in zip(places, before, strict=True)
        ]
        pair = before[0] * (tables.states + 1) + seen[1]
        for index in loop(tables.firsts[pair], tables.firsts[pair + 1]):
            reaction = _record(Candidate, tables.candidates, tables.listed[index])
            is_open = action - reaction.low < reaction.length
            if design.draw_design.has_third_site:
                is_open &= (reaction.sites < 3) | seen[2].equals(reaction.third)
            with when(is_open):
                case = case_of(reaction, first, second)
                accepted = action - reaction.low < tables.lengths[reaction.first_case + case]
                if design.draw_design.has_site_dependent_rates:
                    entry = select(reaction.cases > 0, first * reaction.cases + case, 0)
                    accepted &= drawer.chances[k] < tables.profiles[reaction.profile + entry]
                with when(accepted):
                    carry_out(reaction, places, before)

    def update(k: Value) -> None:
        first, second, action = drawer.firsts[k], drawer.seconds[k], drawer.actions[k]
        exchanges = (action >= first_stirring_action) | (
            action - tables.exchange_from < tables.exchange_length
        )
        other = select(exchanges & (first < nobody) & (second < nobody), second, first)
        sites[first], sites[other] = sites[other], sites[first]
        with when((action < tables.exchange_from) & (first < nobody)):
            try_proposal(k, first, second, action)

    for _ in repeat_while(lambda: (event.value < last) & all_there.value):
        size, k = minimum(last - event.value, BLOCK), Variable(0)
        draw(event.value, size)
        for _ in repeat_while(lambda: (k.value < size) & all_there.value):  # noqa: B023
            update(k.value)
            k.value += 1
        event.value += k.value
    position[0] = event.value
