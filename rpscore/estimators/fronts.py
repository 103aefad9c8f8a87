"""The speed of a front that invades the unstable state from a local perturbation."""

import numpy as np

from rpscore.estimators.phase import complex_field
from rpscore.estimators.recording import Replica, Unmeasurable

_LEVEL = 0.1  # of the wake's amplitude
_BALL = {1: 2, 2: np.pi, 3: 4 * np.pi / 3}


def front_speed(replica: Replica) -> float:
    """The slope in time of the radius of the ball that is as large as the invaded region."""
    late = replica.late
    if len(late) < 4:
        raise Unmeasurable("too few frames: 4 or more must lie in the second half of the run")
    level, radii = _LEVEL * np.abs(complex_field(replica, replica.last)).max(), []
    for index in late:
        amplitude = np.abs(complex_field(replica, index))
        if any(amplitude.take([0, -1], axis).max() > level for axis in range(amplitude.ndim)):
            raise Unmeasurable("no front is clear of the edges: start from `local`, and stop before it gets there")
        invaded = np.clip(amplitude / (level or 1) - 0.5, 0, 1).mean()  # a soft edge resolves fractions of a cell
        radii.append((invaded / _BALL[amplitude.ndim]) ** (1 / amplitude.ndim))
    if min(radii) == 0 or (radii[-1] - radii[0]) * len(amplitude) < 2:
        raise Unmeasurable("no front advances through the frames")
    return float(np.polyfit(replica.recording.times[late], radii, 1)[0])
