"""Turns a payoff matrix and an update rule into ordinary reactions.

A site with the strategy s earns a[s, t] from each neighbour with the strategy t. Its payoff is thus
`degree` times the sum of a[s, t] near(t), and that of its partner has `degree2` and `near2`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import permutations

from rpscore.errors import ConfigError
from rpscore.formulas.formula import Formula, names_among
from rpscore.formulas.rate_formulas import Degree, Near, RateFormula, Tree, applied, sum_of
from rpscore.games.game import EMPTY, Reaction, States
from rpscore.games.surroundings import Surroundings

UPDATES = FERMI, PROPORTIONAL, LOGIT = "fermi", "proportional", "logit"
MAX_STRATEGIES = 16
Number = float | Formula
_NO_NEIGHBOURS = 1e-9  # less than the share of any one neighbour; it keeps 0 / 0 from arising


@dataclass(frozen=True)
class Payoffs:
    """A payoff matrix and an update rule, as they were written."""

    entries: tuple[tuple[Number, ...], ...]  # what the row's strategy earns against the column's
    update: str
    noise: Number | None  # the K of `fermi` and `logit`
    average: bool  # a payoff is the mean over the neighbours, and not their sum

    @property
    def names(self) -> list[str]:
        """The names that the entries and K use, in the order of first appearance."""
        return names_among([*(entry for row in self.entries for entry in row), self.noise])

    @property
    def rule_in_words(self) -> str:
        """The update rule as a paper states it, for a player whose payoff is P."""
        return {
            FERMI: "at rate 1, a player drew a random neighbour, of payoff P′, and copied its"
            " strategy with the Fermi probability 1/(1 + exp((P − P′)/K))",
            PROPORTIONAL: "a player copied the strategy of a random neighbour, of payoff P′, at"
            " the rate max(P′ − P, 0)",
            LOGIT: "at rate 1, a player chose a strategy with a probability proportional to"
            " exp(P/K), where P is what that strategy would earn in its place",
        }[self.update]

    def changes(self, species: Sequence[str]) -> Iterator[tuple[States, States, str]]:
        """Yield the states before and after each change of strategy, and words that name it."""
        for old, new in permutations(range(1, len(species) + 1), 2):
            words = f"'{species[old - 1]} adopts {species[new - 1]}' of the update {self.update}"
            if self.update == LOGIT:
                yield (old,), (new,), words
            else:
                yield (old, new), (new, new), words

    def reactions(
        self, species: Sequence[str], evaluate: Callable[[Number], Tree], surroundings: Surroundings
    ) -> list[Reaction]:
        """Expand the payoffs into reactions: one for each strategy that a player can switch to.

        `evaluate` gives the value of an entry or of K. `surroundings.starts_full` must hold only if
        no site ever becomes empty.
        """
        rates = _UpdateRates(
            self._matrix(species, evaluate), self._noise(evaluate), self.average, surroundings
        )
        rate_of = {FERMI: rates.fermi, PROPORTIONAL: rates.proportional, LOGIT: rates.logit}
        reactions = []
        for before, after, _ in self.changes(species):
            tree, ceiling = rate_of[self.update](before[0], after[0])
            formula = RateFormula(tree, ceiling=ceiling, of_payoffs=True)
            reactions.append(Reaction(before, after, 1.0, rate_formula=formula))
        return reactions

    def _matrix(
        self, species: Sequence[str], evaluate: Callable[[Number], Tree]
    ) -> list[list[Tree]]:
        """Evaluate the entries, and refuse one that is not finite or depends on the neighbours."""
        matrix: list[list[Tree]] = [[] for _ in species]
        for player, row, values in zip(species, self.entries, matrix, strict=True):
            for opponent, entry in zip(species, row, strict=True):
                try:
                    values.append(_checked_entry(evaluate(entry)))
                except ValueError as error:
                    text = f", {entry.text!r}" if isinstance(entry, Formula) else ""
                    raise ConfigError(
                        f"game: payoffs: the entry of {player} against {opponent}{text}: {error}"
                    ) from None
        return matrix

    def _noise(self, evaluate: Callable[[Number], Tree]) -> float:
        """Evaluate K, and refuse one that is negative or varies in space. Without a K, return 0."""
        try:
            K = 0.0 if self.noise is None else evaluate(self.noise)
            if not isinstance(K, float):
                raise ValueError("K may follow a schedule, but cannot vary from site to site")
            if not 0 <= K < math.inf:
                raise ValueError(f"K must be finite and not negative, not {K:g}")
        except ValueError as error:
            raise ConfigError(f"game: update: {self.update}: {error}") from None
        return K


def _checked_entry(entry: Tree) -> Tree:
    """Return the value of an entry of the payoff matrix, or raise ValueError if it is unfit."""
    if isinstance(entry, float):
        if not math.isfinite(entry):
            raise ValueError(f"it must be finite, not {entry:g}")
    elif RateFormula(entry).nears or RateFormula(entry).degrees:
        raise ValueError("it is earned from one neighbour, so it cannot use `near` or `degree`")
    return entry


class _UpdateRates:
    """Builds the rate at which a site with the strategy `old` takes the strategy `new`.

    Strategies count from 1. Each update rule returns the tree of the rate, and that of its ceiling.
    """

    def __init__(
        self, matrix: list[list[Tree]], K: float, average: bool, surroundings: Surroundings
    ) -> None:
        self._rows, self._K, self._surroundings = dict(enumerate(matrix, 1)), K, surroundings
        self._sums = bool(surroundings.degrees) and not average
        # A chance is at most 1. An entry that is not finite at some site makes that ceiling NaN
        # there, so that it is refused.
        varying = [entry for row in matrix for entry in row if not isinstance(entry, float)]
        self._certainty = sum_of([1.0, *(applied("*", 0.0, entry) for entry in varying)])

    def fermi(self, old: int, new: int) -> tuple[Tree, Tree]:
        """The site copies its partner with the chance 1 / (1 + exp((P − P′) / K))."""
        lead = applied("-", self._payoff(self._rows[old], 0), self._payoff(self._rows[new], 1))
        return self._chance_against([lead]), self._certainty

    def proportional(self, old: int, new: int) -> tuple[Tree, Tree]:
        """The site copies its partner at the rate max(P′ − P, 0)."""
        gain = applied("-", self._payoff(self._rows[new], 1), self._payoff(self._rows[old], 0))
        most, least = self._extreme("max", new, site=1), self._extreme("min", old, site=0)
        return applied("max", gain, 0.0), applied("max", applied("-", most, least), 0.0)

    def logit(self, old: int, new: int) -> tuple[Tree, Tree]:
        """The site takes each strategy with a weight exp(P / K), whatever its old one was."""
        leads = [
            self._payoff(
                [applied("-", *pair) for pair in zip(row, self._rows[new], strict=True)], 0
            )
            for rival, row in self._rows.items()
            if rival != new
        ]
        return self._chance_against(leads), self._certainty

    def _chance_against(self, leads: list[Tree]) -> Tree:
        """Return the Boltzmann probability of an option whose rivals earn these `leads` more.

        At K = 0 that is its limit, in which the best options share the chance equally.
        """
        if self._K:
            weights = [applied("exp", applied("/", lead, self._K)) for lead in leads]
            return applied("/", 1.0, sum_of([1.0, *weights]))
        is_best = reduce(partial(applied, "and"), (applied("<=", lead, 0.0) for lead in leads))
        return applied("/", is_best, sum_of([1.0, *(applied("==", lead, 0.0) for lead in leads)]))

    @property
    def _has_only_players(self) -> bool:
        """Whether every neighbour of every site exists, and holds one of the strategies."""
        degrees, has_walls, stays_full = self._surroundings
        return bool(degrees) and degrees[0] > 0 and stays_full and not has_walls

    def _payoff(self, row: list[Tree], site: int) -> Tree:
        """Return the payoff at one of a reaction's sites, for this row of the payoff matrix.

        Where all neighbours are players, the last strategy's share is what the others leave. It
        need not be counted then, which makes the tables of rates far smaller.
        """
        shares = [Near(site, state, 0.0) for state in self._rows]
        if self._has_only_players:
            *others, last = row
            terms = zip((applied("-", entry, last) for entry in others), shares, strict=False)
            mean = sum_of([last, *(applied("*", *term) for term in terms)])
        else:
            mean = sum_of(applied("*", *term) for term in zip(row, shares, strict=True))
        if self._surroundings.has_walls and not self._sums:
            empty = [] if self._surroundings.starts_full else [Near(site, EMPTY, 0.0)]
            return applied("/", mean, applied("max", sum_of(shares + empty), _NO_NEIGHBOURS))
        return self._summed(mean, site)

    def _extreme(self, function: str, strategy: int, site: int) -> Tree:
        """Return the "max" or the "min" of the payoff that a strategy can have at one site."""
        from_nobody: list[Tree] = [] if self._has_only_players else [0.0]
        earnings = [*self._rows[strategy], *from_nobody]
        return self._summed(reduce(partial(applied, function), earnings), site)

    def _summed(self, mean: Tree, site: int) -> Tree:
        """Return a player's payoff, given the `mean` of what it earns from each of its neighbours.

        That mean is multiplied by the number of neighbours, unless the game uses average payoffs.
        """
        if not self._sums:
            return mean
        degrees = self._surroundings.degrees
        return applied("*", float(degrees[0]) if len(degrees) == 1 else Degree(site), mean)
