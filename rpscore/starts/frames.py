"""Reads frames as other codes save them. It says how it read them, and refuses to guess."""

from collections.abc import Sequence
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from rpscore.errors import ConfigError
from rpscore.formats.pictures import FEW_SPECIES
from rpscore.formulas.names import NAME
from rpscore.games.rules import MAX_SPECIES, default_names

_SLACK = 1e-3  # by which rounding may carry a total density past 1
_OVERSHOOT = 0.1  # by which noise may carry a few cells of a field out of [0, 1]


class Unstated(Enum):
    """The default of `empty`, for which None means that no label is empty."""

    UNSTATED = "unstated"

    def __repr__(self) -> str:
        return "..."


UNSTATED = Unstated.UNSTATED


class Frames(NamedTuple):
    """States (replica, frame, *space), with 0 for empty, or densities with an axis of species."""

    values: np.ndarray
    species: tuple[str, ...]
    reading: str  # how the array was read, in words

    @property
    def are_states(self) -> bool:
        """If not, they are densities."""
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
    """Whole numbers and text are labels of states. Fractions and one-hot arrays are densities.

    `empty` is the label of an empty site, or the index of the layer that holds the empty sites.
    `species` has the other labels or layers in the order of the cycle, or else their names.
    Sides that differ are taken for a wrong `dim`, unless `any_shape`.
    """
    array = _as_array(given, dim)
    listed = None if species is None else _listed(species)
    layered = _with_layers(array, dim)
    most = max(FEW_SPECIES, expected, len(listed or ()))
    if _are_labels(array, layered, dim, listed):
        _check_sides(array, dim, any_shape)
        values, names, reading = _states(array, empty, listed, most)
        leading = array.ndim - dim
    else:
        if layered is None:
            raise ConfigError(
                f"the array of shape {array.shape} holds fractions, so it is not states, and"
                f" densities need an axis of species before the {dim} of space"
            )
        _check_sides(layered, dim, any_shape)
        values, names, reading = _densities(layered, dim, empty, listed)
        if len(names) > most:
            raise ConfigError(f"found {len(names)} species: list more than {most} in `species`")
        leading = layered.ndim - dim - 1
    if leading > 2:
        raise ConfigError(
            f"an array of shape {array.shape} has too many axes for (replica, frame) and {dim}D"
            " space: check dim"
        )
    return Frames(values.reshape((1,) * (2 - leading) + values.shape), names, reading)


def _as_array(given: Any, dim: int) -> np.ndarray:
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


def _listed(species: Any) -> list[Any]:
    listed = list(species) if isinstance(species, str) else np.ravel(species).tolist()
    if not 1 <= len(listed) <= MAX_SPECIES or len(set(listed)) < len(listed):
        raise ConfigError(f"species: list 1 to {MAX_SPECIES} different labels or names")
    return listed


def _check_sides(array: np.ndarray, dim: int, any_shape: bool) -> None:
    if len(set(array.shape[-dim:])) > 1 and not any_shape:
        raise ConfigError(
            f"space must have equal sides, but the last {dim} axes are {array.shape[-dim:]}:"
            " check dim. For a rectangle, give `dim` with your frames, or `shape` with a start"
        )


def _with_layers(array: np.ndarray, dim: int) -> np.ndarray | None:
    """The array as (..., species, *space), if it has the axes. Species may come last instead."""
    if array.ndim == dim or array.dtype.kind == "U":
        return None
    *sides, last = array.shape[-dim - 1 :]
    if dim > 1 and len(set(sides)) == 1 and last != sides[0] and last <= FEW_SPECIES + 1:
        return np.moveaxis(array, -1, -dim - 1)
    return array


def _are_labels(
    array: np.ndarray, layered: np.ndarray | None, dim: int, species: list[Any] | None
) -> bool:
    if array.dtype.kind == "U":
        return True
    if array.dtype.kind == "f" and not (np.isnan(array) | (array == array.round())).all():
        return species is not None and any(isinstance(own, float) and own % 1 for own in species)
    if layered is None or array.min() != 0 or array.max() != 1 or len(species or "ab") == 1:
        return True
    layers = layered.shape[-dim - 1]
    return not (1 < layers <= FEW_SPECIES + 1 and layered.sum(-dim - 1).max() == 1)  # one-hot


