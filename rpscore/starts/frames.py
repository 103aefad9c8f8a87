"""Reads a user's array of snapshots, in the forms in which other codes save them.

An array holds either states, which are one label for each site, or densities, which have one layer
for each species. The result says how the array was read, and an ambiguous array is refused.
"""

from collections.abc import Sequence
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from rpscore.errors import ConfigError
from rpscore.formats.pictures import FEW_SPECIES
from rpscore.formulas.names import NAME
from rpscore.games.rules import MAX_SPECIES, default_names

_SLACK = 1e-3  # how far rounding may carry a total density past 1
_OVERSHOOT = 0.1  # how far noise may carry a few cells of a field out of [0, 1]


class Unstated(Enum):
    """Marks that `empty` was not given. None cannot do so, since it means that no site is empty."""

    UNSTATED = "unstated"

    def __repr__(self) -> str:
        return "..."


UNSTATED = Unstated.UNSTATED


class Frames(NamedTuple):
    """A user's frames, converted to the form in which rpscore keeps its own.

    `values` holds states with the axes (replica, frame, *space), in which 0 is an empty site and
    the species count from 1. Or it holds densities with the axes (replica, frame, species, *space).
    """

    values: np.ndarray
    species: tuple[str, ...]
    reading: str  # how the array was read, in words

    @property
    def are_states(self) -> bool:
        """Whether the values are the states of sites. If not, they are densities."""
        return self.values.dtype == np.uint8


def read_frames(
    given: Any,
    dim: int,
    empty: Any = UNSTATED,
    species: Sequence[Any] | None = None,
    *,
    expected: int = 0,
    any_shape: bool = False,
) -> Frames:
    """Work out whether a user's array holds states or densities, and convert it to `Frames`.

    Whole numbers and text are labels of states. Fractions are densities, and so are one-hot arrays,
    which have a layer of 0s and 1s for each species. The last `dim` axes are space.

    `empty` is the label of an empty site, or the index of the layer that holds the empty sites.
    `species` has the other labels or layers in the order of the cycle, or else their names. Very
    many species are taken for a mistake, unless `species` lists them or as many are `expected`.
    Sides that differ are taken for a wrong `dim`, unless `any_shape`.
    """
    array = _as_array(given, dim)
    listed = None if species is None else _species_list(species)
    layered = _with_species_axis(array, dim)
    max_species = max(FEW_SPECIES, expected, len(listed or ()))
    if _are_labels(array, layered, dim, listed):
        _check_sides(array, dim, any_shape)
        values, names, reading = _read_states(array, empty, listed, max_species)
        leading_axes = array.ndim - dim
    else:
        if layered is None:
            raise ConfigError(
                f"the array of shape {array.shape} holds fractions, so it is not states, and"
                f" densities need an axis of species before the {dim} of space"
            )
        _check_sides(layered, dim, any_shape)
        values, names, reading = _read_densities(layered, dim, empty, listed)
        if len(names) > max_species:
            raise ConfigError(
                f"the densities have {len(names)} species, and the limit is {max_species},"
                " unless `species` lists more"
            )
        leading_axes = layered.ndim - dim - 1
    if leading_axes > 2:
        raise ConfigError(
            f"an array of shape {array.shape} has too many axes for (replica, frame) and {dim}D"
            " space: check dim"
        )
    return Frames(values.reshape((1,) * (2 - leading_axes) + values.shape), names, reading)


def _as_array(given: Any, dim: int) -> np.ndarray:
    """Convert the user's frames to an array of numbers or text that has at least `dim` axes."""
    try:
        array = np.asarray(given)
    except ValueError:
        raise ConfigError("the frames differ in shape") from None
    if array.dtype.kind in "OS":
        array = array.astype(str)
    if array.dtype.kind not in "biufU" or array.ndim < dim or not array.size:
        raise ConfigError(
            "expected states (frame, *space) or densities (frame, species, *space)"
            f" in {dim}D, but found {array.dtype} of shape {array.shape}"
        )
    return array.view(np.uint8) if array.dtype == bool else array


def _species_list(species: Any) -> list[Any]:
    """Convert the argument `species` to a list without repeats. Text like "RPS" gives letters."""
    listed = list(species) if isinstance(species, str) else np.ravel(species).tolist()
    if not 1 <= len(listed) <= MAX_SPECIES or len(set(listed)) < len(listed):
        raise ConfigError(f"species: list 1 to {MAX_SPECIES} different labels or names")
    return listed


