"""What a run holds: its variables, coordinates and attributes, in a store or in memory."""

import json
import platform
import zlib
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from rpscore._version import __version__
from rpscore.games.game import Game, fastest_total
from rpscore.games.mean_field import linear_frequency
from rpscore.models.batch import Batch
from rpscore.models.switch_times import SCHEDULE_PHASE, drawn_phases
from rpscore.spaces.space import Space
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


class LabelledArray(NamedTuple):
    """An array with the names of its dimensions."""

    dims: tuple[str, ...]
    values: np.ndarray


@cache
def library_versions() -> dict[str, str]:
    """Return the versions of Python and of the libraries that compute a run's numbers."""
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


def group_metadata(attributes: dict[str, Any], arrays: dict[str, Any]) -> bytes:
    """Return the content of a run's zarr.json, from its attributes and the metadata of its arrays.

    The first attribute is a checksum of all the text that follows it.
    """
    group = {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": {"checksum": ""} | attributes,
        "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": arrays},
    }
    rest = json.dumps(group).encode().removeprefix(_BEFORE_CHECKSUM)
    return b"%s%08x%s" % (_BEFORE_CHECKSUM, zlib.crc32(rest), rest)


def fails_its_checksum(metadata: bytes) -> bool:
    """Whether the content of a run's zarr.json contradicts the checksum at its start.

    A file that has no checksum passes. So does one that the zarr library has rewritten in its own
    layout, as it does when a user adds an attribute.
    """
    rest = metadata.removeprefix(_BEFORE_CHECKSUM)
    return rest != metadata and rest[:8] != b"%08x" % zlib.crc32(rest[8:])


def coordinates(batch: Batch, sample_times: np.ndarray) -> dict[str, LabelledArray]:
    """Return a run's coordinates: the times of its samples and frames, and the species' names."""
    labels = {"time": sample_times, "species": np.array(batch.point.components)}
    if batch.record.frames:
        labels["frame"] = batch.frame_times
    return {name: LabelledArray((name,), values) for name, values in labels.items()}


def schedule_variables(batch: Batch) -> dict[str, LabelledArray]:
    """Return each replica's phase at its frames, or without space at its samples, by name.

    Only schedules that step at random times need this. The phases of others follow from the time.
    """
    dim, times = (
        ("frame", batch.frame_times) if batch.point.space.dim else ("time", batch.sample_times)
    )
    is_random = any(schedule.has_random_phase for schedule in batch.point.game.schedules)
    if not is_random or not len(times) or batch.record.until_extinct:
        return {}
    return {SCHEDULE_PHASE: LabelledArray(("replica", dim), drawn_phases(batch, times))}


def _schedules_of(game: Game) -> dict[str, Any]:
    """Return the attributes that give a game's schedules, and its reactions in each phase."""
    if not game.schedules:
        return {}
    return {
        "schedules": [schedule._asdict() for schedule in game.schedules],
        "phases": [list(map(game.describe, phase.reactions)) for phase in game.phases],
    }


def _rules_of(space: Space) -> dict[str, Any]:
    """Return the attributes that give a space's shortcuts and the names of its maps, if any."""
    rules: dict[str, Any] = {"maps": [name for name, _ in space.maps]} if space.maps else {}
    if space.long_range or space.rewired:
        rules["long_range"] = space.long_range
        rules["is_rewired_lattice"] = bool(space.rewired) and space.graph is None
    return rules


def attributes(batch: Batch, parameters: dict[str, Any]) -> dict[str, Any]:
    """Return the metadata that is stored with a batch: its parameters, game, space and versions.

    `parameters` are those of the grid point's row in the table, in the user's terms.
    """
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
        "space": space_attributes(point.space)
        | {"individuals": point.individuals}
        | _rules_of(point.space),
        "game": {
            "species": list(game.species),
            "reactions": [game.describe(reaction) for reaction in game.reactions],
            "watched": np.array(game.species)[batch.watched].tolist(),
            "cycle": list(game.cycle or ()),
            "dominance": sorted(map(list, game.dominance)),
            "fastest_rate": game.fastest_rate,
            "fastest_rate_without_moves": fastest_total(
                reaction for reaction in game.reactions if not reaction.is_move
            ),
            "linear_frequency": linear_frequency(game),
        }
        | _schedules_of(game),
        "units": UNITS,
    } | ({"sample_interval": batch.sample_interval} if batch.sample_interval else {})
