"""The speed of a front that spreads from a local start into a uniform state."""

from typing import NamedTuple

import numpy as np

from rpscore.games.mean_field import default_densities
from rpscore.measurements.declaration import SPEED, Needs, Topic, measurement
from rpscore.measurements.phase import complex_field
from rpscore.measurements.requirements import late_frames
from rpscore.measurements.run_data import Replica, RunData, Unmeasurable, once_per_replica
from rpscore.measurements.survivors import NoCycle
from rpscore.models.point import Trait
from rpscore.spaces.space import UNIT_BALL

_LEVEL = 0.1  # the front lies where the disturbance is this fraction of its largest value
_MAX_SPEED_CHANGE = 0.1  # the speeds in the two halves of the frames may differ by this fraction
_MAX_SHORTFALL = 0.02  # a speed that is further below its limit than this fraction gets a note
_NO_FRONT = "no front is clear of the edges"
_HOW_TO_START = "start from `local`, `disc` or `single`"
_HOW_TO_INVADE = (
    "for an invasion, start from `disc` or `single`, or from `local` with `densities` of 0"
)


class _Speeds(NamedTuple):
    """The speed over all late frames, and its limit for long times if it approaches that as 1/t."""

    mean: float
    limit: float


def _local_start(run: RunData) -> str | None:
    """Return a reason if the run's start cannot send a front out from the centre, or else None."""
    kind, game = run.start_kind, run.parsed_game
    if kind.is_local_perturbation and game:
        densities = run.start["densities"] or default_densities(game)
        if len(densities) == 1 and densities[0] > 1 - 1e-9:
            return f"`start: local` changes nothing in a full system: {_HOW_TO_INVADE}"
    if kind.is_uniform and game and "maps or coordinates" in game.features:
        return None  # a place with other rates can set off a front
    return None if kind.spreads_from_centre else f"{_NO_FRONT}: {_HOW_TO_START}"


def _disturbance(replica: Replica, index: int) -> np.ndarray:
    """Return how far each cell of frame `index` is from the state ahead of the front.

    The corner of the system is taken to be in that state. For a cycle of species the distance is
    taken in the complex field, in which waves have an even amplitude. In the densities they have
    not.
    """
    try:
        layers = complex_field(replica, index)[None]
    except NoCycle:
        layers = replica.frame(index)
    corner = layers[(slice(None), *[slice(1)] * replica.space.dim)]
    return np.sqrt((np.abs(layers - corner) ** 2).sum(0))


@once_per_replica
def _speeds(replica: Replica) -> _Speeds:
    """Fit the speed at which the invaded region's radius grows after the transient.

    The radius is that of a ball of the same volume. The speeds in the two halves of that time also
    give the limit for long times. Raise `Unmeasurable` if the front touches an edge, or does not
    advance steadily.
    """
    late, space = replica.late, replica.space
    level = _LEVEL * _disturbance(replica, replica.last).max()
    radii = []
    for index in late:
        amplitude = _disturbance(replica, index)
        if any(amplitude.take([0, -1], axis).max() > level for axis in range(space.dim)):
            raise Unmeasurable(f"{_NO_FRONT}: {_HOW_TO_START}, and stop before it gets there")
        # A soft edge resolves fractions of a cell.
        invaded = np.clip(amplitude / (level or 1) - 0.5, 0, 1).mean()
        radii.append((invaded * space.volume / UNIT_BALL[space.dim]) ** (1 / space.dim))
    if min(radii) == 0 or (radii[-1] - radii[0]) * space.side < 2:
        raise Unmeasurable(
            f"no front advances through the frames: shorten `time` if it has passed, and"
            f" {_HOW_TO_INVADE}"
        )
    times, middle = replica.run.frame_times[late], len(late) // 2
    halves = slice(middle + 1), slice(middle, None)
    earlier, later = (np.polyfit(times[half], radii[half], 1)[0] for half in halves)
    if abs(later - earlier) > _MAX_SPEED_CHANGE * abs(later):
        raise Unmeasurable("the invaded region does not grow at a steady speed")
    then, now = (times[half].mean() for half in halves)
    return _Speeds(
        float(np.polyfit(times, radii, 1)[0]), (later * now - earlier * then) / (now - then)
    )


def _acceleration_remark(replica: Replica) -> str:
    """Return a remark for the table's note if the front is still speeding up, or else ''."""
    speeds = _speeds(replica)
    if speeds.limit - speeds.mean > _MAX_SHORTFALL * speeds.mean:
        return f"over {_MAX_SHORTFALL:.0%} below its final value, while the front still speeds up"
    return ""


@measurement(
    "front speed",
    Needs.MOVIE,
    topic=Topic.WAVES,
    units=SPEED,
    limits="It needs the start `local`, `disc` or `single`. The"
    " [front](../explanation/estimators.md#fronts-and-borders) is followed until it meets the edge"
    " of the system.",
    traits=Trait.SPACE | Trait.DETERMINISTIC,
    requires=(_local_start, late_frames(4)),
    remark=_acceleration_remark,
)
def front_speed(replica: Replica) -> float:
    """The front speed is the rate at which the invaded region's radius grows, in any game. The
    radius is that of a ball of the same volume.
    """
    return _speeds(replica).mean
