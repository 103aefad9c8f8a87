"""The keys of one grid point, as `rpscore.simulate` takes them, and the rates among them."""

from collections.abc import Collection, Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from rpscore.config.measuring import taken_of_each_run
from rpscore.config.schema import SweepKeys, validated
from rpscore.errors import ConfigError
from rpscore.formulas.formula import name_in_formulas
from rpscore.games.own_rates import own_rate_names
from rpscore.games.schedules import Schedule
from rpscore.keys.converters import named_keys, spelt_as_in
from rpscore.measurements.user_functions import measurement_of
from rpscore.models import MODELS
from rpscore.models.point import Trait
from rpscore.spaces.space_keys import SPACE_KEYS
from rpscore.sweep.axes import Grid
from rpscore.sweep.grid import expand
from rpscore.sweep.mobility import MOBILITIES
from rpscore.sweep.point_game import schedules_of
from rpscore.sweep.point_values import PointValues
from rpscore.sweep.rows import Row, RowMaker
from rpscore.sweep.settings import names_in

_SMALL_MAPPINGS = "game", "rates", "parameters", "schedules"


def spelt_keys(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Give the keys of a sweep their declared spelling, and leave out those that are None."""
    given = {name: value for name, value in keys.items() if value is not None}
    try:
        return named_keys(given, SweepKeys.model_fields)
    except ValueError as error:
        hint = ". A named rate of the game goes in `rates`" * ("Choose from" in str(error))
        raise ConfigError(f"{error}{hint}") from None


def typed_name(entries: Mapping[str, Any], name: str, known: Collection[str]) -> str:
    """Return the spelling, such as σ_A, that a name has among the user's `entries`, or the name.

    `known` has all the names that an entry could stand for, so that `k` is not taken for `K`.
    """
    spellings = (typed for typed in entries if spelt_as_in(known, typed) == name)
    return name if name in entries else next(spellings, name)


@dataclass(frozen=True, eq=False)
class PointKeys:
    """The keys of a sweep with only one point, both as the user typed them and converted."""

    typed: dict[str, Any]
    checked: SweepKeys

    @classmethod
    def of(cls, typed: dict[str, Any]) -> "PointKeys":
        """Check and convert the keys, and read any files that they name."""
        checked = validated(SweepKeys, typed)
        if checked.precision or checked.budget:
            raise ConfigError("precision: replicas are added in rounds only by `rpscore.run`")
        # The user may go on to change the mappings and lists in which the rates were given.
        copies = {key: deepcopy(typed[key]) for key in _SMALL_MAPPINGS if key in typed}
        copies |= {"maps": dict(typed["maps"])} if "maps" in typed else {}
        return cls(typed | copies, checked)

    def updated(self, **changes: Any) -> "PointKeys":
        """Return these keys with some replaced, or removed by None. No file is read again."""
        new = PointKeys.of({key: value for key, value in changes.items() if value is not None})
        values = {key: getattr(new.checked, key) for key in changes}
        typed = {key: value for key, value in self.typed.items() if key not in changes} | new.typed
        return PointKeys(typed, self.checked.model_copy(update=values))

    @cached_property
    def grid(self) -> Grid:
        """The sweep's grid, which must have only one point."""
        if (grid := Grid(self.checked)).size > 1:
            raise ConfigError(
                "simulate takes one value for each parameter: loop over a list, or run a sweep"
            )
        return grid

    @cached_property
    def values(self) -> PointValues:
        """The point's values, with its formulas evaluated."""
        ((_, settings),) = self.grid
        return PointValues(settings, self.grid)

    @cached_property
    def schedules(self) -> tuple[Schedule, ...]:
        """The timing of each schedule that the point's game follows, even if it has no effect."""
        values = self.values
        return tuple(schedules_of(values, values.sources(tuple(values["game"].rate_names))))

    def sources(self, names: tuple[str, ...]) -> set[str]:
        """Return these names, and all that their formulas and schedules use, however indirectly."""
        keys = self.checked
        entries = [getattr(keys, key) or {} for key in ("rates", "parameters", "maps", "schedules")]
        settings = {
            name_in_formulas(name): value for part in entries for name, value in part.items()
        }
        settings |= {
            key: value for key in ("mu", "sigma", *MOBILITIES) if (value := getattr(keys, key))
        }
        reached, waiting = set(), set(names)
        while waiting:
            reached |= waiting
            waiting = set(names_in([settings.get(name) for name in waiting])) - reached
        return reached

    def row(self, seed: int, **options: Any) -> Row:
        """Check the point, warn of its caveats, and return its row. `options` go to `RowMaker`."""
        (row,) = expand("", self.checked, self.grid, seed, **options).rows
        return row

    def row_without_warnings(self, seed: int, **options: Any) -> Row:
        """Return the point's row, and leave it to the caller to tell the user of its caveats."""
        measurements = list(map(measurement_of, taken_of_each_run(self.checked.measure or ())))
        ((_, settings),) = self.grid
        return RowMaker(self.grid, seed, measurements, self.checked, **options).row(settings)

    @cached_property
    def rate_names(self) -> list[str]:
        """The names whose values can change while a simulation runs.

        These are the game's rates, D and epsilon, and the parameters on which they depend. Left out
        are those that decide the space too, or the fixed times at which a schedule steps.
        """
        values, grid, rules = self.values, self.grid, self.values["game"]
        has_space = Trait.SPACE in MODELS[values["model"]].traits
        mobilities = [name for name in MOBILITIES if has_space and values[name] is not None]
        schedules = list(grid.schedules.values())
        timings = [schedule.numbers[0] for schedule in schedules if schedule.kind != "rate"]
        space = [grid.shared.get(key) for key in ("L", "dim", "grid", *SPACE_KEYS)]
        sizing = MOBILITIES if self._mobility_gives_size else ()
        fixed = values.sources((*names_in([space, grid.maps, timings]), *sizing))
        used = values.sources((*rules.rate_names, *mobilities, *names_in(schedules)))
        names = [name for name in (*grid.rates, *grid.parameters) if name in used - fixed]
        of_species = [name for name in own_rate_names(rules) if name not in grid.parameters]
        of_species = [name for name in of_species if name not in (*grid.maps, *grid.schedules)]
        mobilities = [] if values.mobility_schedules else mobilities
        return list(dict.fromkeys([*names, *mobilities, *of_species]))

    @property
    def _mobility_gives_size(self) -> bool:
        """Whether the side L follows from D and epsilon."""
        return {*MOBILITIES} <= set(self.typed) and not {"L", "shape"} & set(self.typed)

    @cached_property
    def rates(self) -> dict[str, float]:
        """The value of each of the `rate_names`, unless it varies in space or in time."""
        values, common_of = self.values, own_rate_names(self.values["game"])
        sources = {
            name: name if name in (*self.grid.rates, *MOBILITIES) else common_of.get(name, name)
            for name in self.rate_names
        }
        return {
            name: float(values[source])
            for name, source in sources.items()
            if not values.varies(source) and isinstance(values[source], int | float)
        }

    def with_rates(self, changes: Mapping[str, Any]) -> "PointKeys":
        """Return these keys with other values for some of the `rate_names`.

        The size of the system stays, so a new D gives a new epsilon, and the other way round.
        """
        updates: dict[str, Any] = {}
        if mobilities := {name: changes[name] for name in MOBILITIES if name in changes}:
            updates = dict.fromkeys(MOBILITIES) | mobilities
            updates |= {"L": self.values["L"]} if self._mobility_gives_size else {}
        for name, value in changes.items():
            if value is None:
                raise ConfigError(f"{name}: expected a number or a formula, found None")
            if name in self.grid.point_columns:
                raise ConfigError(f"{name}: give it outside `points`, so that it can be changed")
            if name in MOBILITIES:
                continue
            key = "parameters" if name in self.grid.parameters else "rates"
            entries = dict(updates.get(key) or self.typed.get(key) or {})
            spelling = typed_name(entries, name, self.rate_names)
            if name in ("mu", "sigma") and spelling not in entries:
                updates[name] = value
            else:
                updates[key] = entries | {spelling: value}
        return self.updated(**updates)
