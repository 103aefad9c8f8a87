"""What a run holds: its variables, coordinates and attributes, in a store or in memory."""

import json
import platform
import zlib
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from rpscore._version import __version__
from rpscore.games.mean_field import linear_frequency
from rpscore.models.batch import Batch
from rpscore.spaces.stored_spaces import space_attributes

FORMAT_VERSION = 2
# A run's zarr.json starts with these bytes, and then has the checksum of the rest in eight digits.
_BEFORE_CHECKSUM = b'{"zarr_format": 3, "node_type": "group", "attributes": {"checksum": "'
_LIBRARIES = "numpy", "scipy", "numba", "llvmlite"
UNITS = {
    "length": "the side of the system",
    "time": "1 / rate: N (sigma + mu + epsilon) updates of the lattice",
}
# Every run has these parameters, whether or not its model has a use for them.
_UNUSED_SETTINGS = dict.fromkeys(("grid", "dt", "layout", "tile", "streams"))


class Variable(NamedTuple):
    """An array with the names of its dimensions."""

    dims: tuple[str, ...]
    values: np.ndarray


@cache
def library_versions() -> dict[str, str]:
    """Of what computes a run's numbers."""
    return {"python": platform.python_version()} | {own: version(own) for own in _LIBRARIES}


def group_metadata(attributes: dict[str, Any], arrays: dict[str, Any]) -> bytes:
    """The content of a run's zarr.json, from its attributes and the metadata of its arrays."""
    group = {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": {"checksum": ""} | attributes,
        "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": arrays},
    }
    rest = json.dumps(group).encode().removeprefix(_BEFORE_CHECKSUM)
    return b"%s%08x%s" % (_BEFORE_CHECKSUM, zlib.crc32(rest), rest)


def fails_its_checksum(metadata: bytes) -> bool:
    """Whether a run's zarr.json is damaged.

    One that has no checksum passes. So does one that the zarr library has rewritten in its own
    layout, as it does when a user adds an attribute.
    """
    rest = metadata.removeprefix(_BEFORE_CHECKSUM)
    return rest != metadata and rest[:8] != b"%08x" % zlib.crc32(rest[8:])


def coordinates(batch: Batch, sample_times: np.ndarray) -> dict[str, Variable]:
    """The times of densities and frames, and the names of the species."""
    found = {"time": sample_times, "species": np.array(batch.point.components)}
    if batch.record.frames:
        found["frame"] = batch.frame_times
    return {name: Variable((name,), values) for name, values in found.items()}


def attributes(batch: Batch, parameters: dict[str, Any]) -> dict[str, Any]:
    """All that describes a run. `parameters` are those of the table's row, in the user's terms."""
    point, game = batch.point, batch.point.game
    settings = {"boundary": point.space.boundary} | _UNUSED_SETTINGS | point.settings()
    start = {"start": point.start.description}
    return {
        "format_version": FORMAT_VERSION,
        "code_version": __version__,
        "versions": library_versions(),
        "engine_version": point.version,
        "identity": batch.identity,
        "batch": batch.number,
        "seed": point.seed,
        "parameters": parameters | settings | batch.record.parameters | start,
        "space": space_attributes(point.space) | {"individuals": point.individuals},
        "game": {
            "species": list(game.species),
            "reactions": [game.describe(reaction) for reaction in game.reactions],
            "watched": np.array(game.species)[batch.watched].tolist(),
            "cycle": list(game.cycle or ()),
            "dominance": sorted(map(list, game.dominance)),
            "fastest_rate": game.fastest_rate,
            "linear_frequency": linear_frequency(game),
        }
        | ({"schedules": [own._asdict() for own in game.schedules]} if game.schedules else {}),
        "units": UNITS,
    } | ({"sample_interval": batch.sample_interval} if batch.sample_interval else {})
