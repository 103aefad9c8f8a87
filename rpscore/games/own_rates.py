"""A species' own rates in the bundled games, such as `sigma_A` in place of `sigma`.

The rate belongs to the species that acts: `sigma_A` is the rate at which A removes its prey.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from rpscore.formulas.formula import Formula
from rpscore.games.reaction_text import Rule
from rpscore.games.rules import Rules
from rpscore.keys.converters import Deferred, number, spelt_as_in


def own_rate_names(rules: Rules) -> dict[str, str]:
    """Return each rate that one species of this game may have, with the rate that it replaces."""
    return {f"{rate}_{name}": rate for rate in rules.rates_by_species for name in rules.species}


def all_rate_names(rules: Rules) -> list[str]:
    """List every rate that a game can be given, with those of single species last."""
    return [*rules.rate_names, *own_rate_names(rules)]


def given_own_rates(
    games: Sequence[Rules],
    rates: Iterable[str],
    parameters: Collection[str],
    others: Collection[str],
    in_formulas: set[str],
) -> tuple[set[str], list[str]]:
    """Return the rates of single species that a sweep gives, and warnings of any without effect.

    `rates` and `parameters` are the names under those keys, and `others` those of maps, schedules
    and columns of `points`. A name that the sweep uses for something else keeps that meaning alone:
    a parameter, a rate of another game, or one of the `others` that is read `in_formulas`.
    """
    offered = {name for game in games for name in own_rate_names(game)}
    of_games = {name for game in games for name in game.rate_names}
    spelt = (spelt_as_in(of_games, typed) or spelt_as_in(offered, typed) for typed in rates)
    in_rates = offered.intersection(spelt)
    given = offered.intersection({*in_rates, *others, *parameters})
    taken = {*of_games, *parameters, *(in_formulas - in_rates)}
    warnings = [
        f"{name} does not set that species' own rate in a bundled game here, since it is "
        + ("a parameter: move it to `rates`" if name in parameters else "a rate of another game")
        for name in sorted(given & taken - in_formulas)
    ]
    return given - taken, warnings


def with_own_rates(rules: Rules, names: Collection[str]) -> Rules:
    """Return the game in which species use these rates of their own.

    Where a grid point gives one of them no value, it is the rate that all species have in common.
    """
    common_of = {own: common for own, common in own_rate_names(rules).items() if own in names}
    if not common_of:
        return rules

    def with_own_rate(rule: Rule) -> Rule:
        """Give a reaction the own rate of the species that acts, if that is among the `names`."""
        common = rule.rate.text if isinstance(rule.rate, Formula) else ""
        own = f"{common}_{rules.species[rule.before[0] - 1]}"
        if own not in common_of:
            return rule
        return rule._replace(rate=Formula(own, (own,)), text=rule.text.removesuffix(common) + own)

    defaults = {own: Deferred(Formula(rate, (rate,)), number) for own, rate in common_of.items()}
    return replace(
        rules, rules=tuple(map(with_own_rate, rules.rules)), defaults={**rules.defaults, **defaults}
    )
