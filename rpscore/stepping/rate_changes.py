"""Builds a running simulation's point anew for other rates, such that nothing need be compiled."""

import math
from contextlib import suppress

from rpscore._files import fingerprint
from rpscore.errors import ConfigError, LayoutError
from rpscore.models.point import ModelPoint
from rpscore.starts.kinds.resumed import ResumedStart
from rpscore.stepping.point_keys import PointKeys
from rpscore.sweep.rows import Row

_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
_IN_PLACE_OF_ZERO = 0.01


class RateChanger:
    """Gives the row of one simulation for any rates, with the layout and grid that it began with.

    `template` is its point at rates that are neither zero nor equal by chance. Every later point
    runs on the template's kernel.
    """

    def __init__(self, keys: PointKeys, first: Row) -> None:
        self._first = first
        # These are the schedules at the time 0, which a game leaves out if they have no effect.
        self.schedules = first.point.game.schedules or keys.schedules
        self._is_layout_free = keys.checked.layout == "auto"  # type: ignore[attr-defined]
        self._kept_keys = first.point.kept_keys(first.replicas)
        self.template = self._generic_point(keys)

    def row(self, keys: PointKeys, time: float) -> Row:
        """Return the row for these keys from `time` on, or raise `ConfigError`.

        Each time gets random numbers of its own. Where `layout: auto` has chosen a layout that does
        not suit the new rates, the scalar one serves.
        """
        start = self._resumed_start(time)
        try:
            row = self._row(keys.updated(**self._kept_keys), start)
        except LayoutError:
            if not self._is_layout_free:
                raise
        else:
            if not (self._is_layout_free and row.point.needs_exact_layout):
                return row
        row = self._row(keys.updated(layout="scalar"), start)
        if row.point.is_disordered:  # The replicas of a stream will no longer share its switches.
            self._kept_keys = row.point.kept_keys(row.replicas)
        return row

    def _row(self, keys: PointKeys, start: ResumedStart) -> Row:
        """Check the keys, and return their row for a simulation that resumes."""
        return keys.row_without_warnings(self._first.point.seed, resumed=start)

    def _resumed_start(self, time: float) -> ResumedStart:
        """Return the start of the segment that begins at `time`."""
        first = self._first.point.start
        return ResumedStart(
            densities=first.densities,
            origin=fingerprint([first.description, time]),
            schedules=tuple(schedule.after(time) for schedule in self.schedules),
        )

    def _generic_point(self, keys: PointKeys) -> ModelPoint:
        """Return the point at rates near the present ones, but all different and none zero.

        A rate stays as it is where the model refuses another, as when `a - b` would be negative.
        """
        names = [name for name in keys.rates if name in (*keys.grid.rates, *keys.grid.parameters)]
        generic = {
            name: (keys.rates[name] or _IN_PLACE_OF_ZERO) * (1 - 0.1 * (k * _GOLDEN_RATIO % 1))
            for k, name in enumerate(names, 1)
        }
        keys, start = keys.updated(**self._kept_keys), self._resumed_start(0.0)
        with suppress(ConfigError):
            return self._row(keys.with_rates(generic), start).point
        point = self._row(keys, start).point
        for name, value in generic.items():
            with suppress(ConfigError):
                tried = keys.with_rates({name: value})
                point, keys = self._row(tried, start).point, tried
        return point
