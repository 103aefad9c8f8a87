"""What estimators are given: a run's arrays, and one replica of it at a time."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, wraps
from typing import Any, NamedTuple, TypeVar

import numpy as np

from rpscore.estimators import SPATIAL

Result = TypeVar("Result")
_BLOCK_BYTES = 2**26


class Unmeasurable(Exception):
    """The quantity does not exist in these data. The message becomes the note beside a NaN."""


class Curve(NamedTuple):
    """Values along an axis, which is their last."""

    axis: np.ndarray
    values: np.ndarray


class Recording:
    """`arrays` may be an xarray.Dataset or any mapping of arrays that are read by slicing."""

    def __init__(self, arrays: Mapping[Any, Any], attrs: Mapping[str, Any], replicas: int | None = None) -> None:
        self._arrays, self.parameters, self.game = arrays, attrs["parameters"], attrs["game"]
        self.model, self.species = self.parameters["model"], self.game["species"]
        self.closed = self.parameters["boundary"] == "closed"
        self.frames = next((arrays[name] for name in ("state", "field") if name in arrays), None)
        self.discrete = "state" in arrays
        self.replicas: int = replicas or (arrays["density"] if self.frames is None else self.frames).shape[0]
        self.transient: float = attrs.get("transient", self.parameters["time"] / 2)

    def read(self, name: str) -> np.ndarray:
        if name not in self._arrays:
            raise Unmeasurable(f"these data hold no {name}")
        return np.asarray(self._arrays[name][...])

    @cached_property
    def density(self) -> np.ndarray:
        """(replica, time, species)"""
        return self.read("density")[: self.replicas].astype(float)

    @cached_property
    def times(self) -> np.ndarray:
        """Those of the frames; without space, those of the densities, which then serve as frames."""
        if self.frames is None and self.model in SPATIAL:
            raise Unmeasurable("no frames were kept")
        return np.atleast_1d(self.read("time" if self.frames is None else "frame"))

    def each_replica(self) -> Iterator["Replica"]:
        if self.frames is None:
            yield from (Replica(self, self.density[k].__getitem__) for k in range(self.replicas))
            return
        together = _BLOCK_BYTES // (int(np.prod(self.frames.shape[1:])) * self.frames.dtype.itemsize)
        for first in range(0, self.replicas, together or 1):
            if together:
                for own in np.asarray(self.frames[first : min(first + together, self.replicas)]):
                    yield Replica(self, own.__getitem__)
            else:
                yield Replica(self, lambda index, replica=first: np.asarray(self.frames[replica, index]))  # type: ignore[misc]


class Replica:
    def __init__(self, recording: Recording, frame: Callable[[int], np.ndarray]) -> None:
        self.recording, self.frame = recording, frame
        self.closed, self.discrete = recording.closed, recording.discrete
        self.memory: dict[Callable, Any] = {}

    @property
    def last(self) -> int:
        return len(self.recording.times) - 1

    @property
    def late(self) -> list[int]:
        """The frames past the transient, which is the first half of a run."""
        return np.flatnonzero(self.recording.times >= self.recording.transient * (1 - 1e-9)).tolist() or [self.last]

    def densities(self, index: int, count: int = 1) -> list[np.ndarray]:
        """Those of the first `count` species in one frame."""
        frame = self.frame(index)
        return [np.asarray(frame == s + 1 if self.discrete else frame[s], np.float32) for s in range(count)]


def once(function: Callable[[Replica], Result]) -> Callable[[Replica], Result]:
    """Share a result, or its failure, among the estimators of a replica."""

    @wraps(function)
    def remembered(replica: Replica) -> Result:
        if function not in replica.memory:
            try:
                replica.memory[function] = function(replica)
            except Unmeasurable as reason:
                replica.memory[function] = reason.with_traceback(None)
        if isinstance(replica.memory[function], Unmeasurable):
            raise Unmeasurable(*replica.memory[function].args)
        return replica.memory[function]

    return remembered


@once
def require_coexistence(replica: Replica) -> None:
    frame, count = replica.frame(replica.last), len(replica.recording.species)
    if replica.discrete:
        present = np.bincount(frame.ravel(), minlength=count + 1)[1:] > 0
    else:
        present = frame.reshape(len(frame), -1).any(1) | (replica.recording.model == "cgle")
    if not present.all():
        raise Unmeasurable("a species is extinct")
