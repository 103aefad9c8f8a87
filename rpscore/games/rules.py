"""Games as people write them: reactions in text, with named rates."""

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
    factored,
    folded,
)
from rpscore.games.game import EMPTY, Game, Reaction, States

MAX_SPECIES = 255
MAX_REACTIONS = 2**16
_FASTEST = 1e300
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
    """A game before the names in its rates have values."""

    species: tuple[str, ...]
    rules: tuple[Rule, ...]
    defaults: Mapping[str, float] = field(default_factory=dict)
    name: str = ""
    warnings: tuple[str, ...] = ()  # of what was written, but has no effect

    @cached_property
    def rate_names(self) -> list[str]:
        """In the order in which they first appear."""
        numbers = [own for rule in self.rules for own in (rule.rate, rule.within)]
        formulas = [own for own in numbers if isinstance(own, Formula)]
        return list(dict.fromkeys(name for formula in formulas for name in formula.names))

    def game(self, tree_of: Callable[[str], Tree], round_numbers: bool = True) -> Game:
        """The game at some values of the names. Formulas are always rounded like any number."""

        @cache
        def worked_out(number: float | Formula) -> Tree:
            if not isinstance(number, Formula):
                return number
            is_name = number.text in number.names  # as most rates are. It may even be pi
            return tree_of(number.text) if is_name else folded(number, tree_of, self.species)

        reactions = []
        for rule in self.rules:
            try:
                reaction = _reaction(rule, worked_out(rule.rate), worked_out(rule.within))
            except ValueError as error:
                raise ConfigError(f"game: in the reaction {rule.text!r}: {error}") from None
            rounded = round_numbers or isinstance(rule.rate, Formula)
            reactions.append(reaction._replace(rate=tidy(reaction.rate)) if rounded else reaction)
        return Game.of(self.species, reactions)


def _reaction(rule: Rule, rate: Tree, within: Tree) -> Reaction:
    radius = checked_radius(within) if rule.within else 0.0
    if isinstance(rate, float):
        return Reaction(rule.before, rule.after, _checked(rate), radius)
    factor, tree = factored(rate)
    rate_formula = RateFormula(tree)
    if any(own.site >= len(rule.before) for own in rate_formula.nears):
        raise ValueError("near2 looks round the second site, and it has only one")
    return Reaction(rule.before, rule.after, _checked(factor), radius, rate_formula)


def default_names(count: int) -> list[str]:
    """For species that have none: A to Z, then AA, AB and so on."""
    letters = list(ascii_uppercase)
    return (letters + [first + second for first in letters for second in letters])[:count]


def check_species_name(name: str, key: str = "") -> None:
    """It must be fit for a reaction, and for the end of a column's name."""
    if not NAME.fullmatch(name) or name == "at" or name.endswith(("_low", "_high")):
        raise ConfigError(
            f"{key}{name!r} cannot name a species: use up to 40 letters, digits and _, starting"
            " with a letter (0 is the empty site; 'at' and the endings _low and _high are taken)"
        )


def parse_rules(species: Sequence[str], reactions: Sequence[str], **defaults: float) -> Rules:
    """Read reactions such as 'A + B -> A + 0 at sigma'. `defaults` are values of named rates."""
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
            parsed.append(_rule(text, state_of))
        except ConfigError as error:
            raise ConfigError(f"in the reaction {text!r}: {error}") from None
    return Rules(tuple(species), tuple(parsed), {"mu": 1.0, "sigma": 1.0, **defaults})


def all_round_the_cycle(rules: Rules) -> Rules:
    """Each reaction once for every species: A becomes B, and so on, in `near` and `k_A` too."""
    count = len(rules.species)
    if count * len(rules.rules) > MAX_REACTIONS:
        raise ConfigError(f"a game has at most {MAX_REACTIONS:,} reactions, with their copies")
    copies = [_shifted(rule, rules.species, step) for rule in rules.rules for step in range(count)]
    return replace(rules, rules=tuple(copies))


