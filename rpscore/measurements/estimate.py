"""A value with its interval, and the columns and notes that it becomes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

SUFFIXES = ("", "_low", "_high")


class Estimate(NamedTuple):
    """The result of one measurement at one grid point: a value, its 95% interval and a note."""

    value: np.ndarray  # ([species,] position along the axis); one element if there is no axis
    low: np.ndarray
    high: np.ndarray
    axis: np.ndarray | None = None
    note: str = ""
    species: tuple[str, ...] = ()  # empty unless there is a curve for each species

    @property
    def numbers(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The value, the lower end and the upper end, in the order of the columns' `SUFFIXES`."""
        return self.value, self.low, self.high

    def columns(self, name: str, position: int = 0) -> dict[str, float]:
        """Return the cells `name`, `name_low` and `name_high` for one position along the axis."""
        by_suffix = zip(SUFFIXES, self.numbers, strict=True)
        return {name + suffix: values[position] for suffix, values in by_suffix}


def missing(note: str) -> Estimate:
    """Return an estimate that is NaN, with a note that gives the reason."""
    value, low, high = np.full((3, 1), np.nan)
    return Estimate(value, low, high, None, note)


def note_of(estimates: Mapping[str, Estimate], remarks: Sequence[str] = ()) -> str:
    """Write a grid point's column `note`, from its estimates' notes and further `remarks`.

    Its parts look like "wavelength, frequency: reason", and are separated by semicolons.
    Measurements that have the same note share one part.
    """
    names_by_note = defaultdict(list)
    for name, estimate in estimates.items():
        if estimate.note:
            names_by_note[estimate.note.replace("; ", ", ")].append(name)
    return "; ".join(
        [
            *(f"{', '.join(measurements)}: {note}" for note, measurements in names_by_note.items()),
            *remarks,
        ]
    )


def part_of_note(note: str, name: str) -> str:
    """Return what a grid point's `note` says about the measurement `name`, or else ''."""
    for part in note.split("; "):
        names, _, text = part.partition(": ")
        if name in names.split(", "):
            return text
    return ""
