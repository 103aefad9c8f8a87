"""Describes a game as its author wrote it, and gives the values of its rates."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from rpscore._amounts import counted
from rpscore._wording import Statement, series
from rpscore.formulas.formula import Formula
from rpscore.games.game import States
from rpscore.games.payoffs import Payoffs
from rpscore.games.reaction_text import Rule
from rpscore.games.rules import Rules
from rpscore.keys.converters import Compound, Deferred
from rpscore.methods.merging import Case, Cases, sentence
from rpscore.methods.values import all_values, column_name, listed, one_value, symbols
from rpscore.spaces.space import COORDINATES
from rpscore.sweep.settings import label_of, names_in

_MAX_REACTIONS = 24  # More are summarised.
_MAX_STRATEGIES = 6  # A larger matrix of payoffs is not written out.
_NUMBER_WORDS = dict(enumerate(("one", "two", "three", "four", "five", "six", "seven", "eight"), 1))
_GIVEN_ELSEWHERE = "time", "replicas", "start"  # keys whose formulas need no sentence here
_MATRIX_ENTRY = re.compile(r"(sigma \* )?\((\w+|[\d.]+(?:[eE][-+]?\d+)?)\)")
# What a rate may use, as a regular expression, and the words that explain it.
_TERMS = {
    r"\bnear\b": "near(X) is the fraction of the first reactant's neighbours that are X",
    r"\bnear2\b": "near2(X) is the fraction of the second reactant's neighbours that are X",
    r"\bnear2? ?\([^()]*,": "a second argument is the radius within which they are counted",
}
_VARIABLES = {
    **{axis: f"{axis} is the first reactant's coordinate, from 0 to 1" for axis in COORDINATES},
    "degree": "degree is the first reactant's number of neighbours",
    "degree2": "degree2 is the second reactant's number of neighbours",
}


def game_sentences(cases: Cases) -> list[str]:
    """Describe each game of a sweep: its species, and its reactions or payoffs."""
    statements = {}
    for part in cases.split(_game_of):
        rules = part.members[0].settings["game"]
        clauses = _clauses(rules, part)
        clauses += _explanations(rules, part, any("∅" in clause for clause in clauses))
        statements[_game_of(part.members[0])] = list(map(Statement.fixed, clauses))
    return cases.sentences(lambda case: statements[_game_of(case)])


def _game_of(case: Case) -> int:
    """Return a key for the game of a grid point, which is quicker to compare than its rules."""
    return id(case.settings["game"])


def _names_of_zeros(cases: Cases) -> set[str]:
    """Return the rates that their game leaves at its default of 0 at all these points."""
    defaults = cases.members[0].settings["game"].defaults
    return {
        name
        for name, default in defaults.items()
        if default == 0 and all(row.parameters.get(name) == 0 for row, _ in cases.members)
    }


def _clauses(rules: Rules, cases: Cases) -> list[str]:
    """Describe the game of these points, without the reactions that are switched off."""
    zeros = _names_of_zeros(cases)
    active = [rule for rule in rules.rules if rule.rate and _rate_text(rule) not in zeros]
    count = len(rules.species)
    species = f"{_NUMBER_WORDS.get(count, count)} species ({listed(rules.species)})"
    if rules.payoffs:
        players = f"we studied an evolutionary game with the strategies {listed(rules.species)}"
        clauses = [players, *_payoff_clauses(rules.payoffs)]
        return clauses + [f"there were also {_reactions(rules, active, cases)}" for _ in active[:1]]
    if not active:
        return [f"we studied {species} without any reactions"]
    return [f"we studied {species} with {_reactions(rules, active, cases)}"]


def _payoff_clauses(payoffs: Payoffs) -> list[str]:
    """Give the matrix of payoffs, and the rule by which players change their strategies."""
    if (size := len(payoffs.entries)) > _MAX_STRATEGIES:
        matrix = f"a {size} × {size} matrix gave what each strategy earned against each other"
    else:
        rows = ", ".join(f"({', '.join(map(one_value, row))})" for row in payoffs.entries)
        matrix = f"against these in turn, they earned the payoffs {rows}, respectively"
    noise = "" if payoffs.noise is None else one_value(payoffs.noise)
    return [matrix, payoffs.rule_in_words + f", with K = {noise}" * (noise not in ("", "K"))]


def _rate_text(rule: Rule) -> str:
    """Write a reaction's rate, without the factors of 1 and the brackets that a matrix brings."""
    if not isinstance(rule.rate, Formula):
        return one_value(rule.rate)
    if not (match := _MATRIX_ENTRY.fullmatch(rule.rate.text)):
        return rule.rate.text
    factor, entry = match[1] or "", match[2]
    with suppress(ValueError):  # It may be a name.
        entry = one_value(float(entry))
    return (factor + entry).removesuffix(" * 1")


