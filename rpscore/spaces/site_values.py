"""Arrays that belong to a space: the user's own, and maps that are drawn at random."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rpscore._random import Random

DISTRIBUTIONS = ("uniform", "normal")
_NORMAL_CUT = 4  # standard deviations, beyond which a value is drawn again


@dataclass(frozen=True)
class HashedArray:
    """An array that is compared, and hashed, by its content."""

    description: str
    values: np.ndarray = field(compare=False, repr=False)
    name: str = field(compare=False)  # for tables and messages

    @classmethod
    def of(cls, values: np.ndarray, name: str = "array") -> "HashedArray":
        """Equal numbers give equal objects, as long as they have one type."""
        content = np.ascontiguousarray(values)
        digest = hashlib.sha256(repr(content.shape).encode() + content.tobytes()).hexdigest()
        return cls(digest, content, name)


@dataclass(frozen=True)
class RandomMap:
    """Independent values at the sites."""

    distribution: str
    numbers: tuple[float, float]  # the two ends, or the mean and the standard deviation

    @property
    def description(self) -> Any:
        """What identifies it."""
        return {self.distribution: list(self.numbers)}

    def probes(self, count: int) -> np.ndarray:
        """Evenly spaced values, from the lowest that it can take to the highest."""
        if self.distribution == "uniform":
            return np.linspace(*self.numbers, count)
        mean, deviation = self.numbers
        return mean + deviation * np.linspace(-_NORMAL_CUT, _NORMAL_CUT, count)

    def drawn(self, shape: tuple[int, ...], random: Random) -> np.ndarray:
        """A value for each site."""
        if self.distribution == "uniform":
            return random.uniform(*self.numbers, shape)
        scores = random.standard_normal(shape)
        while (far := np.abs(scores) > _NORMAL_CUT).any():
            scores[far] = random.standard_normal(far.sum())
        return self.numbers[0] + self.numbers[1] * scores


Map = HashedArray | RandomMap
