"""The values of one grid point, with its formulas evaluated, and L, D and epsilon completed."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from rpscore._rounding import tidy
from rpscore.errors import ConfigError, unknown
from rpscore.formulas.names import NAME
from rpscore.formulas.rate_formulas import DEGREE_NAMES, Degree, Tree, formula_tree
from rpscore.games.payoffs import LOGIT
from rpscore.games.reaction_text import Rule
from rpscore.games.schedules import MAX_PHASES
from rpscore.keys.converters import Compound, Deferred
from rpscore.models import MODELS
from rpscore.models.point import Trait
from rpscore.spaces.lattice import DEFAULT_LATTICE, GRAPH, Neighbourhood
from rpscore.spaces.site_values import HashedArray
from rpscore.spaces.space import COORDINATES, Space
from rpscore.starts.start_key import StartArray
from rpscore.sweep.axes import Grid
from rpscore.sweep.mobility import MOBILITIES, Mobility, completed_mobility
from rpscore.sweep.settings import Settings, label_of

_MAY_HOLD_FORMULAS = Deferred, Compound, dict, tuple
_MAX_LINKS = 100  # the longest chain of formulas that use one another


class FormulaError(ConfigError):
    """The error of a formula that fails at a grid point. Its message already names the key."""


def _has_pi_in_a_formula(rule: Rule) -> bool:
    """Whether a reaction's rate has pi inside a longer formula, where it always means 3.14159.

    A rate that is just `pi` may instead be a rate of that name.
    """
    rate = re.split(r"\sat\s|@", rule.text)[-1].partition(" within ")[0].strip()
    return rate not in ("pi", "π") and not {"pi", "π"}.isdisjoint(NAME.findall(rate))


class PointValues:
    """The values of the keys, rates and parameters at one grid point.

    Each formula is evaluated when its value is first asked for, and a cycle of formulas is refused.
    """

    def __init__(self, settings: Settings, grid: Grid, phase: Mapping[str, float] = {}) -> None:
        """`phase` has the values at which any schedules are held."""
        self._settings, self.grid, self._phase = settings, grid, phase
        self._known: dict[str, Any] = {}
        self._being_evaluated: list[str] = []

    def __getitem__(self, name: str) -> Any:
        """Return the value really used for a key, rate or parameter, or None if it is not given."""
        if name in Mobility._fields:
            is_final = self._settings["L"] is not None and self._settings[name] is not None
            return self._given_value(name) if is_final else getattr(self._mobility(name), name)
        if name == "dim" and (shape := self.stated_shape()):
            return len(shape)
        value = self._given_value(name)
        return self._duration(value) if name == "time" and isinstance(value, str) else value

    def key(self, name: str) -> Any:
        """Return the value of a key of the space, or None if a rate or parameter has its name."""
        return None if name in self.grid.user_names else self._given_value(name)

    def shown(self, name: str) -> Any:
        """Return a setting as the table shows it. For a rate that varies, that is its formula."""
        is_formula = name in self.grid.rates + self.grid.parameters and self.varies(name)
        return label_of(self._settings[name] if is_formula else self[name])

    def caveats(self, is_resumed: bool = False) -> tuple[str, ...]:
        """List warnings about keys of this point that may not mean what the user intended.

        In a simulation that `is_resumed`, the times of schedules may count from before its start.
        """
        rules, time = self._settings["game"], self._settings["time"]
        caveats = [*rules.warnings, *self.grid.warnings]
        rates = {*self.grid.rates} & {"n", "N"}
        if isinstance(time, str) and rates and "N" not in self.grid.parameters:
            caveats.append(
                f"the time {time} is a multiple of the number of sites, and not of the rate"
                f" {min(rates)}. For that, write {min(rates)} * {time.removesuffix('N')}"
            )
        if rules.has_empty_sites_by_any and self["densities"] is None and not self["start"]:
            caveats.append(
                "`any` matches empty sites too, so the default start has some. For a full system,"
                " give `densities` or `start: equal`"
            )
        if self._has_partners_payoff_from_a_map():
            caveats.append(
                "a map in `payoffs` is read at the updating site for both players, so the partner's"
                " payoff is not the one that it earns at its own site"
            )
        if not is_resumed and "time" not in (*self.grid.axes, *self.grid.point_columns):
            caveats += self._steps_after_the_end()
        if "pi" in self.grid.rates and any(map(_has_pi_in_a_formula, rules.rules)):
            caveats.append(
                "within a formula pi is 3.14159, and not the rate of that name. Rename the rate"
            )
        return tuple(caveats)

    def _steps_after_the_end(self) -> list[str]:
        """Warn of each schedule in use whose given times all lie after the end of the run."""
        if not self.grid.schedules:
            return []
        used = self.sources((*self._settings["game"].rate_names, *MOBILITIES))
        return [
            f"the schedule {name} first steps at t = {first:g},"
            f" but the run ends at {self['time']:g}"
            for name, setting in self.schedules(used).items()
            if setting.kind == "at"
            for first in setting.numbers[0].numbers[:1]
            if first >= self["time"]
        ]

    def _has_partners_payoff_from_a_map(self) -> bool:
        """Whether a site compares its payoff with a neighbour's, and a map enters the payoffs."""
        payoffs, model = self._settings["game"].payoffs, MODELS[self._settings["model"]]
        if not payoffs or payoffs.update == LOGIT or "degree" not in model.represents:
            return False
        return not self.sources(tuple(payoffs.names)).isdisjoint(self.grid.maps)

    @property
    def lacks_geometry(self) -> bool:
        """Whether the space is a graph without a `shape`, so that its nodes have no positions."""
        return bool(self.key("graph")) and not self.key("shape")

    def stated_shape(self) -> tuple[int, ...] | None:
        """Return the shape of the space if the key `shape` or `graph` gives it, or else None."""
        if self.lacks_geometry:
            return (self.key("graph").nodes,)
        return shape.numbers if (shape := self.key("shape")) else None

    def known_shape(self) -> tuple[int, ...] | None:
        """Return the shape of the space, whether stated or derived, or None if L is not known."""
        return self.stated_shape() or ((self["L"],) * self["dim"] if self["L"] else None)

    def node_labels(self) -> tuple:
        """Return the names of the graph's nodes in their order, or nothing if there is no graph."""
        return self.key("graph").labels if self.key("graph") else ()

    def takes_size_from_start(self) -> bool:
        """Whether no key gives the size of the space, so that the starting array does."""
        return not (self.stated_shape() or self._given_value("L")) and bool(self._side_of_start())

    def on_sites(self, setting: Any, key: str) -> Any:
        """Fit the array of a map or a mask to the space. Any other `setting` is returned as it is.

        An array of another shape is refused, with the config's `key` in the message.
        """
        if isinstance(setting, HashedArray) and (shape := self.known_shape()):
            return setting.on_sites(shape, key, self.node_labels())
        return setting

    def neighbourhood(self) -> Neighbourhood:
        """Return the kind of lattice or the radius that the keys `neighbours` and `graph` give."""
        setting = self.key("neighbours") or (GRAPH if self.lacks_geometry else DEFAULT_LATTICE)
        return setting.numbers[0] if isinstance(setting, Compound) else setting

    def mobility(self) -> Mobility:
        """Return the side L, the diffusion constant D and the exchange rate epsilon.

        Any two of them give the third, and three that disagree are refused.
        """
        return self._mobility("")

    @cached_property
    def mobility_schedules(self) -> set[str]:
        """The names of the schedules on which the keys `epsilon` and `D` depend."""
        if not self.grid.schedules:
            return set()
        return self.sources(MOBILITIES) & set(self.grid.schedules) - set(self._phase)

    def schedules(self, names: set[str]) -> dict[str, Compound]:
        """Return the timing and the values of each of these `names` that is a schedule."""
        return {
            name: self.evaluated(self.grid.schedules[name], f"schedules: {name}")
            for name in sorted(names & set(self.grid.schedules))
        }

    def phases(self, names: set[str]) -> list[dict[str, float]]:
        """List each combination of the values of the schedules among these `names`."""
        lists = {name: setting.numbers[1:] for name, setting in self.schedules(names).items()}
        if (count := math.prod(map(len, lists.values()))) > MAX_PHASES:
            raise ConfigError(
                f"schedules: their values have {count:,} combinations, and the limit is"
                f" {MAX_PHASES}"
            )
        return [
            dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())
        ]

    def in_phase(self, phase: Mapping[str, float]) -> "PointValues":
        """Return the values of this grid point while its schedules have the values in `phase`."""
        return PointValues(self._settings, self.grid, phase)

    def number(self, name: str) -> float:
        """Return the number that a name stands for in a formula, or else raise ValueError."""
        if name == "N" and name not in self._settings:
            return self._population()
        if name == "pi" and name not in self._settings:
            return math.pi
        if name in self._phase:
            return self._phase[name]
        if self._is_variable(name) or (name in MOBILITIES and self.mobility_schedules):
            raise ValueError(
                f"it uses {name}, which varies, and only a reaction's rate may vary, or epsilon"
                " with a schedule"
            )
        if name not in self._settings and name in self._settings["game"].counted_names:
            raise ValueError(
                f"unknown name {name!r}: it has no value in rates or parameters. Its share of a"
                f" site's neighbours is near({name})"
            )
        if name not in self._settings:
            numeric = [
                key
                for key, setting in self._settings.items()
                if isinstance(setting, Deferred | int | float)
            ]
            message = unknown("name", name, [*numeric, "N", *self.grid.maps, *self.grid.schedules])
            raise ValueError(f"{message} (it has no value in rates or parameters)")
        if not isinstance(value := self[name], int | float):
            raise ValueError(f"it uses {name}, which has no number here")
        return value

    def _is_variable(self, name: str) -> bool:
        """Whether a name is itself a map, a coordinate, a degree or a schedule, which all vary."""
        is_built_in = name in (*COORDINATES, *DEGREE_NAMES) and name not in self._settings
        return is_built_in or name in self.grid.maps or name in self.grid.schedules

    def varies(self, name: str) -> bool:
        """Whether the value of a name depends on the site, on its neighbours or on the time."""
        if not isinstance(self._settings.get(name), Deferred):
            return self._is_variable(name)
        formulas = (self._settings.get(source) for source in self.sources((name,)))
        looks_near = any(
            isinstance(setting, Deferred) and setting.formula.looks_near for setting in formulas
        )
        return looks_near or any(map(self._is_variable, self.sources((name,))))

    def tree(self, name: str, species: Sequence[str], phase: Mapping[str, float]) -> Tree:
        """Return the number or the formula tree that a name stands for in a reaction's rate.

        `species` has the names that `near` can count, and `phase` the value of each schedule.
        """
        expansions = itertools.count()
        degrees = {
            word: Degree(site)
            for site, word in enumerate(DEGREE_NAMES)
            if word not in self.grid.maps
        }

        def tree_of(used_name: str) -> Tree:
            """Return what one name stands for in this phase.

            That is a number for a constant or a schedule, the name itself for a map or a
            coordinate, and a tree for a formula that varies.
            """
            if not self.varies(used_name):
                return float(self.number(used_name))
            if self._is_variable(used_name):
                return phase.get(used_name, degrees.get(used_name, used_name))
            if next(expansions) > _MAX_LINKS:
                raise ValueError(
                    f"the formulas behind {name} form a cycle, or are used over {_MAX_LINKS} times"
                )
            return formula_tree(self._settings[used_name].formula, tree_of, species)

        return tree_of(name)

    def evaluated(self, value: Any, key: str) -> Any:
        """Return a setting with its formulas evaluated and checked. Errors name the `key`."""
        if isinstance(value, dict):
            return {name: self.evaluated(part, f"{key}: {name}") for name, part in value.items()}
        if isinstance(value, tuple):
            return tuple(self.evaluated(part, key) for part in value)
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
        """Return these names, and all the names that their formulas use, however indirectly."""
        reached, waiting = set(), list(names)
        while waiting:
            reached.add(name := waiting.pop())
            if isinstance(value := self._settings.get(name), Deferred):
                waiting += set(value.formula.names) - reached
        return reached

    def _given_value(self, name: str) -> Any:
        """Return a setting as the user gave it, with its formulas evaluated, or else None.

        Results are cached, and formulas that depend on one another in a cycle are refused.
        """
        if not isinstance(plain := self._settings.get(name), _MAY_HOLD_FORMULAS):
            return plain
        if name not in self._known:
            if name in self._being_evaluated:
                cycle = " -> ".join(
                    [*self._being_evaluated[self._being_evaluated.index(name) :], name]
                )
                raise FormulaError(f"{name}: the formulas form a cycle, {cycle}")
            if len(self._being_evaluated) > _MAX_LINKS:
                raise FormulaError(f"{name}: over {_MAX_LINKS} formulas depend on one another")
            self._being_evaluated.append(name)
            if name in MOBILITIES and self.mobility_schedules:
                self._known[name] = self._least_mobility(name)
            else:
                self._known[name] = self.evaluated(self._settings.get(name), name)
            self._being_evaluated.pop()
        return self._known[name]

    def _least_mobility(self, name: str) -> float:
        """Return the least value that its schedules give to the key `epsilon` or `D`."""
        if not (self.stated_shape() or self._settings["L"] or self._side_of_start()):
            raise ConfigError(f"{name}: it follows a schedule, so it needs L")
        phases = self.phases(self.mobility_schedules)
        return min(self.in_phase(phase)._given_value(name) for phase in phases)

    def _mobility(self, wanted: str) -> Mobility:
        """Work out L, D and epsilon, or only the `wanted` one if it is known without the others.

        Stopping early lets the formulas for D and epsilon use L, and the formula for epsilon use D.
        """
        if self.lacks_geometry:
            return Mobility(None, None, self._given_value("epsilon") or 0.0)
        L = (self.stated_shape() or [self._given_value("L")])[-1] or self._side_of_start()
        if wanted == "L" and L:
            return Mobility(L, None, None)
        if wanted == "D" and (D := self._given_value("D")) is not None:
            return Mobility(L, D, None)
        D, epsilon, dim = self._given_value("D"), self._given_value("epsilon"), self["dim"]
        return completed_mobility(L, D, epsilon, dim, self.neighbourhood())

    def _population(self) -> int:
        """Return the population size N: the sites that are not removed, times their capacity."""
        shape = self.stated_shape() or (int(self.number("L")),) * self["dim"]
        removed = self.on_sites(self.key("removed") or 0.0, "removed")
        return Space(shape, capacity=self.key("capacity") or 1, removed=removed).places

    def _side_of_start(self) -> int | None:
        """Return the side L that a starting array implies.

        Return None if there is no array, if D and epsilon give L, or if the model has no use for L.
        """
        start, settings = self._settings["start"], self._settings
        is_deterministic = Trait.DETERMINISTIC in MODELS[settings["model"]].traits
        is_settled = settings["D"] is not None and (
            settings["epsilon"] is not None or is_deterministic
        )
        if isinstance(start, StartArray) and start.values.ndim and not is_settled:
            return max(start.values.shape[-self["dim"] :])
        return None

    def _duration(self, multiple: str) -> float:
        """Convert a time such as '10N' to a number.

        N is the population size, unless a parameter has that name. A rate named N does not count.
        """
        if "N" not in self.grid.parameters and not (self["L"] or self.key("graph")):
            raise ConfigError("time: N is the number of sites, so it needs L")
        N = self["N"] if "N" in self.grid.parameters else self._population()
        return tidy(float(multiple.removesuffix("N")) * N)
