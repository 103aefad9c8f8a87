"""Games as people write them: reactions in text or payoffs, with names for their rates."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from string import ascii_uppercase
from typing import Any

from rpscore._rounding import tidy
from rpscore.errors import ConfigError, errors_prefixed
from rpscore.formulas.formula import MAX_LENGTH, Formula, names_among
from rpscore.formulas.names import NAME, NAME_CHARACTER
from rpscore.formulas.rate_formulas import (
    Near,
    RateFormula,
    Tree,
    checked_radius,
    formula_tree,
    split_off_factor,
    sum_of,
    with_leaves_replaced,
)
from rpscore.games.game import EMPTY, Game, Reaction, Scheme, States
from rpscore.games.payoffs import Payoffs
from rpscore.games.reaction_text import ANY, ReactionParser, Rule, checked_rate, parse_rate
from rpscore.games.surroundings import Surroundings

MAX_SPECIES = 255
MAX_REACTIONS = 2**16


@dataclass(frozen=True)
class Rules:
    """A game as it was written, before the names in its rates have values."""

    species: tuple[str, ...]
    rules: tuple[Rule, ...]
    defaults: Mapping[str, Any] = field(default_factory=dict)  # the settings of rates not given
    name: str = ""
    warnings: tuple[str, ...] = ()  # about what the user wrote that has no effect
    sets: Mapping[str, States] = field(default_factory=dict)  # with `any`, if that name is free
    payoffs: Payoffs | None = None
    rates_by_species: tuple[str, ...] = ()  # rates of which a species may have its own value

    @cached_property
    def reaction_rate_names(self) -> list[str]:
        """The names that the reactions' rates and radii use, in the order of first appearance."""
        return names_among(number for rule in self.rules for number in (rule.rate, rule.within))

    @cached_property
    def rate_names(self) -> list[str]:
        """All names that the game needs values for, in its reactions or in its payoffs."""
        of_payoffs = self.payoffs.names if self.payoffs else ()
        return list(dict.fromkeys([*self.reaction_rate_names, *self.rates_by_species, *of_payoffs]))

    @cached_property
    def written_as(self) -> dict[Scheme, str]:
        """What the user wrote for each reaction that wildcards or payoffs give, for messages."""
        texts: dict[Scheme, list[str]] = defaultdict(list)
        for before, after, words in self.payoffs.changes(self.species) if self.payoffs else ():
            texts[before, after].append(words)
        expanded = {*texts, *(rule[:2] for rule in self.rules if rule.is_expanded)}
        for rule in self.rules:
            if rule[:2] in expanded or any(map(self._names_a_set, rule[2:4])):
                texts[rule.before, rule.after].append(repr(rule.text))
        return {scheme: " or ".join(dict.fromkeys(words)) for scheme, words in texts.items()}

    def _names_a_set(self, number: Any) -> bool:
        """Whether a reaction's rate counts the members of a set, as `near(sick)` does."""
        steps = number.steps if isinstance(number, Formula) else ()
        return any(getattr(step, "state", None) in self.sets for step in steps)

    @property
    def counted_names(self) -> tuple[str, ...]:
        """The names that `near` can count: the species, and after them the sets."""
        return *self.species, *self.sets

    @cached_property
    def has_empty_sites_by_any(self) -> bool:
        """Whether empty sites are part of this game only because a wildcard matches them."""
        mentioning = [rule for rule in self.rules if EMPTY in rule.before + rule.after]
        return bool(mentioning) and all(
            rule.is_expanded and ANY in rule.text and sorted(rule.before) == sorted(rule.after)
            for rule in mentioning
        )

    def game(
        self,
        tree_of: Callable[[str], Tree],
        round_numbers: bool = True,
        surroundings: Surroundings = Surroundings(),  # noqa: B008
    ) -> Game:
        """Build the `Game`, asking `tree_of` for the number or formula tree behind each name.

        Rates from formulas are always rounded like a config's numbers. Plain rates are rounded only
        with `round_numbers`, which is False only to find the runs of the first release.
        """

        @cache
        def evaluate_number(number: float | Formula) -> Tree:
            """Return a reaction's rate or radius as a number, or as a formula tree if it varies."""
            if not isinstance(number, Formula):
                return number
            if number.text in number.names:  # Most rates are a bare name, even `pi`.
                return tree_of(number.text)
            return formula_tree(number, tree_of, self.counted_names)

        reactions = []
        for rule in self.rules:
            try:
                rate, within = evaluate_number(rule.rate), evaluate_number(rule.within)
                reaction = self._reaction(rule, rate, within, surroundings)
            except ValueError as error:
                where = repr(rule.text)
                if rule.rotation:
                    first, replacement = self.species[0], self.species[rule.rotation]
                    where += f", as `cyclic` repeats it with {replacement} for {first}"
                raise ConfigError(f"game: in the reaction {where}: {error}") from None
            rounded = round_numbers or isinstance(rule.rate, Formula)
            reactions.append(reaction._replace(rate=tidy(reaction.rate)) if rounded else reaction)
        if self.payoffs:
            has_vacancies = any(EMPTY in rule.before + rule.after for rule in self.rules)
            stays_full = surroundings.starts_full and not has_vacancies
            reactions += self.payoffs.reactions(
                self.species, evaluate_number, surroundings._replace(starts_full=stays_full)
            )
        return Game.of(self.species, reactions)

    def _reaction(
        self, rule: Rule, rate: Tree, within: Tree, surroundings: Surroundings
    ) -> Reaction:
        """Build a reaction from a parsed rule, and from the values of its rate and its radius.

        A rate that varies is split into a constant factor and a rate formula.
        """
        radius = checked_radius(within) if rule.within else 0.0
        if not isinstance(rate, float):
            _check_sites(RateFormula(rate), len(rule.before))
            rate = surroundings.with_known_degrees(rate)
        if isinstance(rate, float):
            return Reaction(rule.before, rule.after, checked_rate(rate), radius)
        factor, tree = split_off_factor(rate)
        rate_formula = self._with_sets_expanded(tree, rule.rotation)
        return Reaction(rule.before, rule.after, checked_rate(factor), radius, rate_formula)

    def _with_sets_expanded(self, tree: Tree, rotation: int) -> RateFormula:
        """Turn each `near` of a set, in the tree of a rate, into a sum over the set's members.

        The ceiling keeps one variable for each set, which a negative state tells from a species.
        """
        count, members = len(self.species), list(self.sets.values())
        of_sets = [near for near in RateFormula(tree).nears if near.state > count]
        if not of_sets:
            return RateFormula(tree)

        def over_members(near: Near) -> Tree:
            """Return the sum of the shares of the members of the set that this `near` counts."""
            states = _rotated(members[near.state - count - 1], rotation, count)
            return sum_of(near._replace(state=state) for state in states)

        as_one = {near: near._replace(state=-near.state) for near in of_sets}
        return RateFormula(
            with_leaves_replaced(tree, {near: over_members(near) for near in of_sets}),
            ceiling=with_leaves_replaced(tree, as_one),
        )


