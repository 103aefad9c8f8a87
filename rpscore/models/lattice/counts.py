"""How a kernel counts the neighbours on which a rate depends."""

from collections.abc import Sequence
from typing import NamedTuple

from rpscore.formulas.rate_formulas import RateFormula
from rpscore.games.peak_rates import counted_shares, near_range
from rpscore.spaces.neighbours import InteractionRange, degrees
from rpscore.spaces.space import Space

CODE_BITS = 16  # that hold a lane's counts and its reaction, where rates are looked up


class Count(NamedTuple):
    """How a kernel counts the neighbours for one `near` term of a rate formula."""

    site: int
    state: int
    reach: int  # its index in the wiring
    stride: int  # by which one more neighbour raises the case
    degrees: range  # from the least to the greatest
    least: int  # the reaction's own partners that are counted
    digits: int  # the lowest binary digits, which tell apart all counts that can occur


def counts_of(
    rate_formula: RateFormula | None, space: Space, reaches: tuple[InteractionRange, ...]
) -> tuple[Count, ...]:
    """Work out, for each `near` term of a rate formula, which neighbours it counts and how."""
    found, stride, partners = [], 1, (rate_formula and rate_formula.partners) or ()
    for near in reversed(rate_formula.nears if rate_formula else ()):
        reach = near_range(near, space)
        span = range(degrees(space, reach)[0], degrees(space, reach)[-1] + 1)
        known = sum((own.site, own.radius) == (near.site, near.radius) for own in partners)
        digits = max(span[-1] - known, 0).bit_length()
        least = partners.count(near)
        found.append(
            Count(near.site, near.state, reaches.index(reach), stride, span, least, digits)
        )
        stride *= len(counted_shares(near, space))
    return tuple(found)


def shared_counts(
    counts_of_reactions: Sequence[tuple[Count, ...]],
) -> tuple[tuple[Count, ...], list[list[int]]]:
    """Let the reactions share counts of the same neighbours, whichever state each looks for.

    Returns the counts that an offer must make, and which of them each count of each reaction is.
    """
    shared: dict[tuple[int, int, int], Count] = {}
    indices_of_reactions = []
    for counts in counts_of_reactions:
        keys: list[tuple[int, int, int]] = []
        for count in counts:
            earlier = sum(key[:2] == (count.site, count.reach) for key in keys)
            keys.append(key := (count.site, count.reach, earlier))
            digits = max(count.digits, shared.get(key, count).digits)
            shared[key] = count._replace(state=0, stride=0, least=0, digits=digits)
        indices_of_reactions.append([list(shared).index(key) for key in keys])
    return tuple(shared.values()), indices_of_reactions
