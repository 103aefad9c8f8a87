"""Chooses the viewer's sliders, and the values at which each can stand."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rpscore.errors import ConfigError, unknown
from rpscore.formulas.names import NAME
from rpscore.keys.converters import checked_argument, is_list, signed, spelt_as_in
from rpscore.sweep.mobility import MOBILITIES

if TYPE_CHECKING:
    from rpscore.stepping.simulation import Simulation

_INTERVALS = 100
_LOGARITHMIC_FROM = 20  # the ratio of a slider's ends, from which its scale is logarithmic
_MAX_DEFAULT_SLIDERS = 8


class Slider(NamedTuple):
    """The slider of one rate or parameter."""

    name: str
    values: list[float]  # the value at each of its positions, in rising order


def slider_over(name: str, values: Sequence[float]) -> Slider:
    """Return a slider from the least to the greatest of some values.

    It is logarithmic if the values span decades. A value of 0 then gets a position of its own.
    """
    low, high = min(values), max(values)
    least_positive = min((value for value in values if value > 0), default=math.inf)
    if low >= 0 and high >= _LOGARITHMIC_FROM * least_positive:
        spaced = np.geomspace(least_positive, high, _INTERVALS + 1).tolist()
        inner = [least_positive, *(float(f"{value:.3g}") for value in spaced[1:-1])]
    else:
        decimals = 1 - math.floor(math.log10((high - low) / _INTERVALS))
        spaced = np.linspace(low, high, _INTERVALS + 1).tolist()
        inner = [round(value, decimals) + 0.0 for value in spaced[1:-1]]
    return Slider(name, sorted({low, *inner, high}))


def sliders_for(simulation: "Simulation", ranges: Mapping[str, Any]) -> list[Slider]:
    """Return a slider for each of the user's ranges (low, high), or else the default sliders."""
    sliders = []
    for typed, ends in ranges.items():
        if (name := spelt_as_in(simulation.rates, typed)) is None:
            raise ConfigError(unknown("rate", typed, simulation.rates))
        if not is_list(ends) or len(ends) != 2:
            raise ConfigError(f"{name}: give the two ends of its slider, as in {name}=(0.2, 1)")
        low, high = (checked_argument(name, signed, end) for end in ends)
        if not low < high:
            raise ConfigError(f"{name}: a slider goes from a lower value to a higher one")
        sliders.append(slider_over(name, (low, high)))
    return sliders or default_sliders(simulation)


def default_sliders(simulation: "Simulation") -> list[Slider]:
    """Return sliders around the present rates, and one for the mobility.

    The rates of single species, such as `sigma_A`, get one only if the user has given them. A rate
    whose formula uses another gets none, since its slider would replace the formula.
    """
    rates, keys = simulation.rates, simulation.keys
    given = {**keys, **(keys.get("rates") or {}), **(keys.get("parameters") or {})}
    dependent = {
        name
        for name, value in given.items()
        if isinstance(value, str) and not rates.keys().isdisjoint(NAME.findall(value))
    }
    of_one_species = {f"{rate}_{species}" for rate in rates for species in simulation.species}
    left_out = {*MOBILITIES, *dependent, *of_one_species.difference(given)}
    names = [name for name in rates if name not in left_out]
    sliders = [_slider_around(name, rates[name]) for name in names[: _MAX_DEFAULT_SLIDERS - 1]]
    mobilities = [name for name in MOBILITIES if name in rates and dependent.isdisjoint(MOBILITIES)]
    for name in sorted(mobilities, key=lambda name: name not in given)[:1]:
        if value := rates[name]:
            sliders.append(slider_over(name, (_times(0.1, value), _times(10, value))))
        elif "epsilon" in rates:
            sliders.append(slider_over("epsilon", (0, 5)))
    return sliders


def _slider_around(name: str, value: float) -> Slider:
    """Return a slider from 0 to twice a rate's value, or to 1 if that is 0."""
    return slider_over(name, (0, _times(2, value) or 1))


def _times(factor: float, value: float) -> float:
    """Multiply a value by a factor, and round the product to three digits."""
    return float(f"{factor * value:.3g}")
