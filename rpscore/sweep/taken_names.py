"""The names that a sweep's keys and columns take, and the check that a user's name is free."""

from collections.abc import Iterator

from rpscore.config.schema import MODEL_KEYS, SweepKeys
from rpscore.errors import ConfigError
from rpscore.formulas.names import NAME
from rpscore.measurements.user_functions import Asked, measurement_of
from rpscore.models.batch import Record
from rpscore.spaces.space_keys import SPACE_KEYS

POINT = "point"  # the axis along which `points` runs
FIRST_COLUMNS = ("model", "dim", "L", "D", "epsilon")
LATER_COLUMNS = ("boundary", "time", "grid", "dt")
WHOLE_SWEEP_KEYS = [
    "measure",
    "transient",
    "groups",
    "order",
    "precision",
    "budget",
    "watch",
    "points",
    "parameters",
    "rates",
    "mu",
    "sigma",
]
WHOLE_SWEEP_KEYS += [name for name, key in MODEL_KEYS.items() if key.of_whole_sweep]
POINT_KEYS = [key for key in SweepKeys.model_fields if key not in (*WHOLE_SWEEP_KEYS, *SPACE_KEYS)]
SPACE_COLUMNS = [name for name, key in SPACE_KEYS.items() if not key.of_whole_sweep]
MODEL_POINT_KEYS = set(MODEL_KEYS) - set(WHOLE_SWEEP_KEYS)
SWEPT_KEYS = [*FIRST_COLUMNS, *LATER_COLUMNS, "game", "start"]
SWEPT_KEYS += [name for name, key in MODEL_KEYS.items() if key.is_swept_number]
# These names are taken by the columns of a table and the parameters of a run. A new key must leave
# its name free for a rate.
_RESERVED_NAMES = {*POINT_KEYS, *Record().parameters, "note", "species"}
# No parameter may have these names.
RESULT_NAMES = ("pi", POINT, "batch", "sweep", "replica", "runs")
# No axis of a sweep may have these names, which its datasets and `Results.run` use themselves.
NO_AXIS_NAMES = ("batch", "sweep", "replica", "self")


def columns_and_axes(measure: tuple[Asked, ...]) -> Iterator[str]:
    """Yield the names of the columns and axes that these measurements add to a sweep's results.

    A user's function whose name is already taken is refused.
    """
    for measurement in map(measurement_of, measure):
        if measurement.source:
            check_name(
                measurement.name,
                "measure",
                "a function",
                also_taken={POINT, "runs", "replica", *SPACE_KEYS},
            )
        yield from (part.name for part in (measurement, measurement.axis) if part)


def check_name(name: str, key: str, what: str, also_taken: set[str]) -> None:
    """Refuse a user's name that is malformed, or is taken by a config key or a table's column.

    `key` and `what` say where the name was given and what it names, for the message.
    """
    if not NAME.fullmatch(name):
        raise ConfigError(f"{key}: {name!r} cannot name {what}: use up to 40 letters, digits and _")
    if name in _RESERVED_NAMES | also_taken or name.endswith(("_low", "_high", "_used")):
        raise ConfigError(f"{key}: {name!r} is a key or a column, and cannot name {what}")