def _check_sides(array: np.ndarray, dim: int, any_shape: bool) -> None:
    """Refuse an array whose last `dim` axes differ in length, unless `any_shape` allows that."""
    if len(set(array.shape[-dim:])) > 1 and not any_shape:
        raise ConfigError(
            f"space must have equal sides, but the last {dim} axes are {array.shape[-dim:]}:"
            " check dim. For a rectangle, give `dim` with your frames, or `shape` with a start"
        )


def _with_species_axis(array: np.ndarray, dim: int) -> np.ndarray | None:
    """Return the array with the axes (..., species, *space), or None if it cannot be densities.

    A short last axis that follows equal sides is taken for the species, as in an image, and is
    moved before the axes of space.
    """
    if array.ndim == dim or array.dtype.kind == "U":
        return None
    *sides, last = array.shape[-dim - 1 :]
    if dim > 1 and len(set(sides)) == 1 and last != sides[0] and last <= FEW_SPECIES + 1:
        return np.moveaxis(array, -1, -dim - 1)
    return array


def _are_labels(
    array: np.ndarray, layered: np.ndarray | None, dim: int, species: list[Any] | None
) -> bool:
    """Whether an array holds labels of states, and not densities.

    Text and whole numbers are labels, unless they form one-hot layers of 0s and 1s. Fractions are
    labels only if `species` lists a fraction. `layered` is the array with the axes (..., species,
    *space), or None if it cannot be arranged so.
    """
    if array.dtype.kind == "U":
        return True
    if array.dtype.kind == "f" and not (np.isnan(array) | (array == array.round())).all():
        return species is not None and any(
            isinstance(label, float) and label % 1 for label in species
        )
    if layered is None or array.min() != 0 or array.max() != 1 or len(species or "ab") == 1:
        return True
    layers = layered.shape[-dim - 1]
    return not (1 < layers <= FEW_SPECIES + 1 and layered.sum(-dim - 1).max() == 1)  # one-hot


def _read_states(
    array: np.ndarray, empty: Any, species: list[Any] | None, max_species: int
) -> tuple:
    """Convert an array of labels to states, with 0 for an empty site and the species from 1.

    Return the states, the names of the species, and a note that says how each label was read.
    """
    found = [_plain_label(label) for label in _labels_in(array)]
    if len(found) > max_species + 1:
        raise ConfigError(
            f"the array holds {len(found)} different labels, and the limit is {max_species}"
            " species, unless `species` lists more."
            " If these are densities in per cent or counts, scale a full site to 1"
        )
    is_text, shown = array.dtype.kind == "U", ", ".join(map(repr, found))
    gives_names = species is not None and not is_text and isinstance(species[0], str)
    labels = None if species is None or gives_names else [_plain_label(label) for label in species]
    if is_text and labels is None:
        raise ConfigError(f"the labels are {shown}: give `species`, in the order of the cycle")
    if empty is UNSTATED:
        empty = _default_empty(found, labels, is_text)
    empty = _plain_label(empty)
    if labels is None:
        labels = _default_labels(found, empty, len(species) if species else None, max_species)
    if empty in labels:
        raise ConfigError(f"the label {empty!r} cannot be both empty and a species")
    if strays := [label for label in found if label != empty and label not in labels]:
        raise ConfigError(
            f"the labels are {shown}, and {strays[0]!r} is neither `empty` nor among `species`"
        )
    names = _species_names(species if is_text or gives_names else None, len(labels))

    states = np.zeros(array.shape, np.uint8)
    for state, label in enumerate(labels, 1):
        states[array == label] = state
    meaning = ", ".join(f"{label} as {name}" for label, name in zip(labels, names, strict=True))
    emptiness = "no site as empty" if empty is None else f"{empty!r} as empty"
    return states, names, f"read as states, with {meaning} and {emptiness}"


def _labels_in(array: np.ndarray) -> list[Any]:
    """List the distinct labels in an array, in rising order, and refuse infinity."""
    if array.dtype.kind == "f" and np.isinf(array).any():
        raise ConfigError("the frames hold infinity")
    return np.unique(array).tolist()


def _plain_label(label: Any) -> Any:
    """Convert a label to a plain Python value, for comparisons and messages.

    1.0 becomes 1. NaN becomes the text "NaN", since as a number it does not even equal itself.
    """
    if isinstance(label, float | np.floating):
        return "NaN" if np.isnan(label) else int(label) if label % 1 == 0 else float(label)
    return label.item() if isinstance(label, np.generic) else label


