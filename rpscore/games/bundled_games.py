"""The bundled games, in the notation that users write their own in."""

from collections.abc import Sequence
from functools import cache

from rpscore.games.rules import Rules, default_names, parse_rules

_CYCLES = {f"cycle_{count}": count for count in range(3, 16)}
GAME_NAMES = ("may_leonard", "may_leonard_extended", "lotka_volterra", "lizard_spock", *_CYCLES)


def _pairs(species: Sequence[str], step: int = 1) -> list[tuple[str, str]]:
    """Each species with the one that comes `step` places later in the cycle."""
    return [(name, species[(k + step) % len(species)]) for k, name in enumerate(species)]


def _may_leonard(species: Sequence[str], prey_steps: Sequence[int] = (1,)) -> list[str]:
    reactions = [f"{x} + 0 -> {x} + {x} at mu" for x in species]
    for step in prey_steps:
        reactions += [f"{x} + {y} -> {x} + 0 at sigma" for x, y in _pairs(species, step)]
    return reactions


@cache
def bundled_rules(name: str) -> Rules:
    """The game that one of `GAME_NAMES` stands for."""
    if name == "may_leonard_extended":
        replacement = [f"{x} + {y} -> {x} + {x} at replacement" for x, y in _pairs("ABC")]
        mutation = [f"{x} -> {y} at mutation" for x, y in _pairs("ABC") + _pairs("ABC", 2)]
        hopping = [f"{x} + 0 -> 0 + {x} at hopping" for x in "ABC"]
        reactions = _may_leonard("ABC") + replacement + mutation + hopping
        return parse_rules(list("ABC"), reactions, replacement=0.0, mutation=0.0, hopping=0.0)
    if name == "lotka_volterra":
        reactions = [f"{x} + {y} -> {x} + {x} at k_{x}" for x, y in _pairs("ABC")]
        return parse_rules(list("ABC"), reactions, k_A=1.0, k_B=1.0, k_C=1.0)
    if name == "lizard_spock":
        species = ["rock", "lizard", "spock", "scissors", "paper"]
        return parse_rules(species, _may_leonard(species, prey_steps=(1, 3)))
    species = default_names(3 if name == "may_leonard" else _CYCLES[name])
    return parse_rules(species, _may_leonard(species))
