"""What to simulate, what to record of it, and the identity that follows from the two."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from rpscore._files import fingerprint
from rpscore.model.game import Game


def tidy(value: float) -> float:
    """Round to 12 digits, so that 0.1 + 0.2 and 0.3 are one grid point."""
    return float(f"{value:.12g}") + 0.0


@dataclass(frozen=True, eq=False)
class Start:
    """The starting state: a named kind about some mean densities, or the user's array."""

    kind: str | None = None
    densities: tuple[float, ...] | None = None
    amplitude: float = 0.01
    array: np.ndarray | None = field(default=None, repr=False)

    @cached_property
    def description(self) -> dict[str, Any]:
        if self.array is not None:
            content = hashlib.sha256(self.array.tobytes()).hexdigest()
            return {"kind": "array", "shape": list(self.array.shape), "sha256": content}
        amplitude = None if self.kind == "fixed_point" else self.amplitude
        return {"kind": self.kind, "densities": self.densities, "amplitude": amplitude}


@dataclass(frozen=True, eq=False)
class Point:
    """All that determines the dynamics. An engine fills in its defaults, and blanks what it ignores."""

    model: str
    game: Game
    time: float
    seed: int = 0
    start: Start = field(default_factory=Start)
    dim: int = 2
    L: int | None = None
    D: float | None = None
    epsilon: float | None = None
    boundary: str = "periodic"
    grid: int | None = None
    dt: float | None = None
    layout: str | None = None
    tile: int | None = None
    streams: int | None = None  # independent parts of a batch of lanes; None where their correlation is known

    @property
    def N(self) -> int:
        """The number of sites, which is the population size of the models that have no lattice."""
        return (self.L or 0) ** self.dim

    @property
    def shape(self) -> tuple[int, ...]:
        """The sites or cells along each axis; nothing for a well-mixed model."""
        side = self.L if self.model == "lattice" else self.grid
        return (side,) * self.dim if side else ()

    @property
    def components(self) -> tuple[str, ...]:
        return ("z_A", "z_B") if self.model == "cgle" else self.game.species

    @cached_property
    def dynamics(self) -> dict[str, Any]:
        """What the random stream depends on. It leaves out `time`, so a longer run continues a shorter one."""
        keys = ("model", "seed", "dim", "L", "D", "epsilon", "boundary", "grid", "dt", "layout", "tile")
        game = [len(self.game.species), self.game.reactions]
        return {key: getattr(self, key) for key in keys} | {"game": game, "start": self.start.description}


@dataclass(frozen=True)
class Record:
    """What is kept of a run. It never affects the trajectory."""

    frames: int = 1
    frame_interval: float = 0.0
    samples: int = 64
    until_extinct: bool = False


@dataclass(frozen=True, eq=False)
class Batch:
    """Replicas of one point that are simulated together and share a store."""

    point: Point
    record: Record
    number: int
    replicas: int
    engine_version: int
    part: int = 0

    @cached_property
    def stream(self) -> int:
        """The seed of all random numbers in the batch."""
        return int(fingerprint([self.point.dynamics, self.number, self.part, self.engine_version]), 16)

    @cached_property
    def identity(self) -> str:
        point = self.point
        return fingerprint(
            [self.stream, point.streams, point.game.species, point.time, vars(self.record), self.replicas]
        )

    def random(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.stream, len(purpose), *purpose])

    @property
    def frame_times(self) -> np.ndarray:
        before_end = self.record.frame_interval * np.arange(self.record.frames)[::-1]
        return np.maximum(self.point.time - before_end, 0)

    @property
    def sample_times(self) -> np.ndarray:
        """When the mean densities are taken: evenly from 0 to `time`, on whole steps where a model has steps."""
        time, dt = self.point.time, self.point.dt
        times = np.linspace(0, time, self.record.samples + 1)
        if dt:
            times = np.append(np.minimum(np.round(times[:-1] / dt), max(round(time / dt) - 1, 0)) * dt, time)
        return np.unique(times)
