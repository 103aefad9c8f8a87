"""What a run holds: its variables, coordinates and attributes, in a store or in memory."""

from typing import Any, NamedTuple

import numpy as np

from rpscore._version import __version__
from rpscore.model.mean_field import linear_frequency
from rpscore.model.point import Batch

FORMAT_VERSION = 1
UNITS = {"length": "the side of the system", "time": "1 / rate: N (sigma + mu + epsilon) updates of the lattice"}


class Variable(NamedTuple):
    dims: tuple[str, ...]
    values: np.ndarray


def frames_name(batch: Batch) -> str:
    return "state" if batch.point.model == "lattice" else "field"


def frame_dims(batch: Batch) -> tuple[str, ...]:
    space = ("z", "y", "x")[3 - batch.point.dim :]
    return space if batch.point.model == "lattice" else ("species", *space)


def frames_shape(batch: Batch) -> tuple[int, ...]:
    components = () if batch.point.model == "lattice" else (len(batch.point.components),)
    return batch.replicas, batch.record.frames, *components, *batch.point.shape


def frames_dtype(batch: Batch) -> np.dtype:
    return np.dtype(np.uint8 if batch.point.model == "lattice" else np.float32)


def coordinates(batch: Batch) -> dict[str, Variable]:
    found = {"time": batch.sample_times, "species": np.array(batch.point.components)}
    if batch.record.frames:
        found["frame"] = batch.frame_times
    return {name: Variable((name,), values) for name, values in found.items()}


def attributes(batch: Batch, parameters: dict[str, Any]) -> dict[str, Any]:
    """`parameters` are those of the table's row, in the user's terms."""
    point, game = batch.point, batch.point.game
    engine = {key: getattr(point, key) for key in ("boundary", "grid", "dt", "layout", "tile", "streams")}
    return {
        "format_version": FORMAT_VERSION,
        "code_version": __version__,
        "engine_version": batch.engine_version,
        "identity": batch.identity,
        "batch": batch.number,
        "seed": point.seed,
        "parameters": parameters | engine | vars(batch.record) | {"start": point.start.description},
        "game": {
            "species": list(game.species),
            "reactions": [game.describe(reaction) for reaction in game.reactions],
            "cycle": list(game.cycle or ()),
            "fastest_rate": game.fastest_rate,
            "linear_frequency": linear_frequency(game),
        },
        "units": UNITS,
    }