def _reactions(rules: Rules, active: list[Rule], cases: Cases) -> str:
    """List reactions with their rates, giving only one of each set of cyclic permutations."""
    cyclic, others = list[Rule](), active
    if len(active) <= _MAX_REACTIONS**2:  # Searching a longer list would be slow.
        cyclic, others = _split_off_cycles(active, len(rules.species))
    if len(cyclic) + len(others) > _MAX_REACTIONS:
        return _summary(rules, active, cases)
    parts = [_with_permutations(cyclic, rules.species)] if cyclic else []
    parts += [_list_of(others, rules.species)] if others else []
    return f"the reaction{'s' * (len(active) > 1)} {', as well as '.join(parts)}"


def _with_permutations(rules: list[Rule], species: tuple[str, ...]) -> str:
    """List reactions, and say that each stands for all its cyclic permutations."""
    return f"{_list_of(rules, species)}, with all cyclic permutations of the species"


def _split_off_cycles(rules: list[Rule], species: int) -> tuple[list[Rule], list[Rule]]:
    """Return one of each full set of cyclic permutations at one rate, and all other reactions."""

    def shifted(states: States, step: int) -> States:
        """Move each species `step` positions round the cycle, and leave empty sites as they are."""
        return tuple(state and (state - 1 + step) % species + 1 for state in states)

    left = [(rule.before, rule.after, rule.rate, rule.within) for rule in rules]
    cyclic, others = list[Rule](), list[Rule]()
    for rule in rules:
        orbit = [
            (shifted(rule.before, step), shifted(rule.after, step), rule.rate, rule.within)
            for step in range(species)
        ]
        if orbit[0] not in left:
            continue
        counts_species = isinstance(rule.rate, Formula) and rule.rate.looks_near
        is_cyclic = species > 2 and not counts_species and all(copy in left for copy in orbit)
        (cyclic if is_cyclic else others).append(rule)
        for copy in orbit if is_cyclic else orbit[:1]:
            left.remove(copy)
    return cyclic, others


def _list_of(rules: list[Rule], species: tuple[str, ...]) -> str:
    """List reactions, as in "A → ∅ and B → ∅ at rate 1". Those of one rate stand together."""
    names, schemes_at = ("∅", *species), dict[str, list[str]]()
    for rule in rules:
        sides = (" + ".join(names[state] for state in side) for side in (rule.before, rule.after))
        reach = f" (with partners within a distance {one_value(rule.within)})" * bool(rule.within)
        schemes_at.setdefault(symbols(_rate_text(rule)) + reach, []).append(" → ".join(sides))
    groups = [f"{series(schemes)} at rate {rate}" for rate, schemes in schemes_at.items()]
    return series(groups, is_nested=len(groups) < len(rules))


def _summary(rules: Rules, active: list[Rule], cases: Cases) -> str:
    """Describe very many reactions by the few lines that stand for them, or else by their rates."""
    count = counted(len(active), "reaction")
    written = dict.fromkeys(rule.text for rule in active)
    if len(written) > _MAX_REACTIONS:
        games = [phase for row, _ in cases.members for phase in row.point.game.phases]
        rates = {reaction.rate for game in games for reaction in game.reactions} or {0}
        peak = "peak " * any(game.rate_formulas for game in games)
        return f"{count}, too many to list here, at {peak}rates of {all_values(rates)}"
    lines = [re.sub(r"(?<![\w.])0(?=.* at )", "∅", symbols(text)) for text in written]
    text = f"the {count} that follow from " + series(
        line.replace("->", "→").replace(" at ", " at rate ") for line in lines
    )
    text += ", some with their cyclic permutations" * any(rule.rotation for rule in active)
    names = ("∅", *rules.species)
    meanings = [
        f"“{name}” stands for {listed([names[state] for state in states], 'or')}"
        for name, states in rules.sets.items()
        if any(re.search(rf"\b{name}\b", line) for line in lines)
    ]
    return text + (f", where {series(meanings)}" if meanings else "")


