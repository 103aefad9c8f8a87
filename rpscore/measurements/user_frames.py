"""Presents frames that the user brings from elsewhere as the data of a run."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from rpscore.measurements.run_data import RunData
from rpscore.models.point import Trait
from rpscore.starts.frames import Frames


class _Source(NamedTuple):
    """Stands in for the model of frames that rpscore did not simulate."""

    name: str
    traits: Trait


_STATES = _Source("states", Trait.SPACE | Trait.DENSITIES | Trait.INDIVIDUALS)
_DENSITIES = _Source("densities", Trait.SPACE | Trait.DENSITIES | Trait.DETERMINISTIC)


class UserFrames(RunData):
    """A user's own frames, `interval` apart in time, with the attributes that measurements expect.

    By default there is no transient. A species is watched for extinction if any replica's first
    frame has it.
    """

    def __init__(
        self,
        frames: Frames,
        dim: int,
        interval: float,
        boundary: str,
        measure_settings: dict[str, Any],
    ) -> None:
        """Work out the densities and extinction times of the frames, as a run would store them."""
        values, space = frames.values, tuple(range(-dim, 0))
        times = interval * np.arange(values.shape[1], dtype=float)
        arrays = {"time": times, "frame": times}
        if frames.are_states:
            states = range(1, len(frames.species) + 1)
            density = np.stack([(values == state).mean(space) for state in states], -1)
            arrays |= {"state": values, "extinction_time": _first_losses(density, times)}
        else:
            density = values.mean(space, float)
            arrays["field"] = values
        watched = np.array(frames.species)[density[:, 0].any(0)].tolist()
        game = {"species": list(frames.species), "watched": watched}
        attrs = {
            "parameters": {"dim": dim, "boundary": boundary, "time": times[-1], "D": 0},
            "game": game | {"fastest_rate": 0, "linear_frequency": 0},
            "transient": 0,
        } | measure_settings
        source = _STATES if frames.are_states else _DENSITIES
        super().__init__(arrays | {"density": density}, attrs, model=source)

    @property
    def dominance(self) -> frozenset[tuple[int, int]]:
        """All pairs (winner, loser) of different states.

        The rules are not known, so any survivors may form a cycle in the order given.
        """
        states = range(1, len(self.species) + 1)
        pairs = list(combinations(states, 2))
        return frozenset(pairs + [pair[::-1] for pair in pairs])


def _first_losses(density: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the time at which each replica first lacks a species, or NaN if it never does.

    `density` has the axes (replica, frame, species). Only species that some replica starts with
    count. The time is midway between the two frames that bracket the loss.
    """
    lacking = np.asarray(~density[:, :, density[:, 0].any(0)].all(2))
    midway = np.append(0, (times[1:] + times[:-1]) / 2)
    return np.where(lacking.any(1), midway[lacking.argmax(1)], np.nan)
