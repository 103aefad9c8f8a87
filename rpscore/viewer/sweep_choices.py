"""Turns the sweeps of a config into single simulations, with sliders and menus for their axes."""

from collections.abc import Mapping
from copy import deepcopy
from numbers import Real
from pathlib import Path
from typing import Any

from rpscore._rounding import short
from rpscore.config.misplaced_keys import misplaced_key
from rpscore.config.reading import read_config
from rpscore.config.schema import ConfigKeys, SweepKeys, converted, validated
from rpscore.errors import ConfigError, errors_prefixed, unknown
from rpscore.formats.named_files import files_beside
from rpscore.games.own_rates import all_rate_names
from rpscore.keys.converters import is_list, named_keys, spelt_as_in
from rpscore.stepping.point_keys import typed_name
from rpscore.stepping.simulation import Simulation
from rpscore.sweep.axes import AxisValue, Grid
from rpscore.sweep.mobility import MOBILITIES
from rpscore.sweep.settings import label_of
from rpscore.sweep.taken_names import POINT
from rpscore.viewer.setups import Menu, Setup
from rpscore.viewer.sliders import default_sliders, slider_over

SWEEP = "sweep"  # the name of the menu of sweeps
_MAX_MENU_ENTRIES = 1000
# These keys say how long a sweep runs and what it records, which means nothing to the viewer.
_UNUSED_KEYS = {"time", "replicas", "measure", "transient", "groups", "order", "precision"}
_UNUSED_KEYS |= {"budget", "watch", "frames", "frame_interval", "samples"}
Keys = dict[str, Any]  # the keys of a sweep, with their values as the user typed them


class SweepChoices:
    """The simulations that a config's sweeps offer, one for each choice in the viewer's menus."""

    def __init__(self, path: Path, threads: int = 1) -> None:
        """Read and check a config file. Its simulations will use up to so many `threads`."""
        config, self._path, self._threads = read_config(path), path.resolve(), threads
        with files_beside(self._path):
            try:
                self._checked = validated(ConfigKeys, config)
            except ConfigError as error:
                raise ConfigError(misplaced_key(config, self._path) or str(error)) from None
        self._names = list(self._checked.sweeps)
        self._typed = list(named_keys(config, ConfigKeys.model_fields)["sweeps"].values())

    def first_setup(self, sweep: str | None = None) -> Setup:
        """Set up the first grid point of the sweep with this name, or else of the first sweep."""
        if sweep is not None and sweep not in self._names:
            raise ConfigError(unknown("sweep", sweep, self._names))
        return self.setup({SWEEP: 0 if sweep is None else self._names.index(sweep)}, {})

    def setup_after(self, present: Setup, menu: str, position: int) -> Setup:
        """Set up the simulation that follows the `present` one, when an entry of a menu is chosen.

        The other menus and the swept rates stay as they are, unless the sweep or the point changes.
        """
        chosen = {other.name: other.chosen for other in present.menus}
        if menu in (SWEEP, POINT):
            return self.setup({SWEEP: chosen.get(SWEEP, 0), menu: position}, {})
        rates = present.simulation.rates
        on_sliders = {slider.name: rates[slider.name] for slider in present.sliders}
        return self.setup(chosen | {menu: position}, on_sliders)

    def setup(self, chosen: Mapping[str, int], rates: Mapping[str, float]) -> Setup:
        """Set up a simulation with the `chosen` position in each menu, and with these `rates`.

        Any other axis takes its first value.
        """
        sweep = Menu(SWEEP, self._names, chosen.get(SWEEP, 0))
        name = self._names[sweep.chosen]
        with files_beside(self._path), errors_prefixed(f"sweeps.{name}"):
            keys, points = self._keys_of_point(sweep.chosen, chosen.get(POINT, 0))
            grid = Grid(validated(SweepKeys, keys))
            menus = [_choose_along(keys, grid, axis, chosen, rates) for axis in grid.axes]
            simulation = Simulation(**keys, seed=self._checked.seed, threads=self._threads)
        sliders = [
            slider_over(axis, [step.label for step in steps])
            for axis, steps in grid.axes.items()
            if _can_slide(axis, steps, keys, simulation)
        ]
        sliding = {slider.name for slider in sliders}
        offered = [
            menu for menu in (sweep, points, *menus) if menu.labels[1:] and menu.name not in sliding
        ]
        if not sliders:
            sliders = [
                slider for slider in default_sliders(simulation) if slider.name not in grid.axes
            ]
        title = self._checked.title or self._path.name
        return Setup(simulation, sliders, tuple(offered), title, self._path)

    def _keys_of_point(self, sweep: int, point: int) -> tuple[Keys, Menu]:
        """Return a sweep's keys with one entry of its `points` merged in, and the menu of those."""
        checked = self._checked.sweeps[self._names[sweep]]
        grid, keys = Grid(checked), named_keys(deepcopy(self._typed[sweep]), SweepKeys.model_fields)
        entries = [_flat(entry) for entry in (checked.points or ())[:_MAX_MENU_ENTRIES]]
        for name in grid.listed_points[point] if entries else ():
            value = entries[point][typed_name(entries[point], name, grid.listed_points[point])]
            if place := _place_of_name(keys, grid, name):
                holder, key = place
                holder[key] = value
            elif name in SweepKeys.model_fields:
                keys[name] = value
            else:
                section = "parameters" if name in grid.parameters else "rates"
                keys[section] = (keys.get(section) or {}) | {name: value}
        if "game" in grid.point_columns and not is_list(keys.get("game")):
            _drop_rates_of_other_games(keys, grid)
        labels = [_label_of_entry(entry) for entry in entries]
        left_out = {*_UNUSED_KEYS, "points"}
        keys = {key: value for key, value in keys.items() if key not in left_out}
        return keys, Menu(POINT, labels, point)