def _states(array: np.ndarray, empty: Any, species: list[Any] | None, most: int) -> tuple:
    found = [_plain(label) for label in _labels_in(array)]
    if len(found) > most + 1:
        raise ConfigError(
            f"the array holds {len(found)} different labels, and the limit is {most}"
            " species, unless `species` lists more."
            " If these are densities in per cent or counts, scale a full site to 1"
        )
    is_text, shown = array.dtype.kind == "U", ", ".join(map(repr, found))
    gives_names = species is not None and not is_text and isinstance(species[0], str)
    labels = None if species is None or gives_names else [_plain(label) for label in species]
    if is_text and labels is None:
        raise ConfigError(f"the labels are {shown}: give `species`, in the order of the cycle")
    if empty is UNSTATED:
        empty = _default_empty(found, labels, is_text)
    empty = _plain(empty)
    if labels is None:
        labels = _default_labels(found, empty, len(species) if species else None, most)
    if empty in labels:
        raise ConfigError(f"the label {empty!r} cannot be both empty and a species")
    if strays := [label for label in found if label != empty and label not in labels]:
        raise ConfigError(
            f"the labels are {shown}, and {strays[0]!r} is neither `empty` nor among `species`"
        )
    names = _names(species if is_text or gives_names else None, len(labels))

    states = np.zeros(array.shape, np.uint8)
    for state, label in enumerate(labels, 1):
        states[array == label] = state
    meaning = ", ".join(f"{label} as {name}" for label, name in zip(labels, names, strict=True))
    emptiness = "no site as empty" if empty is None else f"{empty!r} as empty"
    return states, names, f"read as states, with {meaning} and {emptiness}"


def _labels_in(array: np.ndarray) -> list[Any]:
    if array.dtype.kind == "f" and np.isinf(array).any():
        raise ConfigError("the frames hold infinity")
    return np.unique(array).tolist()


def _plain(label: Any) -> Any:
    """1.0 is 1. NaN, which equals nothing, becomes text."""
    if isinstance(label, float | np.floating):
        return "NaN" if np.isnan(label) else int(label) if label % 1 == 0 else float(label)
    return label.item() if isinstance(label, np.generic) else label


def _default_empty(found: list[Any], labels: list[Any] | None, is_text: bool) -> Any:
    if labels is not None:
        return None if is_text or 0 in labels else 0
    if odd := [label for label in found if isinstance(label, str) or label < 0]:
        raise ConfigError(
            f"the labels are {', '.join(map(str, found))}: say which is empty, as in"
            f" empty={'np.nan' if odd[0] == 'NaN' else odd[0]}, or that none is, with empty=None"
        )
    return 0


def _default_labels(found: list[Any], empty: Any, count: int | None, most: int) -> list[Any]:
    """In rising order. Where species count from 1, a gap is a species that is gone."""
    labels = [label for label in found if label not in (empty, "NaN")]
    highest = max([*labels, 1])
    if empty == 0 and min([*labels, 1]) > 0 and highest <= (count or most):
        return list(range(1, (count or highest) + 1))
    if not 1 <= len(labels) <= most or count not in (None, len(labels)):
        raise ConfigError(
            f"the array has {len(labels)} labels besides the empty one, for"
            f" {count or f'1 to {most}'} species: list their labels in `species`"
        )
    return labels


def _names(given: Sequence[Any] | None, count: int) -> tuple[str, ...]:
    if given is None or not all(NAME.fullmatch(str(name)) for name in given):
        return tuple(default_names(count))
    return tuple(map(str, given))


def _densities(array: np.ndarray, dim: int, empty: Any, species: list[Any] | None) -> tuple:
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
            " which `empty` and `species` do not fit"
        )
    values = array if kept == list(range(layers)) else array.take(kept, axis)
    _check_range(values, dim)
    names = _names(species if gives_names else None, len(kept))
    meaning = ", ".join(f"layer {layer} as {name}" for layer, name in zip(kept, names, strict=True))
    return (
        values if values.dtype.kind == "f" else values.astype(float),
        names,
        f"read as densities, with {meaning}",
    )


def _check_range(values: np.ndarray, dim: int) -> None:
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
