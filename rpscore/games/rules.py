"""Parses games as people write them: reactions in text, with names for their rates."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from string import ascii_uppercase
from typing import NamedTuple

from rpscore._rounding import tidy
from rpscore.errors import ConfigError, unknown
from rpscore.formulas.formula import Formula, name_in_formulas, parse_formula
from rpscore.formulas.names import NAME, NAME_CHARACTER, as_spelt_in, composed
from rpscore.formulas.rate_formulas import (
    EMPTY_SIGNS,
    RateFormula,
    Tree,
    checked_radius,
    formula_tree,
    split_off_factor,
)
from rpscore.games.game import EMPTY, Game, Reaction, States

MAX_SPECIES = 255
MAX_REACTIONS = 2**16
_MAX_RATE = 1e300
_ENDS_IN_SIGN = re.compile(r"[-+*/^<>=(,]$")


class Rule(NamedTuple):
    """A reaction whose numbers may be formulas, with the text that it was read from."""

    before: States
    after: States
    rate: float | Formula
    within: float | Formula
    text: str


@dataclass(frozen=True)
class Rules:
    """A game as it was written, before the names in its rates have values."""

    species: tuple[str, ...]
    rules: tuple[Rule, ...]
    defaults: Mapping[str, float] = field(default_factory=dict)
    name: str = ""
    warnings: tuple[str, ...] = ()  # about what the user wrote that has no effect

    @cached_property
    def rate_names(self) -> list[str]:
        """The names that the reactions' rates and radii use, in the order of first appearance."""
        numbers = [number for rule in self.rules for number in (rule.rate, rule.within)]
        formulas = [number for number in numbers if isinstance(number, Formula)]
        return list(dict.fromkeys(name for formula in formulas for name in formula.names))

    def game(self, tree_of: Callable[[str], Tree], round_numbers: bool = True) -> Game:
        """Build the `Game`, asking `tree_of` for the number or formula tree behind each name.

        Rates from formulas are always rounded like a config's numbers. Plain rates are rounded only
        with `round_numbers`.
        """

        @cache
        def evaluate_number(number: float | Formula) -> Tree:
            """Return a reaction's rate or radius as a number, or as a formula tree if it varies."""
            if not isinstance(number, Formula):
                return number
            is_name = number.text in number.names  # Most rates are a bare name, even `pi`.
            return tree_of(number.text) if is_name else formula_tree(number, tree_of, self.species)

        reactions = []
        for rule in self.rules:
            try:
                reaction = _build_reaction(
                    rule, evaluate_number(rule.rate), evaluate_number(rule.within)
                )
            except ValueError as error:
                raise ConfigError(f"game: in the reaction {rule.text!r}: {error}") from None
            rounded = round_numbers or isinstance(rule.rate, Formula)
            reactions.append(reaction._replace(rate=tidy(reaction.rate)) if rounded else reaction)
        return Game.of(self.species, reactions)


def _build_reaction(rule: Rule, rate: Tree, within: Tree) -> Reaction:
    """Build a reaction from a parsed rule, and from the values of its rate and its radius.

    A rate that varies is split into a constant factor and a rate formula.
    """
    radius = checked_radius(within) if rule.within else 0.0
    if isinstance(rate, float):
        return Reaction(rule.before, rule.after, _checked_rate(rate), radius)
    factor, tree = split_off_factor(rate)
    rate_formula = RateFormula(tree)
    if any(near.site >= len(rule.before) for near in rate_formula.nears):
        raise ValueError(
            "near2 counts the neighbours of the second site, but there is only one site"
        )
    return Reaction(rule.before, rule.after, _checked_rate(factor), radius, rate_formula)


def default_names(count: int) -> list[str]:
    """Return names for `count` species that have none: A to Z, then AA, AB and so on."""
    letters = list(ascii_uppercase)
    return (letters + [first + second for first in letters for second in letters])[:count]


def check_species_name(name: str, key: str = "") -> None:
    """Refuse a species' name that cannot stand in a reaction, or at the end of a column's name.

    `key` is put before the message.
    """
    if not NAME.fullmatch(name) or name == "at" or name.endswith(("_low", "_high")):
        raise ConfigError(
            f"{key}{name!r} cannot name a species: use up to 40 letters, digits and _, starting"
            " with a letter (0 is the empty site; 'at' and the endings _low and _high are taken)"
        )


def parse_rules(species: Sequence[str], reactions: Sequence[str], **defaults: float) -> Rules:
    """Parse reactions such as 'A + B -> A + 0 at sigma'.

    `defaults` holds the values that named rates have unless the user gives others.
    """
    if not 1 <= len(species) <= MAX_SPECIES:
        raise ConfigError(f"a game has 1 to {MAX_SPECIES} species, not {len(species)}")
    if len(reactions) > MAX_REACTIONS:
        raise ConfigError(f"a game has at most {MAX_REACTIONS:,} reactions, not {len(reactions):,}")
    for name in species:
        check_species_name(name)
        if species.count(name) > 1:
            raise ConfigError(f"the species {name!r} is listed twice")
    state_of = {name: state for state, name in enumerate(species, 1)}
    state_of |= dict.fromkeys(EMPTY_SIGNS, EMPTY)
    parsed = []
    for text in reactions:
        try:
            parsed.append(_parse_rule(text, state_of))
        except ConfigError as error:
            raise ConfigError(f"in the reaction {text!r}: {error}") from None
    return Rules(tuple(species), tuple(parsed), {"mu": 1.0, "sigma": 1.0, **defaults})


