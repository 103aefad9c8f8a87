"""How often a reaction happens on a lattice or a graph, given the states of all its places.

That is the reaction's propensity: the sum, over all ways to draw its sites, of the chance of the
draw times the rate. Formulas are evaluated only where the reaction's sites are really found.
"""

from typing import Any

import numpy as np

from rpscore.formulas.rate_formulas import DEGREE_NAMES, RateFormula, Variable
from rpscore.games.game import Reaction
from rpscore.games.rate_variables import near_range, neighbour_range, partner_range
from rpscore.measurements.partner_lists import partner_lists
from rpscore.spaces.neighbours import NEIGHBOURS, SAME_PATCH, InteractionRange
from rpscore.spaces.space import Space

_MAX_VALUES = 2**21  # that one evaluation of a formula may give


class LatticeFrames:
    """Works out how often each reaction happens, in several snapshots (frames) of one lattice.

    All its arrays have the axes (site, frame), without the sites that are removed.
    `frames` holds states by (frame, *space), or for patches densities by (frame, species, *space).
    `site_values` has the maps and coordinates that the rates use.
    """

    def __init__(self, frames: np.ndarray, space: Space, site_values: dict[str, Any]) -> None:
        """Put the frames, maps and coordinates into the order of the sites that are kept."""
        self._space, kept = space, space.kept
        self._frames = np.ascontiguousarray(frames[..., kept].T)
        self._site_values = {
            name: np.broadcast_to(values, space.shape)[kept][:, None].astype(float)
            for name, values in site_values.items()
        }
        self._shape = len(self._frames), len(frames)
        self._counts: dict[tuple[int, InteractionRange], np.ndarray] = {}

    def propensity(self, reaction: Reaction) -> np.ndarray:
        """Return a reaction's events per place and unit of time, in each frame.

        The constant factor of its rate is taken as 1. With the chance `long_range`, a partner is
        not a neighbour but any other place.
        """
        space, (first, *partners) = self._space, reaction.before
        acting = self._count(first)
        if not partners:
            return self._at_own_site(reaction, acting).sum(0, float) / space.places
        interaction_range = partner_range(reaction, space.capacity)
        jumps = space.long_range if interaction_range == NEIGHBOURS else 0.0
        beside_neighbour, beside_stranger = self._chances_of_third(reaction, jumps)
        to_any_place = jumps / (space.places - 1)
        # A jump may land on a neighbour, which the third site can then no longer be.
        to_neighbour = beside_neighbour * (1 - jumps) / self._degree(interaction_range).clip(1)
        to_neighbour = to_neighbour + to_any_place * (beside_neighbour - beside_stranger)
        events = self._with_neighbours(reaction, acting * to_neighbour, interaction_range)
        if jumps:
            events += self._with_any_place(reaction, acting * beside_stranger * to_any_place)
        return events / space.places

    def _count(self, state: int, among: InteractionRange = SAME_PATCH) -> np.ndarray:
        """Count the individuals in a `state` at each site, or else within the range `among` it."""
        if (state, among) not in self._counts:
            capacity = self._space.capacity
            if among != SAME_PATCH:
                count = partner_lists(self._space, among).totals(self._count(state))
            elif capacity == 1:
                count = (self._frames == state).astype(np.float32)
            else:
                share = self._frames[:, state - 1] if state else 1 - self._frames.sum(1, float)
                count = np.round(share.astype(float) * capacity)
            self._counts[state, among] = count
        return self._counts[state, among]

    def _others(self, state: int, own_state: int, among: InteractionRange) -> np.ndarray:
        """Count, at each site, the possible reaction partners that are in `state`.

        The individual that seeks them is in `own_state`. In its own patch it must not count itself.
        """
        is_own_kind = among == SAME_PATCH and state == own_state
        return (self._count(state) - 1).clip(0) if is_own_kind else self._count(state, among)

    def _degree(self, interaction_range: InteractionRange) -> np.ndarray:
        """Return each site's number of partners, with those that are removed or beyond a wall."""
        if interaction_range == SAME_PATCH:
            return np.full((1, 1), self._space.capacity - 1.0)
        return partner_lists(self._space, interaction_range).degree[:, None]

    def _chances_of_third(self, reaction: Reaction, jumps: float) -> tuple[Any, Any]:
        """Return the chance that the third site is in the right state, or 1 if there is none.

        The first result holds if the second site is a neighbour, and the other if it is not.
        """
        if len(reaction.before) < 3:
            return 1.0, 1.0
        first, second, third = reaction.before
        among = partner_range(reaction, self._space.capacity)
        degree, count = self._degree(among), self._others(third, first, among)
        anywhere = self._count(third).sum(0, float) - (third == first) - (third == second)
        by_jump = jumps * anywhere.clip(0) / max(self._space.places - 2, 1)
        return (
            by_jump + (1 - jumps) * (count - (third == second)).clip(0) / (degree - 1).clip(1),
            by_jump + (1 - jumps) * count / degree.clip(1),
        )

    def _variables(self, reaction: Reaction, site: int) -> dict[Variable, np.ndarray]:
        """Return the variables of a rate that belong to its first site (0) or its second (1)."""
        formula, values = reaction.rate_formula or RateFormula(1.0), dict[Variable, np.ndarray]()
        for near in (near for near in formula.nears if near.site == site):
            among = near_range(near, self._space)
            count = self._others(near.state, reaction.before[site], among)
            values[near] = count / self._degree(among).clip(1)
        for name in formula.names:
            if name in self._site_values:
                values |= {} if site else {name: self._site_values[name]}
            elif name == DEGREE_NAMES[site]:
                values[name] = self._degree(neighbour_range(self._space))
        return {name: np.broadcast_to(array, self._shape) for name, array in values.items()}

    def _at_own_site(self, reaction: Reaction, weights: np.ndarray) -> np.ndarray:
        """Multiply each site's `weights` by a reaction's rate, with its variables read there."""
        if not reaction.rate_formula:
            return weights
        values, found = self._variables(reaction, 0) | self._variables(reaction, 1), weights != 0
        weighted = weights.astype(float)
        weighted[found] *= reaction.rate_formula.share(_picked(values, found))
        return weighted

    def _with_neighbours(
        self, reaction: Reaction, weights: np.ndarray, among: InteractionRange
    ) -> np.ndarray:
        """Sum the first site's weight times the rate, over all partners in the second's state."""
        first, second = reaction.before[:2]
        if among == SAME_PATCH or not (of_second := self._variables(reaction, 1)):
            pairs = weights * self._others(second, first, among)
            return self._at_own_site(reaction, pairs).sum(0, float)
        assert reaction.rate_formula
        of_first, partners = self._variables(reaction, 0), self._count(second)
        can_act, is_partner, events = weights != 0, partners > 0, np.zeros(self._shape[1])
        for firsts, seconds in partner_lists(self._space, among).pairs():
            pair, frame = np.nonzero(can_act[firsts] & is_partner[seconds])
            here, there = (firsts[pair], frame), (seconds[pair], frame)
            rates = reaction.rate_formula.share(_picked(of_first, here) | _picked(of_second, there))
            events += np.bincount(frame, weights[here] * partners[there] * rates, len(events))
        return events

    def _with_any_place(self, reaction: Reaction, weights: np.ndarray) -> np.ndarray:
        """Sum the first site's weight times the rate, over all other places in the second's state.

        If the rate depends on both sites, it is evaluated once for each pair of distinct
        surroundings.
        """
        first, second = reaction.before[:2]
        partners, of_second = self._count(second), self._variables(reaction, 1)
        if not of_second:
            others = partners.sum(0, float) - (first == second)
            return self._at_own_site(reaction, weights * others).sum(0, float)
        assert reaction.rate_formula
        of_first, events = self._variables(reaction, 0), np.zeros(self._shape[1])
        for frame in range(len(events)):
            firsts, first_weights = _distinct(of_first, weights, frame)
            seconds, second_weights = _distinct(of_second, partners, frame)
            step = _MAX_VALUES // (len(second_weights) or 1) or 1
            for start in range(0, len(first_weights), step):
                part = slice(start, start + step)
                rates = reaction.rate_formula.share(_picked(firsts, (part, None)) | seconds)
                events[frame] += np.sum(first_weights[part, None] * rates * second_weights)
        # No individual is its own partner.
        return events - (self._at_own_site(reaction, weights).sum(0) if first == second else 0)


def _picked(values: dict[Variable, np.ndarray], index: Any) -> dict[Variable, np.ndarray]:
    """Take the same sites and frames, `index`, from the array of each variable that a rate uses.

    A variable is a map, a coordinate, a degree, or a share of neighbours such as `near(A)`.
    """
    return {name: array[index] for name, array in values.items()}


def _distinct(
    values: dict[Variable, np.ndarray], weights: np.ndarray, frame: int
) -> tuple[dict[Variable, np.ndarray], np.ndarray]:
    """Group the sites of one frame by the `values` that a rate formula's variables have there.

    Return each distinct combination of values, and the sum of the `weights` of its sites.
    """
    found = np.flatnonzero(weights[:, frame]), frame
    table = np.column_stack([np.zeros(len(found[0])), *_picked(values, found).values()])
    rows, row_of_site = np.unique(table, axis=0, return_inverse=True)
    totals = np.bincount(row_of_site.ravel(), weights[found], len(rows))
    return dict(zip(values, rows.T[1:], strict=True)), totals
