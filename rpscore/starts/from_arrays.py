"""Turns the user's array into a start, by matching its labels with the species of the game."""

import colorsys
import re
import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from rpscore.errors import ConfigError
from rpscore.games.rules import default_names
from rpscore.starts.frames import UNSTATED, read_frames
from rpscore.starts.kinds.array import ArrayStart
from rpscore.starts.start_key import StartArray

_BLANKS = ["", "0", ".", "-", "_"]  # the labels of an empty site in a grid of text


@lru_cache(maxsize=64)
def start_from_array(
    given: StartArray, species: tuple[str, ...], dim: int, any_shape: bool
) -> ArrayStart:
    if np.iscomplexobj(given.values):
        if not np.isfinite(given.values).all():
            raise ConfigError("the array holds NaN or infinity")
        return ArrayStart(array=np.ascontiguousarray(given.values, complex))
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
    return ArrayStart(array=values, densities=tuple(means.tolist()))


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