def _check_sites(rate_formula: RateFormula, sites: int) -> None:
    """Refuse a rate that looks round the partner, in a reaction of one site."""
    for word, variables in (("near2", rate_formula.nears), ("degree2", rate_formula.degrees)):
        if any(variable.site >= sites for variable in variables):
            raise ValueError(
                f"{word} counts the neighbours of the second site, but there is only one site"
            )


def default_names(count: int) -> list[str]:
    """Return names for `count` species that have none: A to Z, then AA, AB and so on."""
    letters = list(ascii_uppercase)
    return (letters + [first + second for first in letters for second in letters])[:count]


def check_species_name(name: str, key: str = "", what: str = "a species") -> None:
    """Refuse a species' name that cannot stand in a reaction, or at the end of a column's name.

    `key` is put before the message, which says that the name was meant for `what`.
    """
    if not NAME.fullmatch(name) or name == "at" or name.endswith(("_low", "_high")):
        raise ConfigError(
            f"{key}{name!r} cannot name {what}: use up to 40 letters, digits and _, starting"
            " with a letter (0 is the empty site; 'at' and the endings _low and _high are taken)"
        )


def check_species(species: Sequence[str]) -> None:
    """Refuse a list of species that is too long, or that has a bad or a repeated name."""
    if not 1 <= len(species) <= MAX_SPECIES:
        raise ConfigError(f"a game has 1 to {MAX_SPECIES} species, not {len(species)}")
    for name in species:
        check_species_name(name)
        if species.count(name) > 1:
            raise ConfigError(f"the species {name!r} is listed twice")


