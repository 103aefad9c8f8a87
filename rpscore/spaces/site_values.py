"""Arrays that belong to a space: the user's own, and maps that are drawn at random."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from rpscore._random import Random
from rpscore.errors import ConfigError
from rpscore.formats.nodes import RowNames, rows_of_nodes
from rpscore.formats.summaries import record_summary

IF_IT_HAS_LABELS = ". If it has labels, write {file: ..., header: true, index: true} or `columns`"
DISTRIBUTIONS = ("uniform", "normal")
_NORMAL_CUT = 4  # standard deviations, beyond which a value is drawn again


@dataclass(frozen=True)
class HashedArray:
    """An array that is compared, and hashed, by its content."""

    description: str  # the SHA-256 hash of the content, which enters the identity of a run
    values: np.ndarray = field(compare=False, repr=False)
    name: str = field(compare=False)  # for tables and messages
    # What else the array's file might hold, such as the same grid without its first row.
    other_readings: tuple[np.ndarray, ...] = field(default=(), compare=False, repr=False)
    row_names: RowNames | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, values: np.ndarray, name: str = "array") -> "HashedArray":
        """Wrap an array with its hash. Arrays of one type with equal numbers give equal objects."""
        content = np.ascontiguousarray(values)
        digest = hashlib.sha256(repr(content.shape).encode() + content.tobytes()).hexdigest()
        return cls(digest, content, name)

    def on_sites(self, shape: tuple[int, ...], key: str, nodes: tuple) -> "HashedArray":
        """Return the reading of this map or mask that has the space's shape, or refuse it.

        `key` names the config key in the message, and in the summary that `rpscore plan` shows. If
        the space is a graph, `nodes` has their labels, to which the rows of a table are matched.
        """
        space = shape, nodes if self.row_names else ()
        if space not in self._fitted:
            self._fitted[space] = self._reading_for(*space, key)
        if self.name != "array":
            record_summary(key, self.name, self._fitted[space].summary)
        return self._fitted[space]

    @cached_property
    def _fitted(self) -> dict[tuple, "HashedArray"]:
        """The reading chosen for each space so far, so that grid points do not each hash it."""
        return {}

    def _reading_for(self, shape: tuple[int, ...], nodes: tuple, key: str) -> "HashedArray":
        """Choose the reading with this shape, in the order of any `nodes`, or refuse the array."""
        readings = self.values, *self.other_readings
        if self.row_names and nodes:
            readings = (self.values[rows_of_nodes(self.row_names, nodes)],)
        for values in readings:
            if values.shape == shape:
                return self if values is self.values else HashedArray.of(values, self.name)
        is_text = self.name != "array" and ".np" not in self.name
        raise ConfigError(
            f"{key}: {self.name} has the shape {self.values.shape}, but the space has {shape}"
            + IF_IT_HAS_LABELS * (is_text and self.values.size > math.prod(shape))
        )

    @cached_property
    def summary(self) -> str:
        """The shape of this map or mask and the range of its values, in words."""
        sites = f"{' x '.join(map(str, self.values.shape))} sites"
        if self.values.dtype == bool:
            return f"{sites}, of which {np.count_nonzero(self.values):,} are removed"
        return f"{sites}, with values from {self.values.min():g} to {self.values.max():g}"


@dataclass(frozen=True)
class RandomMap:
    """A map whose value at each site is drawn independently from one distribution."""

    distribution: str
    numbers: tuple[float, float]  # the two ends, or the mean and the standard deviation

    @property
    def description(self) -> Any:
        """The distribution and its two numbers, as they enter the identity of a run."""
        return {self.distribution: list(self.numbers)}

    @property
    def cut_off(self) -> float:
        """The number of standard deviations beyond which a normal distribution gives no values."""
        return _NORMAL_CUT

    def probes(self, count: int) -> np.ndarray:
        """Return `count` evenly spaced values, from the lowest the map can take to the highest."""
        if self.distribution == "uniform":
            return np.linspace(*self.numbers, count)
        mean, deviation = self.numbers
        return mean + deviation * np.linspace(-_NORMAL_CUT, _NORMAL_CUT, count)

    def drawn(self, shape: tuple[int, ...], random: Random) -> np.ndarray:
        """Draw a value for each site. A normal distribution is cut off in its far tails."""
        if self.distribution == "uniform":
            return random.uniform(*self.numbers, shape)
        scores = random.standard_normal(shape)
        while (far := np.abs(scores) > _NORMAL_CUT).any():
            scores[far] = random.standard_normal(far.sum())
        return self.numbers[0] + self.numbers[1] * scores


Map = HashedArray | RandomMap
