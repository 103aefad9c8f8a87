"""How a kernel counts the neighbours on which a rate depends."""

from collections.abc import Sequence
from typing import NamedTuple

from rpscore.formulas.rate_formulas import RateFormula
from rpscore.games.peak_rates import counted_shares, near_range
from rpscore.spaces.neighbours import InteractionRange, degrees
from rpscore.spaces.space import Space

CODE_BITS = 16  # that hold a lane's counts and its reaction, where rates are looked up


class NeighbourCount(NamedTuple):
    """How a kernel counts the neighbours for one `near` term of a rate formula."""

    site: int
    state: int
    range_index: int  # its index in the wiring
    stride: int  # by which one more neighbour raises the case
    degrees: range  # from the least to the greatest
    known_neighbours: int  # the reaction's own partners that are counted
    digits: int  # the lowest binary digits, which tell apart all counts that can occur


def counts_of(
    rate_formula: RateFormula | None, space: Space, interaction_ranges: tuple[InteractionRange, ...]
) -> tuple[NeighbourCount, ...]:
    """Work out, for each `near` term of a rate formula, which neighbours it counts and how."""
    found, stride, partners = [], 1, (rate_formula and rate_formula.partners) or ()
    for near in reversed(rate_formula.nears if rate_formula else ()):
        interaction_range = near_range(near, space)
        span = range(
            degrees(space, interaction_range)[0], degrees(space, interaction_range)[-1] + 1
        )
        known = sum((own.site, own.radius) == (near.site, near.radius) for own in partners)
        digits = max(span[-1] - known, 0).bit_length()
        known_neighbours = partners.count(near)
        found.append(
            NeighbourCount(
                near.site,
                near.state,
                interaction_ranges.index(interaction_range),
                stride,
                span,
                known_neighbours,
                digits,
            )
        )
        stride *= len(counted_shares(near, space))
    return tuple(found)


def shared_counts(
    counts_of_reactions: Sequence[tuple[NeighbourCount, ...]],
) -> tuple[tuple[NeighbourCount, ...], list[list[int]]]:
    """Let the reactions share counts of the same neighbours, whichever state each looks for.

    Returns the counts that an offer must make, and which of them each count of each reaction is.
    """
    shared: dict[tuple[int, int, int], NeighbourCount] = {}
    indices_of_reactions = []
    for counts in counts_of_reactions:
        keys: list[tuple[int, int, int]] = []
        for count in counts:
            earlier = sum(key[:2] == (count.site, count.range_index) for key in keys)
            keys.append(key := (count.site, count.range_index, earlier))
            digits = max(count.digits, shared.get(key, count).digits)
            shared[key] = count._replace(state=0, stride=0, known_neighbours=0, digits=digits)
        indices_of_reactions.append([list(shared).index(key) for key in keys])
    return tuple(shared.values()), indices_of_reactions
