"""Reads where an earlier run stopped: its replicas' states, their disorder and their schedules."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from rpscore._files import fingerprint
from rpscore._random import seeded
from rpscore.errors import ConfigError
from rpscore.games.schedules import Schedule, Timeline, matching_schedules
from rpscore.measurements.selections import as_stored
from rpscore.models import MODELS
from rpscore.models.point import ModelPoint, Trait
from rpscore.models.resumption import Resumption
from rpscore.models.switch_times import SCHEDULE_PHASE
from rpscore.spaces.site_values import HashedArray
from rpscore.spaces.space import NO_SPACE, SPACE_AXES, Space
from rpscore.spaces.stored_spaces import DRAW, DRAW_OF_REPLICA, replica_space, stored_space
from rpscore.starts.kinds.resumed import ResumedStart
from rpscore.stepping.point_keys import PointKeys
from rpscore.stepping.remembered_keys import remembered_keys
from rpscore.stepping.stored_keys import map_names
from rpscore.store.run_dataset import as_run
from rpscore.sweep.point_space import map_of


@dataclass(frozen=True)
class Origin:
    """Where an earlier run stopped."""

    run: xr.Dataset  # as it was given
    keys: PointKeys | None  # those of the run, unless it was stored
    last: xr.Dataset  # the run, at only its last time
    states: np.ndarray  # each replica's frame, or in a model without space its densities
    time: float

    @classmethod
    def of(cls, given: xr.Dataset) -> "Origin":
        """Read the last frame of each replica of a run, or refuse a run that has not kept it."""
        if "parameters" not in given.attrs or "game" not in given.attrs:
            raise ConfigError("start: this Dataset is not a run of rpscore: give an array instead")
        run = as_stored(as_run(given))
        has_space = Trait.SPACE in MODELS[run.attrs["parameters"]["model"]].traits
        last = run.isel(time=-1, frame=-1, missing_dims="ignore")
        name = next((name for name in ("state", "field") if name in run), None)
        if name or not has_space:
            states, time = last[name or "density"].values, float(last["frame" if name else "time"])
        elif "preview" in run and run["replica"].values.tolist() == [0]:
            states, time = run["preview"].values[None], run.attrs["ended_at"]
        else:
            raise ConfigError(
                "start: the run kept no frame of each replica. Simulate it with `frames: 1`"
                + ", or go on from the picture of its first, run.isel(replica=0)"
                * ("preview" in run)
            )
        if not np.isfinite(states).all():
            raise ConfigError(
                "start: the run stopped replicas when they lost a species, and kept no state of"
                " them. Give it `samples`, so that it runs to its end"
            )
        return cls(given, remembered_keys(given), last, states, time)

    def space_of(self, replica: int) -> Space:
        """Return a replica's space as the run has stored it, without any maps."""
        shape = tuple(self.last.sizes[axis] for axis in SPACE_AXES if axis in self.last.dims)
        space = stored_space(self.last.attrs, shape) if shape else NO_SPACE
        return replica_space(space, self.last, replica)

    @property
    def watched(self) -> tuple[int, ...] | None:
        """The states whose loss counted as an extinction, or None if that was every species."""
        game = self.last.attrs["game"]
        states = [game["species"].index(name) + 1 for name in game.get("watched", game["species"])]
        return None if len(states) == len(game["species"]) else tuple(states)

    @cached_property
    def start(self) -> ResumedStart:
        """The start that stands for these states, whose hash gives the new run fresh noise."""
        attrs, digest = self.last.attrs, hashlib.sha256(self.states.tobytes()).hexdigest()
        return ResumedStart(
            densities=self._mean_densities(),
            origin=fingerprint([digest, self.time, attrs["seed"], attrs["parameters"]["start"]]),
            schedules=tuple(schedule.after(self.time) for schedule in self._schedules),
        )

    def _mean_densities(self) -> tuple[float, ...] | None:
        """Return each species' density over all replicas, or None for a complex amplitude."""
        attrs, space = self.last.attrs, self.space_of(0)
        if Trait.DENSITIES not in MODELS[attrs["parameters"]["model"]].traits:
            return None
        species = len(attrs["game"]["species"])
        if self.states.dtype.kind in "iu":
            means = np.bincount(self.states.ravel(), minlength=species + 1)[1:] / self.states.size
        else:
            means = np.moveaxis(self.states, 1, 0).reshape(species, -1).mean(1, float)
        means *= space.sites / (space.sites - space.removed_sites)
        return tuple((means / means.sum() if means.sum() > 1 - 1e-6 else means).tolist())

    @cached_property
    def _schedules(self) -> tuple[Schedule, ...]:
        """The run's schedules at its time 0. Its attributes leave out any that had no effect."""
        if entries := self.last.attrs["game"].get("schedules"):
            return tuple(
                Schedule(**entry | {"at": tuple(entry.get("at", ()))}) for entry in entries
            )
        return self.keys.schedules if self.keys else ()

    def _last_phases(self) -> np.ndarray:
        """Return the phase that each replica's random schedules had at the end of the run."""
        if SCHEDULE_PHASE in self.last:
            return self.last[SCHEDULE_PHASE].values
        if any(entry["rate"] for entry in self.last.attrs["game"].get("schedules", ())):
            raise ConfigError(
                "start: the run did not keep its schedules' phases. It needs `frames`"
            )
        # The schedules have had no effect on the states, so their steps can be drawn now.
        streams = self.last.attrs["parameters"]["streams"] or len(self.states)
        generators = (seeded([int(self.start.origin, 16), stream]) for stream in range(streams))
        timelines = (Timeline.of(self._schedules, self.time, random) for random in generators)
        return np.resize([timeline.phases[-1] for timeline in timelines], len(self.states))

    def _phases_for(self, schedules: tuple[Schedule, ...]) -> np.ndarray:
        """Return each replica's phase among these schedules, of which some may be the run's."""
        phases, matches = (
            np.zeros(len(self.states), int),
            matching_schedules(schedules, self._schedules),
        )
        if all(match is None or self._schedules[match].rate is None for match in matches):
            return phases
        values = np.unravel_index(self._last_phases(), [entry.values for entry in self._schedules])
        for schedule, match in zip(schedules, matches, strict=True):
            phases = phases * schedule.values + (0 if match is None else values[match])
        return phases

    def resumption(self, point: ModelPoint) -> Resumption:
        """Return the replicas' states and disorder for a new point, which must have their shape."""
        shape = point.frame_format.shape if point.space.dim else (len(point.components),)
        if self.states.shape[1:] != shape:
            raise ConfigError(
                f"start: the run has states of the shape {self.states.shape[1:]}, and these keys"
                f" need {shape}"
            )
        last, fresh = self.last, point.drawn_space(seeded(0))
        draws = last[DRAW_OF_REPLICA].values.tolist() if DRAW_OF_REPLICA in last else [0]
        by_draw = {draw: self._with_disorder(fresh, draws.index(draw), point) for draw in {*draws}}
        return Resumption(
            states=self.states,
            spaces=[by_draw[draws[replica % len(draws)]] for replica in range(len(self.states))],
            phases=self._phases_for(point.game.schedules),
            log_densities=last["log_density"].values if "log_density" in last else None,
        )

    def _with_disorder(self, fresh: Space, replica: int, point: ModelPoint) -> Space:
        """Replace the disorder of a newly drawn space by that in which a replica has lived."""
        stored, is_drawn = self.space_of(replica), isinstance(point.space.removed, float)
        is_alike = (stored.capacity, stored.removed_sites) == (fresh.capacity, fresh.removed_sites)
        if not is_alike or (not is_drawn and not np.array_equal(stored.kept, fresh.kept)):
            raise ConfigError("start: `capacity` and `removed` must stay as they were in the run")
        changes: dict[str, Any] = {"removed": stored.removed}
        if point.space.rewired:
            if point.space.rewired != self.last.attrs["parameters"].get("rewired"):
                raise ConfigError("start: `rewired` must stay as it was in the run")
            changes["graph"] = stored.graph
        maps = dict(fresh.maps)
        for name, distribution in point.random_maps.items():
            if f"map_{name}" in self.last or name in map_names(self.last):
                values, (lowest, highest) = self._drawn_map(name, replica), distribution.probes(2)
                is_same = not self.keys or map_of(self.keys.values, name) == distribution
                if not (is_same and lowest <= values.min() and values.max() <= highest):
                    raise ConfigError(
                        f"maps: {name} must stay as it was in the run, whose values are kept. To"
                        " draw another map, give it another name"
                    )
                maps[name] = HashedArray.of(values)
        return replace(fresh, maps=tuple(maps.items()), **changes)

    def _drawn_map(self, name: str, replica: int) -> np.ndarray:
        """Return the values of a random map that were drawn for one replica."""
        values = self.last.get(f"map_{name}")
        if values is None or DRAW not in values.dims:
            raise ConfigError(f"start: the run kept no drawn map {name}. It needs `frames: 1`")
        return values.values[self.last[DRAW_OF_REPLICA].values[replica]]
