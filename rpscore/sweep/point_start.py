"""Checks the starting state of a sweep against its game and its points."""

import colorsys
import re
import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from rpscore._rounding import tidy
from rpscore.errors import ConfigError, unknown
from rpscore.formulas.names import as_spelt_in
from rpscore.games.rules import default_names
from rpscore.games.species_groups import SpeciesGroups
from rpscore.keys.converters import named_keys
from rpscore.models.point import ModelPoint, Trait
from rpscore.starts.frames import UNSTATED, read_frames
from rpscore.starts.prepared import CENTRED_KINDS, DIVIDED_KINDS, Centred, Divided
from rpscore.starts.start import Start
from rpscore.starts.start_key import StartArray, StartKind
from rpscore.sweep.point_values import PointValues

_BLANKS = ["", "0", ".", "-", "_"]
_GEOMETRIC_KINDS = ("cosine", "local", "disc", *DIVIDED_KINDS)
Densities = dict[str, float] | tuple[float, ...] | None  # by name, or in order


def start_of(values: PointValues, species: tuple[str, ...]) -> Start:
    """What the keys `start`, `densities` and `amplitude` ask for."""
    given, densities = values["start"], _in_order(values["densities"], species)
    if isinstance(given, StartArray):
        if densities is not None:
            raise ConfigError("densities: an array in `start` sets the densities already")
        try:
            return _from_array(given, species, values["dim"], bool(values.stated_shape()))
        except ConfigError as error:
            raise ConfigError(f"start: {error}") from None
    if given and given.kind in _GEOMETRIC_KINDS and values.lacks_geometry:
        raise ConfigError(f"start: {given.kind} needs positions, and a graph has none")
    kind, equal = given and given.kind, (tidy(1 / len(species)),) * len(species)
    if kind == "equal":
        if densities is not None:
            raise ConfigError("densities: `start: equal` sets the densities already")
        return Start("fixed_point", equal)
    if kind in DIVIDED_KINDS:
        species_groups = SpeciesGroups.of(species, values.grid.groups)
        if species_groups.is_trivial:
            return Divided(kind, densities or equal)
        areas = {
            k: 1 / len(species_groups.members) / len(own)
            for own in species_groups.members
            for k in own
        }
        by_group = tuple(tidy(areas[k]) for k in range(len(species)))
        return Divided(kind, densities or by_group, groups=species_groups.members)
    if kind in CENTRED_KINDS:
        radius = values.evaluated(given.radius, "start: radius")
        return _centred(given, radius, densities, species)
    return Start(kind, densities, values["amplitude"])


def _centred(
    given: StartKind, radius: float, densities: tuple[float, ...] | None, species: tuple[str, ...]
) -> Centred:
    """By default it is of the first species that `densities` leaves out, among all the others."""
    named = given.of and as_spelt_in(species, given.of)
    if named and named not in species:
        raise ConfigError(f"start: of: {unknown('species', named, species)}")
    left_out = [index for index, density in enumerate(densities or ()) if not density]
    index = species.index(named) if named else next(iter(left_out), 0)
    share = tidy(1 / max(len(species) - 1, 1))
    others = tuple(0.0 if other == index else share for other in range(len(species)))
    return Centred(given.kind, densities or others, species=index, radius=radius)


def _in_order(given: Densities, species: tuple[str, ...]) -> tuple[float, ...] | None:
    if given is None:
        return None
    if isinstance(given, dict):
        try:
            by_name = named_keys(given, species, "species")
        except ValueError as error:
            raise ConfigError(f"densities: {error}") from None
        given = tuple(by_name.get(name, 0.0) for name in species)
    if len(given) != len(species):
        raise ConfigError(
            f"densities: give one for each of the {len(species)} species, not {len(given)}"
        )
    if sum(given) > 1 + 1e-9:
        raise ConfigError(f"densities: they add up to {sum(given):g}, and a site holds at most 1")
    return given


