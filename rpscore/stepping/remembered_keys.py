"""Lets a run in memory carry the keys that it was simulated with, for `start=run`."""

from dataclasses import dataclass
from typing import Any

import xarray as xr

from rpscore.stepping.point_keys import PointKeys

_ENTRY = "rpscore_keys"  # of a Dataset's encoding, which selections keep and saving leaves out


@dataclass(frozen=True)
class _Remembered:
    """Holds a run's keys, which may contain functions. A run that is pickled forgets them."""

    keys: PointKeys | None = None

    def __deepcopy__(self, _: dict) -> "_Remembered":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


def remember_keys(run: xr.Dataset, keys: PointKeys) -> xr.Dataset:
    """Attach its keys to a run, and return the run. The key `points` would hide later changes."""
    run.encoding[_ENTRY] = _Remembered(None if keys.checked.points else keys)
    return run


def remembered_keys(run: xr.Dataset) -> PointKeys | None:
    """Return the keys that a run carries, or None if it has been stored since it was simulated."""
    return (run.encoding.get(_ENTRY) or _Remembered()).keys
