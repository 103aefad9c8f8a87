"""Turns the user's array into a start, by matching its labels with the species of the game."""

import colorsys
import re
import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from rpscore.errors import ConfigError
from rpscore.formats.grids import as_numbers
from rpscore.formats.nodes import rows_of_nodes
from rpscore.formats.pictures import label_of_colour
from rpscore.formats.summaries import record_summary
from rpscore.formulas.names import composed
from rpscore.games.rules import default_names
from rpscore.starts.frames import UNSTATED, read_frames
from rpscore.starts.kinds.array import ArrayStart
from rpscore.starts.start_key import StartArray

_BLANKS = ["", "0", ".", "-", "_"]  # the labels of an empty site in a grid of text


@lru_cache(maxsize=64)
def start_from_array(
    given: StartArray,
    species: tuple[str, ...],
    dim: int,
    may_be_rectangular: bool,
    stated_shape: tuple[int, ...] | None = None,
    nodes: tuple = (),
) -> ArrayStart:
    """Build the start from a user's array, for a game with these `species` in `dim` dimensions.

    If the config states the shape of the space, that chooses among the readings of a file. On a
    graph, the rows of a table are matched to the labels of its `nodes`.
    """
    values = given.readings.with_shape(stated_shape)
    if given.readings.row_names and nodes:
        values = values[rows_of_nodes(given.readings.row_names, nodes)]
    if given.file and given.readings.caveat and values.shape != stated_shape:
        given.file.warn(given.readings.caveat)
    if np.iscomplexobj(values):
        if not np.isfinite(values).all():
            raise ConfigError("the array holds NaN or infinity")
        array, reading, means = np.ascontiguousarray(values, complex), "read as amplitudes", None
    else:
        array, reading = _states_or_densities(given, values, species, dim, may_be_rectangular)
        means = _mean_densities(array, len(species), dim)
        array = np.ascontiguousarray(array, float)
    if given.file:
        sides = " x ".join(map(str, array.shape[-dim:]))
        densities = ", ".join(
            f"{name} {mean:.3g}" for name, mean in zip(species, means or (), strict=False)
        )
        summary = f"{sides} sites, {reading}" + f", with the densities {densities}" * bool(means)
        record_summary("start", given.file.file, summary)
    return ArrayStart(densities=means, array=array)


def _mean_densities(array: np.ndarray, species_count: int, dim: int) -> tuple[float, ...]:
    """Return each species' mean density in an array of states or of densities (species, *space)."""
    if array.ndim > dim:
        return tuple(array.reshape(len(array), -1).mean(1, float).tolist())
    individuals = np.bincount(array.ravel(), minlength=species_count + 1)[1:]
    return tuple((individuals / array.size).tolist())


def _states_or_densities(
    given: StartArray,
    values: np.ndarray,
    species: tuple[str, ...],
    dim: int,
    may_be_rectangular: bool,
) -> tuple[np.ndarray, str]:
    """Read `values` as one frame of a game with these `species`, and say in words how.

    The frame holds a state for each site, with 0 for empty, or densities (species, *space).
    """
    has_a_layer_for_each_species = values.shape[:-dim] == (len(species),)
    if has_a_layer_for_each_species and given.empty is UNSTATED and np.isin(values, (0, 1)).all():
        # The game says what the layers are, even if there is only one, or all are 0.
        return values, "read as densities"
    labels, empty = _typed_labels(given, values)
    if labels is None and values.dtype.kind == "U":
        labels, empty = _default_text_labels(given.name, values, empty, species)
    frames = read_frames(
        values, dim, empty, labels, expected=len(species), any_shape=may_be_rectangular
    )
    if (count := len(frames.values) * frames.values.shape[1]) > 1:
        raise ConfigError(
            f"the array of shape {values.shape} holds {count} frames in {dim}D: give one,"
            " or raise `dim`"
        )
    # Where the labels are the states themselves, the last species may simply be absent.
    are_states = frames.are_states and labels is None and empty in (UNSTATED, 0)
    count = len(frames.species)
    if count > len(species) or (count < len(species) and not are_states):
        raise ConfigError(
            f"the array was {frames.reading}, but the game has {len(species)} species."
            " Say what its labels are, as in {file: ..., empty: 3, species: [0, 1, 2]}"
        )
    has_games_names = set(frames.species) == set(species) != set(default_names(count))
    if has_games_names and not are_states and frames.species != species:
        raise ConfigError(f"species: list them in the game's order, {', '.join(species)}")
    is_renumbered = are_states and not np.array_equal(frames.values.ravel(), values.ravel())
    if given.file and is_renumbered and empty is UNSTATED:
        meaning = zip(np.unique(values[values != 0]), species, strict=False)
        given.file.warn(
            f"it was read with {', '.join(f'{label:g} as {name}' for label, name in meaning)}."
            " To choose the labels, write {file: ..., empty: 0, species: [...]}"
        )
    return frames.values[0, 0], "read as states" if frames.are_states else "read as densities"


