"""The numbers of one grid point: its formulas worked out, and L, D and epsilon completed."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from rpscore._rounding import tidy
from rpscore.errors import ConfigError, unknown
from rpscore.formulas.names import NAME
from rpscore.formulas.rate_formulas import Tree, folded
from rpscore.games.rules import Rule
from rpscore.keys.converters import Compound, Deferred
from rpscore.models import MODELS
from rpscore.models.point import Trait
from rpscore.spaces.lattice import DEFAULT_LATTICE, GRAPH, Neighbourhood
from rpscore.spaces.space import COORDINATES, Space
from rpscore.starts.start_key import StartArray
from rpscore.sweep.axes import Grid, Settings, label_of
from rpscore.sweep.mobility import Mobility, completed_mobility

_MAY_HOLD_FORMULAS = Deferred, Compound, dict, tuple
_MOST_LINKS = 100  # of formulas that use one another


class FormulaError(ConfigError):
    """A formula fails at some point. The message starts with its key."""


def _has_pi_in_a_formula(rule: Rule) -> bool:
    rate = re.split(r"\sat\s|@", rule.text)[-1].partition(" within ")[0].strip()
    return rate not in ("pi", "π") and not {"pi", "π"}.isdisjoint(NAME.findall(rate))


class PointValues:
    """Works each value out when it is first asked for, and notices a cycle."""

    def __init__(self, settings: Settings, grid: Grid) -> None:
        self._settings, self.grid = settings, grid
        self._known: dict[str, Any] = {}
        self._under_way: list[str] = []

    def __getitem__(self, name: str) -> Any:
        """A key, rate or parameter as it is really used; None if it is not given."""
        if name in Mobility._fields:
            is_final = self._settings["L"] is not None and self._settings[name] is not None
            return self._given(name) if is_final else getattr(self._mobility(name), name)
        if name == "dim" and (shape := self.stated_shape()):
            return len(shape)
        value = self._given(name)
        return self._duration(value) if name == "time" and isinstance(value, str) else value

    def key(self, name: str) -> Any:
        """One of the keys of a space, whose name a rate or a parameter may have instead."""
        return None if name in self.grid.own_names else self._given(name)

    def shown(self, name: str) -> Any:
        """What a table shows. For a rate that varies, that is its formula."""
        is_formula = name in self.grid.rates + self.grid.parameters and self.varies(name)
        return label_of(self._settings[name] if is_formula else self[name])

    def caveats(self) -> tuple[str, ...]:
        """Warnings that something in the keys may not mean what the user meant by it."""
        rules, time = self._settings["game"], self._settings["time"]
        found = list(rules.warnings)
        rates = {*self.grid.rates} & {"n", "N"}
        if isinstance(time, str) and rates and "N" not in self.grid.parameters:
            found.append(
                f"the time {time} is a multiple of the number of sites, and not of the rate"
                f" {min(rates)}. For that, write {min(rates)} * {time.removesuffix('N')}"
            )
        if "pi" in self.grid.rates and any(map(_has_pi_in_a_formula, rules.rules)):
            found.append(
                "within a formula pi is 3.14159, and not the rate of that name. Rename the rate"
            )
        return tuple(found)

    @property
    def lacks_geometry(self) -> bool:
        """Whether it is on a graph whose nodes no `shape` places."""
        return bool(self.key("graph")) and not self.key("shape")

    def stated_shape(self) -> tuple[int, ...] | None:
        """That which `shape` or `graph` gives."""
        if self.lacks_geometry:
            return (self.key("graph").nodes,)
        return shape.numbers if (shape := self.key("shape")) else None

    def neighbourhood(self) -> Neighbourhood:
        """What `neighbours` and `graph` say."""
        given = self.key("neighbours") or (GRAPH if self.lacks_geometry else DEFAULT_LATTICE)
        return given.numbers[0] if isinstance(given, Compound) else given

    def mobility(self) -> Mobility:
        """All three, checked against one another."""
        return self._mobility("")

    def number(self, name: str) -> float:
        """What a name stands for in a formula."""
        if name == "N" and name not in self._settings:
            return self._population()
        if name == "pi" and name not in self._settings:
            return math.pi
        if self._is_variable(name):
            raise ValueError(f"it uses {name}, which varies, and only a reaction's rate may")
        if name not in self._settings:
            numeric = [
                key
                for key, own in self._settings.items()
                if isinstance(own, Deferred | int | float)
            ]
            message = unknown("name", name, [*numeric, "N", *self.grid.maps, *self.grid.schedules])
            raise ValueError(f"{message} (it has no value in rates or parameters)")
        if not isinstance(value := self[name], int | float):
            raise ValueError(f"it uses {name}, which has no number here")
        return value

    def _is_variable(self, name: str) -> bool:
        of_space = name in self.grid.maps or (name in COORDINATES and name not in self._settings)
        return of_space or name in self.grid.schedules

    def varies(self, name: str) -> bool:
        """Whether its value depends on the site, its neighbours or the time."""
        if not isinstance(self._settings.get(name), Deferred):
            return self._is_variable(name)
        formulas = (self._settings.get(own) for own in self.sources((name,)))
        looks_near = any(isinstance(own, Deferred) and own.formula.looks_near for own in formulas)
        return looks_near or any(map(self._is_variable, self.sources((name,))))

    def tree(self, name: str, species: Sequence[str], phase: Mapping[str, float]) -> Tree:
        """What a name stands for in a reaction's rate, while the schedules are in a `phase`."""
        written_out = itertools.count()

        def tree_of(own: str) -> Tree:
            if not self.varies(own):
                return float(self.number(own))
            if self._is_variable(own):
                return phase.get(own, own)
            if next(written_out) > _MOST_LINKS:
                raise ValueError(f"{name} uses formulas in a cycle, or over {_MOST_LINKS} times")
            return folded(self._settings[own].formula, tree_of, species)

        return tree_of(name)

    def evaluated(self, value: Any, key: str) -> Any:
        """`value`, with any formula in it worked out. `key` names it in a message."""
        if isinstance(value, dict):
            return {name: self.evaluated(own, f"{key}: {name}") for name, own in value.items()}
        if isinstance(value, tuple):
            return tuple(self.evaluated(own, key) for own in value)
        if isinstance(value, Compound):
            return replace(value, numbers=self.evaluated(value.numbers, key))
        if not isinstance(value, Deferred):
            return value
        try:
            return value.convert(value.formula.value(self.number))
        except FormulaError:
            raise
        except ValueError as error:
            is_word = value.formula.text in value.formula.names
            shown = "expected a number, or a name for one" if is_word else repr(value.formula.text)
            raise FormulaError(f"{key}: {shown}: {error}") from None

    def sources(self, names: tuple[str, ...]) -> set[str]:
        """These names, and all that their formulas use, however indirectly."""
        found, waiting = set(), list(names)
        while waiting:
            found.add(name := waiting.pop())
            if isinstance(value := self._settings.get(name), Deferred):
                waiting += set(value.formula.names) - found
        return found

    def _given(self, name: str) -> Any:
        if not isinstance(plain := self._settings.get(name), _MAY_HOLD_FORMULAS):
            return plain
        if name not in self._known:
            if name in self._under_way:
                cycle = " -> ".join([*self._under_way[self._under_way.index(name) :], name])
                raise FormulaError(f"{name}: the formulas form a cycle, {cycle}")
            if len(self._under_way) > _MOST_LINKS:
                raise FormulaError(f"{name}: over {_MOST_LINKS} formulas depend on one another")
            self._under_way.append(name)
            self._known[name] = self.evaluated(self._settings.get(name), name)
            self._under_way.pop()
        return self._known[name]

    def _mobility(self, wanted: str) -> Mobility:
        """A side that is settled without D and epsilon can be used by their formulas."""
        if self.lacks_geometry:
            return Mobility(None, None, self._given("epsilon") or 0.0)
        L = (self.stated_shape() or [self._given("L")])[-1] or self._side_of_start()
        if wanted == "L" and L:
            return Mobility(L, None, None)
        if wanted == "D" and (D := self._given("D")) is not None:
            return Mobility(L, D, None)
        D, epsilon, dim = self._given("D"), self._given("epsilon"), self["dim"]
        return completed_mobility(L, D, epsilon, dim, self.neighbourhood())

    def _population(self) -> int:
        shape = self.stated_shape() or (int(self.number("L")),) * self["dim"]
        capacity, removed = self.key("capacity") or 1, self.key("removed") or 0.0
        return Space(shape, capacity=capacity, removed=removed).places

    def _side_of_start(self) -> int | None:
        """A starting array gives L, unless the other keys do, or the model has no use for it."""
        start, settings = self._settings["start"], self._settings
        is_deterministic = Trait.DETERMINISTIC in MODELS[settings["model"]].traits
        is_settled = settings["D"] is not None and (
            settings["epsilon"] is not None or is_deterministic
        )
        if isinstance(start, StartArray) and start.values.ndim and not is_settled:
            return max(start.values.shape[-self["dim"] :])
        return None

    def _duration(self, multiple: str) -> float:
        """A time such as '10N'. Here N is the number of sites even if a rate has that name."""
        if "N" not in self.grid.parameters and not (self["L"] or self.key("graph")):
            raise ConfigError("time: N is the number of sites, so it needs L")
        N = self["N"] if "N" in self.grid.parameters else self._population()
        return tidy(float(multiple.removesuffix("N")) * N)