def _explanations(rules: Rules, cases: Cases, has_empty_sites: bool) -> list[str]:
    """Explain the words in a game's rates that a reader cannot know, and its triple reactions."""
    settings = cases.members[0].settings
    formulas = {rule.rate for rule in rules.rules if isinstance(rule.rate, Formula)}
    formulas |= {
        setting.formula
        for case in cases.members
        for name in (*cases.grid.rates, *cases.grid.parameters)
        if isinstance(setting := case.settings.get(name), Deferred)
    }
    names = {*rules.rate_names, *(name for formula in formulas for name in formula.names)}
    names -= {*settings, *cases.grid.maps, *cases.grid.schedules}
    text = " ".join(formula.text for formula in formulas)
    meanings = ["∅ is an empty site"] * has_empty_sites
    meanings += [words for pattern, words in _TERMS.items() if re.search(pattern, text)]
    meanings += [words for name, words in _VARIABLES.items() if name in names]
    meanings += [
        f"“{name}” stands for {listed([('∅', *rules.species)[state] for state in states])} together"
        for name, states in rules.sets.items()
        if re.search(rf"near2? ?\( ?{name}\b", text)
    ]
    clauses = [f"here {'; '.join(meanings)}"] if meanings else []
    if any(len(rule.before) == 3 for rule in rules.rules):
        clauses.append("a reaction of three involved two different partners of the first reactant")
    return clauses


def parameter_sentences(cases: Cases) -> list[str]:
    """Give a sweep's rates, parameters and schedules, and any formulas for its keys."""
    grid, names = cases.grid, (*cases.grid.rates, *cases.grid.parameters)
    zeros = set.intersection(*map(_names_of_zeros, cases.split(_game_of)))
    equations = []
    for name in names:
        values = [_as_written(case, name) for case in cases.members]
        if name not in zeros and (given := [value for value in values if value is not None]):
            equations.append(f"{symbols(name)} = {all_values(given)}")
    sentences = [sentence(f"we set {series(equations)}")] if equations else []
    sentences += [sentence(_schedule(name, timing)) for name, timing in grid.schedules.items()]
    keys = [key for key in grid.columns if key not in (*names, *_GIVEN_ELSEWHERE)]

    def links(case: Case) -> Iterator[Statement]:
        """Give the formula by which each key follows from other values."""
        for key in keys:
            if isinstance(setting := case.settings.get(key), Deferred | Compound):
                formula = symbols(label_of(setting)) if any(names_in(setting)) else ""
                if formula and formula != (name := column_name(key, ())):
                    yield Statement(f"we chose {name} as {{}}", formula)

    return sentences + cases.sentences(links)


def _as_written(case: Case, name: str) -> Any:
    """Return the formula by which a rate or parameter follows from others, or else its value."""
    setting = case.settings.get(name)
    is_linked = isinstance(setting, Deferred) and setting.formula.names
    return setting if is_linked else case.row.parameters.get(name)


def _schedule(name: str, schedule: Compound) -> str:
    """Say through which values a schedule steps, and when."""
    timing, *values = schedule.numbers
    subject = f"in the course of a run, {symbols(name)}"
    steps = series(map(one_value, values))
    if schedule.kind == "at":
        times = series(map(one_value, timing.numbers))
        return f"{subject} took the values {steps} in turn, switching at t = {times}"
    when = "at intervals of" if schedule.kind == "every" else "at random times, at the rate"
    return f"{subject} cycled through the values {steps}, switching {when} {one_value(timing)}"