def all_round_the_cycle(rules: Rules) -> Rules:
    """Return the rules with a copy of each reaction for every rotation of the list of species.

    A becomes B, B becomes C, and so on, also within `near(A)` and in names such as `k_A`.
    """
    count = len(rules.species)
    if count * len(rules.rules) > MAX_REACTIONS:
        raise ConfigError(f"a game has at most {MAX_REACTIONS:,} reactions, with their copies")
    copies = [
        _shift_species(rule, rules.species, step) for rule in rules.rules for step in range(count)
    ]
    return replace(rules, rules=tuple(copies))


def _shift_species(rule: Rule, species: tuple[str, ...], step: int) -> Rule:
    """Return a reaction in which each species is replaced by the one `step` later in the cycle."""
    following = dict(zip(species, species[step:] + species[:step], strict=True))
    any_species = "|".join(species)
    species_in_formula = re.compile(
        rf"(near2?\s?\(\s?|{NAME_CHARACTER}_)({any_species})(?!{NAME_CHARACTER})"
    )

    def states(old: States) -> States:
        """Move each species `step` positions round the cycle, and leave empty sites as they are."""
        return tuple(
            EMPTY if state == EMPTY else (state - 1 + step) % len(species) + 1 for state in old
        )

    def number(old: float | Formula) -> float | Formula:
        """Move each species in a formula, as in `near(A)` or `k_A`, `step` round the cycle."""
        if not isinstance(old, Formula):
            return old
        return _parse_rate(
            species_in_formula.sub(lambda match: match[1] + following[match[2]], old.text)
        )

    numbers = number(rule.rate), number(rule.within)
    return Rule(states(rule.before), states(rule.after), *numbers, rule.text)


def _parse_rule(text: str, state_of: Mapping[str, int]) -> Rule:
    """Parse one reaction, such as 'A + B -> A + 0 at sigma within 2'.

    `state_of` gives the state of each species' name, and of the signs for an empty site.
    """
    scheme, *rate = re.split(r"\sat(?:\s|$)|\s?@\s?", composed(" ".join(text.split())))
    if len(rate) != 1 or not rate[0]:
        raise ConfigError("it must end in one rate, as in 'A + B -> A + 0 at 1'")
    sides = re.split(r"--?>|→|⟶", scheme)
    if len(sides) != 2 or "<" in scheme:
        raise ConfigError("it needs exactly one arrow, written ->")
    before, after = (_parse_side(side, state_of) for side in sides)
    if len(before) != len(after):
        raise ConfigError("both sides must name the same number of sites; write 0 for an empty one")
    if before == after:
        raise ConfigError("it changes nothing")
    rate_text, word, radius = rate[0].rpartition(" within ")
    if not word or _ENDS_IN_SIGN.search(rate_text):  # A rate may be called `within`.
        return Rule(before, after, _parse_rate(rate[0]), 0.0, text)
    if len(before) == 1:
        raise ConfigError(
            "`within` says where a partner is drawn, but this reaction has no partner"
        )
    if not (within := _parse_rate(radius)):
        raise ConfigError("a radius must be 1 or more, not 0")
    return Rule(before, after, _parse_rate(rate_text), within, text)


def _parse_side(side: str, state_of: Mapping[str, int]) -> States:
    """Parse one side of a reaction, such as 'A + 0', into the states of its sites."""
    names = [name for term in side.split("+") for name in _parse_term(term.strip(), state_of)]
    if len(names) > 3:
        raise ConfigError(f"a reaction involves one, two or three sites, not {len(names)}")
    return tuple(state_of[name] for name in names)


def _parse_term(term: str, known: Collection[str]) -> list[str]:
    """Return the `known` name of each site that one term of a reaction stands for.

    A term is a name such as A, a multiple such as 2A, or two names side by side, as in AB or A B.
    """
    if not term:
        raise ConfigError("a site is missing; write 0 for an empty one")
    if (name := as_spelt_in(known, term)) in known:
        return [name]
    multiple = re.fullmatch(r"([1-9]) ?[*×]? ?(.+)", term)
    if multiple and (name := as_spelt_in(known, multiple[2])) in known:
        return [name] * int(multiple[1])
    splits = {(term[:cut].strip(), term[cut:].strip()) for cut in range(1, min(len(term), 42))}
    pairs = [pair for pair in splits if all(part in known for part in pair)]
    if len(pairs) > 1:
        raise ConfigError(f"{term!r} can be read in several ways: put + between its two sites")
    if not pairs:
        shown = [name for name in known if name not in EMPTY_SIGNS[1:]]
        raise ConfigError(unknown("species", term, shown))
    return list(pairs[0])


def _parse_rate(text: str) -> float | Formula:
    """Parse a reaction's rate or radius into a number, or into a formula if it is not constant."""
    try:
        number = float(text)
    except ValueError:
        name = name_in_formulas(text)
        formula = Formula(name, (name,)) if NAME.fullmatch(text) else parse_formula(text)
        if "time" in formula.names:
            raise ConfigError("`time` is the length of the run, and cannot name a rate") from None
        return tidy(_checked_rate(formula.value(float))) if formula.is_constant else formula
    return _checked_rate(number)


def _checked_rate(rate: float) -> float:
    """Return a reaction's rate, or refuse one that is negative or not finite."""
    if not 0 <= rate <= _MAX_RATE:
        raise ConfigError(f"the rate must be finite and not negative, not {rate:g}")
    return rate