def _default_empty(found: list[Any], labels: list[Any] | None, is_text: bool) -> Any:
    """Choose the label of an empty site, or None, if the user has not given `empty`.

    It is 0, unless the species' `labels` are text or include 0. Without `labels`, a negative label
    or NaN among those `found` might be the empty one, so the user is asked.
    """
    if labels is not None:
        return None if is_text or 0 in labels else 0
    if unusual := [label for label in found if isinstance(label, str) or label < 0]:
        raise ConfigError(
            f"the labels are {', '.join(map(str, found))}: say which is empty, as in"
            f" empty={'np.nan' if unusual[0] == 'NaN' else unusual[0]},"
            " or that none is, with empty=None"
        )
    return 0


def _default_labels(found: list[Any], empty: Any, count: int | None, max_species: int) -> list[Any]:
    """List the species' labels in rising order, if the user has not listed them.

    Where 0 is empty and the species count from 1, a gap is a species that has died out. `count` is
    the number of species, if the user has given names for them.
    """
    labels = [label for label in found if label not in (empty, "NaN")]
    highest = max([*labels, 1])
    if empty == 0 and min([*labels, 1]) > 0 and highest <= (count or max_species):
        return list(range(1, (count or highest) + 1))
    if not 1 <= len(labels) <= max_species or count not in (None, len(labels)):
        raise ConfigError(
            f"the array has {len(labels)} labels besides the empty one, for"
            f" {count or f'1 to {max_species}'} species: list their labels in `species`"
        )
    return labels


def _species_names(given: Sequence[Any] | None, count: int) -> tuple[str, ...]:
    """Return the species' names as given, or A, B, C, ... if none are given or one is invalid."""
    if given is None or not all(NAME.fullmatch(str(name)) for name in given):
        return tuple(default_names(count))
    return tuple(map(str, given))


def _read_densities(array: np.ndarray, dim: int, empty: Any, species: list[Any] | None) -> tuple:
    """Pick the species' layers, in order, from an array with the axes (..., species, *space).

    Return their densities, the names of the species, and a note that says how each layer was read.
    """
    axis, layers = -dim - 1, array.shape[-dim - 1]
    if not np.isfinite(array).all():
        raise ConfigError("the frames hold NaN or infinity")
    gives_names = species is not None and isinstance(species[0], str)
    if empty is UNSTATED:
        one_hot = np.isin(array, (0, 1)).all() and (array.sum(axis) == 1).all()
        if one_hot and layers > 3 and species is None:
            raise ConfigError(
                f"each site is in exactly one of {layers} layers: say which layer holds the empty"
                " sites, as in empty=0, or that none does, with empty=None"
            )
        empty = None
    kept = [layer for layer in range(layers) if layer != empty]
    if species is not None and not gives_names:
        kept = species
    fits = {*kept, empty} <= {*range(layers), None} and empty not in kept
    if not fits or len(kept) != len(species or kept):
        raise ConfigError(
            f"the densities have {layers} layers, counted from 0,"
            " and `empty` and `species` do not match these layers"
        )
    values = array if kept == list(range(layers)) else array.take(kept, axis)
    _check_density_range(values, dim)
    names = _species_names(species if gives_names else None, len(kept))
    meaning = ", ".join(f"layer {layer} as {name}" for layer, name in zip(kept, names, strict=True))
    return (
        values if values.dtype.kind == "f" else values.astype(float),
        names,
        f"read as densities, with {meaning}",
    )


def _check_density_range(values: np.ndarray, dim: int) -> None:
    """Refuse densities that are negative or add up to more than 1, beyond what noise explains.

    `values` has the axes (..., species, *space).
    """
    means = values.mean(tuple(range(-dim, 0)), float)
    outside = (values < -_OVERSHOOT) | (values > 1 + _OVERSHOOT)
    if means.min() < 0 or (values < -_OVERSHOOT).any():
        raise ConfigError(f"densities cannot be negative, but these go down to {values.min():.3g}")
    if (total := means.sum(-1).max()) > 1 + _SLACK or outside.mean() > 0.05:
        raise ConfigError(
            f"read as {means.shape[-1]} species, the densities reach {values.max():.3g} and add up"
            f" to {total:.3g}, but a full site is 1. Divide per cents by 100, and give each frame"
            " an axis of species"
        )