def _choose_along(
    keys: Keys, grid: Grid, name: str, chosen: Mapping[str, int], rates: Mapping[str, float]
) -> Menu:
    """Replace the list or range of one axis in `keys` by its chosen value, and return its menu."""
    labels = [step.label for step in grid.axes[name][:_MAX_MENU_ENTRIES]]
    position = min(chosen.get(name, 0), len(labels) - 1)
    if not (place := _place_of_axis(keys, grid, name)):  # It belongs to a game that is not chosen.
        return Menu(name, [], 0)
    section, key = place
    if isinstance(label := labels[position], Real):
        section[key] = rates.get(name, label)
    elif name in ("game", "start", "graph"):
        section[key] = section[key][position]
    elif section is keys:  # The list may have repeats, which the axis has not.
        section[key] = next(item for item in keys[key] if label_of(converted(key, item)) == label)
    else:
        section[key] = label
    if name == "game":
        _drop_rates_of_other_games(keys, grid)
    return Menu(name, [_label_of_value(label) for label in labels], position)


def _place_of_name(keys: Keys, grid: Grid, name: str) -> tuple[Keys, str] | None:
    """Find a name in the key `parameters` or `rates`. Return that set, and its spelling there."""
    for key, known in (("parameters", grid.parameters), ("rates", grid.rates)):
        section = keys.get(key) or {}
        if (spelling := typed_name(section, name, known)) in section:
            return section, spelling
    return None


def _place_of_axis(keys: Keys, grid: Grid, name: str) -> tuple[Keys, str] | None:
    """Find the list or range of an axis. Return the set of keys that holds it, and its key there.

    It may lie within `neighbours`, a schedule or a game's `update`.
    """
    if place := _place_of_name(keys, grid, name):
        return place
    if name in keys:
        return keys, name
    schedule, _, timing = name.rpartition("_")
    if holder := _entry(keys.get("schedules"), schedule.removesuffix("_schedule")):
        return holder, typed_name(holder, timing, [timing])
    holder = keys.get("neighbours") if name == "radius" else _entry(keys.get("game"), "update")
    if isinstance(holder, dict) and isinstance(next(iter(holder.values())), list | dict):
        return holder, next(iter(holder))
    return None


def _drop_rates_of_other_games(keys: Keys, grid: Grid) -> None:
    """Remove the rates that only the sweep's other games have, which the chosen one refuses."""
    known = all_rate_names(converted("game", keys.get("game", "may_leonard")))
    rates = keys.get("rates") or {}
    for section, names in ((rates, list(rates)), (keys, ["mu", "sigma"])):
        for name in names:
            if spelt_as_in(grid.rates, name) not in known:
                section.pop(name, None)


def _can_slide(name: str, steps: list[AxisValue], keys: Keys, simulation: Simulation) -> bool:
    """Whether an axis holds several values of a rate that can change in a running simulation.

    Where D and epsilon together give L, a new value of either needs a lattice of another size.
    """
    gives_size = name in MOBILITIES and all(keys.get(key) for key in MOBILITIES)
    are_numbers = all(isinstance(step.label, Real) for step in steps)
    return name in simulation.rates and are_numbers and len(steps) > 1 and not gives_size


def _entry(section: Any, name: str) -> Any:
    """Return the value with this name in a set of keys, or None if there is no such set or name."""
    return section.get(typed_name(section, name, [name])) if isinstance(section, dict) else None


def _flat(entry: Keys) -> Keys:
    """Put the `rates` and `parameters` of an entry of `points` beside its other keys."""
    flat: Keys = {}
    for name, value in deepcopy(entry).items():
        is_section = name.lower() in ("rates", "parameters") and isinstance(value, dict)
        flat |= value if is_section else {name: value}
    return flat


def _label_of_entry(entry: Keys) -> str:
    """Name an entry of `points` for the menu, as in "mu = 0.2, L = 20 … 100"."""
    used = {name: value for name, value in entry.items() if name.lower() not in _UNUSED_KEYS}
    return ", ".join(f"{name} = {_label_of_value(value)}" for name, value in used.items())


def _label_of_value(value: Any) -> str:
    """Write a value briefly for a menu. Of a list, only the ends are shown."""
    if isinstance(value, dict):
        return _label_of_value([value["from"], value["to"]] if "to" in value else [*value.values()])
    if isinstance(value, list):
        return " … ".join(map(_label_of_value, value[:: max(1, len(value) - 1)]))
    return short(value, 6) if isinstance(value, float) else str(value)
