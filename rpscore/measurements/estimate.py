"""A value with its interval, and the columns and notes that it becomes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

SUFFIXES = ("", "_low", "_high")


class Estimate(NamedTuple):
    """One measurement of one point."""

    value: np.ndarray  # ([species,] position along the axis); one element if there is no axis
    low: np.ndarray
    high: np.ndarray
    axis: np.ndarray | None = None
    note: str = ""
    species: tuple[str, ...] = ()  # where it has a curve for each

    @property
    def numbers(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """In the order of `SUFFIXES`."""
        return self.value, self.low, self.high

    def columns(self, name: str, position: int = 0) -> dict[str, float]:
        """The three cells of a table for one position along the axis."""
        by_suffix = zip(SUFFIXES, self.numbers, strict=True)
        return {name + suffix: values[position] for suffix, values in by_suffix}


def missing(note: str) -> Estimate:
    """NaN, with the reason."""
    value, low, high = np.full((3, 1), np.nan)
    return Estimate(value, low, high, None, note)


def note_of(estimates: Mapping[str, Estimate], remarks: Sequence[str] = ()) -> str:
    """A point's `note`. Measurements that have the same note share it."""
    names = defaultdict(list)
    for name, estimate in estimates.items():
        if estimate.note:
            names[estimate.note.replace("; ", ", ")].append(name)
    return "; ".join([*(f"{', '.join(own)}: {note}" for note, own in names.items()), *remarks])


def part_of_note(note: str, name: str) -> str:
    """What a point's `note` says of one measurement."""
    for part in note.split("; "):
        names, _, text = part.partition(": ")
        if name in names.split(", "):
            return text
    return ""