@lru_cache(maxsize=64)
def _from_array(given: StartArray, species: tuple[str, ...], dim: int, any_shape: bool) -> Start:
    if np.iscomplexobj(given.values):
        if not np.isfinite(given.values).all():
            raise ConfigError("the array holds NaN or infinity")
        return Start("array", array=np.ascontiguousarray(given.values, complex))
    is_layered = given.values.shape[:-dim] == (len(species),)
    if is_layered and given.empty is UNSTATED and np.isin(given.values, (0, 1)).all():
        array = (
            given.values
        )  # the game says what the layers are, even if there is one, or all are 0
    else:
        array = _one_frame(given, species, dim, any_shape)
    if array.ndim == dim:
        means = np.bincount(array.ravel(), minlength=len(species) + 1)[1:] / array.size
    else:
        means = array.reshape(len(array), -1).mean(1, float)
    values = np.ascontiguousarray(array, float)
    return Start("array", array=values, array_densities=tuple(means.tolist()))


def _one_frame(
    given: StartArray, species: tuple[str, ...], dim: int, any_shape: bool
) -> np.ndarray:
    labels, empty = given.species, given.empty
    if labels is None and given.values.dtype.kind == "U":
        labels, empty = _text_labels(given, species)
    frames = read_frames(
        given.values, dim, empty, labels, expected=len(species), any_shape=any_shape
    )
    if (count := len(frames.values) * frames.values.shape[1]) > 1:
        raise ConfigError(
            f"the array of shape {given.values.shape} holds {count} frames in {dim}D: give one"
        )
    as_numbered = frames.are_states and labels is None and given.empty in (UNSTATED, 0)
    found = len(frames.species)
    if found > len(species) or (found < len(species) and not as_numbered):
        raise ConfigError(
            f"the array was {frames.reading}, but the game has {len(species)} species."
            " Say what its labels are, as in {file: ..., empty: 3, species: [0, 1, 2]}"
        )
    if not as_numbered and set(frames.species) == set(species) != set(default_names(found)):
        order = [frames.species.index(name) for name in species]
        if order != sorted(order):
            raise ConfigError(f"species: list them in the game's order, {', '.join(species)}")
    return frames.values[0, 0]


def _text_labels(given: StartArray, species: tuple[str, ...]) -> tuple[list[str], Any]:
    """The labels of the species and of an empty site: the game's own names, or else colours."""
    found = np.unique(given.values).tolist()
    are_colours = all(re.fullmatch("#[0-9a-f]{6}", label) for label in found)
    blanks = ["#000000", *["#ffffff"] * (len(found) > len(species))] if are_colours else _BLANKS
    empty = given.empty
    if empty is UNSTATED:
        empty = next((label for label in blanks if label in found), None)
    if not are_colours:
        digits = [str(state) for state in range(1, len(species) + 1)]
        return (digits if set(found) - {empty} <= set(digits) else list(species)), empty
    colours = sorted(set(found) - {empty}, key=_hue_then_brightness)
    if len(colours) != len(species):
        raise ConfigError(
            f"the picture has the colours {', '.join(found)}, for {len(species)} species:"
            " list theirs, as in {file: ..., empty: white, species: [red, blue]}"
        )
    meaning = ", ".join(f"{own} as {name}" for own, name in zip(colours, species, strict=True))
    warnings.warn(
        f"start: {given.name} was read with {meaning}. `species` sets the order", stacklevel=2
    )
    return colours, empty


def _hue_then_brightness(colour: str) -> tuple[float, float]:
    hue, _, brightness = colorsys.rgb_to_hsv(*bytes.fromhex(colour[1:]))
    return (hue + 1 / 12) % 1, brightness  # from the reds on


def check_array(point: ModelPoint) -> None:
    """Refuse a starting array that does not suit the point's space or model."""
    array, shape = point.start.array, point.space.shape
    if array is None:
        return
    if array.shape[-len(shape) :] != shape:
        raise ConfigError(
            f"start: the array has the shape {array.shape}, but {point.name} needs states of shape"
            f" {shape} or densities of shape {(len(point.game.species), *shape)}"
        )
    if np.iscomplexobj(array):
        if Trait.AMPLITUDE not in point.traits or array.shape != shape:
            raise ConfigError(
                "start: only cgle starts from a complex array, with one z for each cell"
            )
    elif array.shape != shape:
        overfull = Trait.INDIVIDUALS in point.traits and array.sum(0).max() > 1 + 1e-6
        if overfull or array.min() < 0 or sum(point.start.mean_densities(point.game)) > 1 + 1e-3:
            raise ConfigError(
                "start: densities must not be negative, nor add up to more than 1 on a lattice site"
            )