def _shifted(rule: Rule, species: tuple[str, ...], step: int) -> Rule:
    following = dict(zip(species, species[step:] + species[:step], strict=True))
    any_species = "|".join(species)
    named = re.compile(rf"(near2?\s?\(\s?|{NAME_CHARACTER}_)({any_species})(?!{NAME_CHARACTER})")

    def states(old: States) -> States:
        return tuple(EMPTY if own == EMPTY else (own - 1 + step) % len(species) + 1 for own in old)

    def number(old: float | Formula) -> float | Formula:
        if not isinstance(old, Formula):
            return old
        return _rate(named.sub(lambda found: found[1] + following[found[2]], old.text))

    numbers = number(rule.rate), number(rule.within)
    return Rule(states(rule.before), states(rule.after), *numbers, rule.text)


def _rule(text: str, state_of: Mapping[str, int]) -> Rule:
    scheme, *rate = re.split(r"\sat(?:\s|$)|\s?@\s?", composed(" ".join(text.split())))
    if len(rate) != 1 or not rate[0]:
        raise ConfigError("it must end in one rate, as in 'A + B -> A + 0 at 1'")
    sides = re.split(r"--?>|→|⟶", scheme)
    if len(sides) != 2 or "<" in scheme:
        raise ConfigError("it needs exactly one arrow, written ->")
    before, after = (_states(side, state_of) for side in sides)
    if len(before) != len(after):
        raise ConfigError("both sides must name the same number of sites; write 0 for an empty one")
    if before == after:
        raise ConfigError("it changes nothing")
    speed, word, radius = rate[0].rpartition(" within ")
    if not word or _ENDS_IN_SIGN.search(speed):  # a rate may be called `within`
        return Rule(before, after, _rate(rate[0]), 0.0, text)
    if len(before) == 1:
        raise ConfigError("`within` says where a partner is drawn, and it has none")
    if not (within := _rate(radius)):
        raise ConfigError("a radius must be 1 or more, not 0")
    return Rule(before, after, _rate(speed), within, text)


def _states(side: str, state_of: Mapping[str, int]) -> States:
    names = [name for term in side.split("+") for name in _sites(term.strip(), state_of)]
    if len(names) > 3:
        raise ConfigError(f"a reaction involves one, two or three sites, not {len(names)}")
    return tuple(state_of[name] for name in names)


def _sites(term: str, known: Collection[str]) -> list[str]:
    """Those that a term stands for: A, or 2A, or two names side by side, as in AB or A B."""
    if not term:
        raise ConfigError("a site is missing; write 0 for an empty one")
    if (name := as_spelt_in(known, term)) in known:
        return [name]
    multiple = re.fullmatch(r"([1-9]) ?[*×]? ?(.+)", term)
    if multiple and (name := as_spelt_in(known, multiple[2])) in known:
        return [name] * int(multiple[1])
    splits = {(term[:cut].strip(), term[cut:].strip()) for cut in range(1, min(len(term), 42))}
    pairs = [pair for pair in splits if all(own in known for own in pair)]
    if len(pairs) > 1:
        raise ConfigError(f"{term!r} can be read in several ways: put + between its two sites")
    if not pairs:
        shown = [name for name in known if name not in EMPTY_SIGNS[1:]]
        raise ConfigError(unknown("species", term, shown))
    return list(pairs[0])


def _rate(text: str) -> float | Formula:
    try:
        number = float(text)
    except ValueError:
        name = name_in_formulas(text)
        formula = Formula(name, (name,)) if NAME.fullmatch(text) else parse_formula(text)
        if "time" in formula.names:
            raise ConfigError("`time` is the length of the run, and cannot name a rate") from None
        return tidy(_checked(formula.value(float))) if formula.is_constant else formula
    return _checked(number)


def _checked(rate: float) -> float:
    if not 0 <= rate <= _FASTEST:
        raise ConfigError(f"the rate must be finite and not negative, not {rate:g}")
    return rate