def _typed_labels(given: StartArray, values: np.ndarray) -> tuple[list[Any] | None, Any]:
    """Spell the labels that the user typed for the species and for empty sites as `values` does."""
    if given.species is None and given.empty is UNSTATED:
        return None, UNSTATED
    are_colours = _are_colours(values)

    def label(typed: Any) -> Any:
        """Convert one typed label to a number, a colour such as #ff0000, or plain text."""
        if values.dtype.kind != "U":
            return as_numbers(np.array(typed)).item()
        try:
            return label_of_colour(typed) if are_colours else composed(str(typed or ""))
        except ValueError as error:
            raise ConfigError(str(error)) from None

    empty = given.empty
    if empty is not UNSTATED:
        empty = None if str(empty).lower() == "none" else label(empty)
    return None if given.species is None else list(map(label, given.species)), empty


def _are_colours(values: np.ndarray) -> bool:
    """Whether all labels of an array are colours such as #ff0000, as those of a picture are."""
    is_text = values.dtype.kind == "U"
    return is_text and all(re.fullmatch("#[0-9a-f]{6}", label) for label in np.unique(values))


def _default_text_labels(
    start_name: str, values: np.ndarray, empty: Any, species: tuple[str, ...]
) -> tuple[list[str], Any]:
    """Choose the labels of the species and of an empty site, for a text array that gives none.

    The species are labelled by the game's own names, or by their numbers. In a picture they are
    its colours in the order of their hue, which gets a warning.
    """
    distinct = np.unique(values)
    present, are_colours = distinct.tolist(), _are_colours(distinct)
    if empty is UNSTATED:
        black_or_white = ["#000000", *["#ffffff"] * (len(present) > len(species))]
        blanks = black_or_white if are_colours else _BLANKS
        empty = next((label for label in blanks if label in present), None)
    if not are_colours:
        # A stray label is then blamed, and not the labels that fit.
        numbers = [str(state) for state in range(1, len(species) + 1)]
        return max(numbers, list(species), key=lambda labels: np.isin(values, labels).sum()), empty
    colours = sorted(set(present) - {empty}, key=_hue_then_brightness)
    if len(colours) != len(species):
        raise ConfigError(
            f"the picture has the colours {', '.join(present)}, for {len(species)} species:"
            " list theirs, as in {file: ..., empty: white, species: [red, blue]}"
        )
    meaning = ", ".join(
        f"{colour} as {name}" for colour, name in zip(colours, species, strict=True)
    )
    warnings.warn(
        f"start: {start_name} was read with {meaning}. `species` sets the order", stacklevel=2
    )
    return colours, empty


def _hue_then_brightness(colour: str) -> tuple[float, float]:
    """Return a key that sorts colours such as #ff0000 round the colour wheel, from the reds on."""
    hue, _, brightness = colorsys.rgb_to_hsv(*bytes.fromhex(colour[1:]))
    return (hue + 1 / 12) % 1, brightness