def parse_rules(
    species: Sequence[str],
    reactions: Sequence[str],
    sets: Mapping[str, States] = {},
    max_length: float = MAX_LENGTH,
    **defaults: float,
) -> Rules:
    """Parse reactions such as 'A + B -> A + 0 at sigma', and expand their wildcards.

    `sets` has the states for which further names stand, and `max_length` limits a formula.
    `defaults` holds the values that named rates have unless the user gives others.
    """
    check_species(species)
    if len(reactions) > MAX_REACTIONS:
        raise ConfigError(f"a game has at most {MAX_REACTIONS:,} reactions, not {len(reactions):,}")
    if ANY not in species:
        sets = {**sets, ANY: sets.get(ANY) or tuple(range(len(species) + 1))}
    parser, rules, count = ReactionParser(species, sets, max_length), [], 0
    for text in reactions:
        with errors_prefixed(f"in the reaction {text!r}"):
            written = parser.parse(text)
            if (count := count + written.size) > MAX_REACTIONS:
                raise ConfigError(
                    f"it stands for {written.size:,} reactions, and a game has at most"
                    f" {MAX_REACTIONS:,} in all"
                )
            rules += written.expanded()
    defaults = {"mu": 1.0, "sigma": 1.0, **defaults}
    return Rules(tuple(species), tuple(rules), defaults, sets=dict(sets))


def all_round_the_cycle(rules: Rules) -> Rules:
    """Return the rules with a copy of each reaction for every rotation of the list of species.

    A becomes B, B becomes C, and so on, also in sets, within `near(A)` and in names such as `k_A`.
    """
    count = len(rules.species)
    if count * len(rules.rules) > MAX_REACTIONS:
        raise ConfigError(f"a game has at most {MAX_REACTIONS:,} reactions, with their copies")
    copies = [
        _shift_species(rule, rules.species, step) for rule in rules.rules for step in range(count)
    ]
    return replace(rules, rules=tuple(copies))


def _rotated(states: States, step: int, species: int) -> States:
    """Move each state `step` positions round a cycle of so many `species`. Empty sites stay."""
    return tuple(EMPTY if state == EMPTY else (state - 1 + step) % species + 1 for state in states)


def _shift_species(rule: Rule, species: tuple[str, ...], step: int) -> Rule:
    """Return a reaction in which each species is replaced by the one `step` later in the cycle."""
    following = dict(zip(species, species[step:] + species[:step], strict=True))
    any_species = "|".join(species)
    species_in_formula = re.compile(
        rf"(near2?\s?\(\s?|{NAME_CHARACTER}_)({any_species})(?!{NAME_CHARACTER})"
    )

    def number(old: float | Formula) -> float | Formula:
        """Move each species in a formula, as in `near(A)` or `k_A`, `step` round the cycle."""
        if not isinstance(old, Formula):
            return old
        return parse_rate(
            species_in_formula.sub(lambda match: match[1] + following[match[2]], old.text)
        )

    return rule._replace(
        before=_rotated(rule.before, step, len(species)),
        after=_rotated(rule.after, step, len(species)),
        rate=number(rule.rate),
        within=number(rule.within),
        rotation=step,
    )
