"""Lets a simulation go on from where an earlier run stopped, as `start=run` asks."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from rpscore._files import fingerprint
from rpscore._random import seeded
from rpscore.errors import ConfigError
from rpscore.measurements.selections import as_stored
from rpscore.models import MODELS
from rpscore.models.point import ModelPoint, Trait
from rpscore.models.resumption import Resumption
from rpscore.models.switch_times import SCHEDULE_PHASE
from rpscore.spaces.site_values import HashedArray
from rpscore.spaces.space import NO_SPACE, Space
from rpscore.spaces.stored_spaces import DRAW, DRAW_OF_REPLICA, replica_space, stored_space
from rpscore.starts.kinds.resumed import ResumedStart
from rpscore.stepping.point_keys import PointKeys, spelt_keys
from rpscore.stepping.run_keys import inherited_keys
from rpscore.store.run_dataset import HasRun, as_run, run_in
from rpscore.sweep.batches import UsedBatch
from rpscore.sweep.rows import Row

_SPACE_AXES = "z", "y", "x", "node"


@dataclass(frozen=True)
class Origin:
    """Where an earlier run stopped."""

    last: xr.Dataset  # the run, at only its last time
    states: np.ndarray  # each replica's frame, or in a model without space its densities
    time: float
    restarts_schedules: bool  # The user has given new ones, which begin at the new time 0.

    @classmethod
    def of(cls, run: xr.Dataset, restarts_schedules: bool) -> "Origin":
        """Read the last frame of each replica of a run, or refuse a run that has not kept it."""
        if "parameters" not in run.attrs or "game" not in run.attrs:
            raise ConfigError("start: this Dataset is not a run of rpscore: give an array instead")
        run = as_stored(as_run(run))
        has_space = Trait.SPACE in MODELS[run.attrs["parameters"]["model"]].traits
        last = run.isel(time=-1, frame=-1, missing_dims="ignore")
        name = next((name for name in ("state", "field") if name in run), None)
        if name or not has_space:
            states, time = last[name or "density"].values, float(last["frame" if name else "time"])
        elif "preview" in run and run["replica"].values.tolist() == [0]:
            states, time = run["preview"].values[None], run.attrs["ended_at"]
        else:
            raise ConfigError("start: the run kept no frame to go on from. It needs `frames: 1`")
        if not np.isfinite(states).all():
            raise ConfigError(
                "start: the run stopped replicas when they lost a species, and kept no state of"
                " them. Give it `samples`, so that it runs to its end"
            )
        return cls(last, states, time, restarts_schedules)

    def space_of(self, replica: int) -> Space:
        """Return a replica's space as the run has stored it, without any maps."""
        shape = tuple(self.last.sizes[axis] for axis in _SPACE_AXES if axis in self.last.dims)
        space = stored_space(self.last.attrs, shape) if shape else NO_SPACE
        return replica_space(space, self.last, replica)

    @property
    def start(self) -> ResumedStart:
        """The start that stands for these states, whose hash gives the new run fresh noise."""
        attrs, species = self.last.attrs, len(self.last.attrs["game"]["species"])
        digest = hashlib.sha256(self.states.tobytes()).hexdigest()
        origin = fingerprint([digest, self.time, attrs["seed"], attrs["parameters"]["start"]])
        schedules = attrs["game"].get("schedules")
        earlier = schedules[0].get("elapsed", 0.0) if schedules else 0.0
        elapsed = 0.0 if self.restarts_schedules else earlier + self.time
        if Trait.DENSITIES not in MODELS[attrs["parameters"]["model"]].traits:
            return ResumedStart(origin=origin, elapsed=elapsed)
        if self.states.dtype.kind in "iu":
            means = np.bincount(self.states.ravel(), minlength=species + 1)[1:] / self.states.size
        else:
            means = np.moveaxis(self.states, 1, 0).reshape(species, -1).mean(1, float)
        space = self.space_of(0)
        means *= space.sites / (space.sites - space.removed_sites)
        means /= means.sum() if means.sum() > 1 - 1e-6 else 1
        return ResumedStart(densities=tuple(means.tolist()), origin=origin, elapsed=elapsed)

    def resumption(self, point: ModelPoint) -> Resumption:
        """Return the replicas' states and disorder for a new point, which must have their shape."""
        shape = point.frame_format.shape if point.space.dim else (len(point.components),)
        if self.states.shape[1:] != shape:
            raise ConfigError(
                f"start: the run has states of the shape {self.states.shape[1:]}, and these keys"
                f" need {shape}"
            )
        replicas, last = range(len(self.states)), self.last
        draws = (
            last[DRAW_OF_REPLICA].values.tolist()
            if DRAW_OF_REPLICA in last
            else [0] * len(replicas)
        )
        fresh = point.drawn_space(seeded(0))
        by_draw = {
            draw: self._with_disorder(fresh, draws.index(draw), point) for draw in set(draws)
        }
        has_phases = SCHEDULE_PHASE in last and not self.restarts_schedules
        return Resumption(
            states=self.states,
            spaces=[by_draw[draw] for draw in draws],
            phases=last[SCHEDULE_PHASE].values if has_phases else np.zeros(len(replicas), int),
            log_densities=last["log_density"].values if "log_density" in last else None,
        )

    def _with_disorder(self, fresh: Space, replica: int, point: ModelPoint) -> Space:
        """Replace the disorder of a newly drawn space by that in which a replica has lived."""
        stored, last = self.space_of(replica), self.last
        is_drawn = isinstance(point.space.removed, float)
        is_alike = (stored.capacity, stored.removed_sites) == (fresh.capacity, fresh.removed_sites)
        if not is_alike or (not is_drawn and not np.array_equal(stored.kept, fresh.kept)):
            raise ConfigError("start: `capacity` and `removed` must stay as they were in the run")
        changes: dict[str, Any] = {"removed": stored.removed}
        if point.space.rewired:
            if point.space.rewired != last.attrs["parameters"].get("rewired"):
                raise ConfigError("start: `rewired` must stay as it was in the run")
            changes["graph"] = stored.graph
        maps = dict(fresh.maps)
        for name in point.random_maps:
            if (values := last.get(f"map_{name}")) is not None and DRAW in values.dims:
                maps[name] = HashedArray.of(values.values[last[DRAW_OF_REPLICA].values[replica]])
            elif name in last.attrs["space"].get("maps", ()):
                raise ConfigError(
                    f"start: the run did not keep its map {name}. It needs `frames: 1`"
                )
        return replace(fresh, maps=tuple(maps.items()), **changes)


def keys_and_origin(given: Mapping[str, Any]) -> tuple[PointKeys, Origin | None]:
    """Check the keys of a simulation. If `start` is a run, add its keys and find its end."""
    keys = spelt_keys(given)
    if not isinstance(keys.get("start"), xr.Dataset | HasRun):
        return PointKeys.of(keys), None
    run = run_in(keys.pop("start"))
    origin = Origin.of(run, restarts_schedules="schedules" in keys)
    replicas, parameters = len(origin.states), origin.last.attrs["parameters"]
    inherited = {"replicas": replicas}
    if replicas > 1 and parameters.get("layout"):  # Replicas that shared events go on doing so.
        inherited |= {"streams": parameters["streams"]} if parameters["streams"] else {}
    as_read = origin.last.copy()
    as_read.encoding = run.encoding
    point_keys = PointKeys.of(inherited | inherited_keys(as_read, origin.space_of(0), keys))
    species, new_species = origin.last.attrs["game"]["species"], point_keys.values["game"].species
    if len(species) != len(new_species):
        raise ConfigError(
            f"game: it has {len(new_species)} species, and the run has {len(species)}"
        )
    if replicas not in (1, point_keys.values["replicas"]):
        raise ConfigError(
            f"replicas: each of the run's {replicas} replicas goes on. Select those that you want,"
            " or one alone to start any number from"
        )
    return point_keys, origin


def planned_row(keys: PointKeys, seed: int, origin: Origin | None, **options: Any) -> Row:
    """Return the row of a point, whose batches resume from the `origin` if there is one."""
    if not origin:
        return keys.row(seed, **options)
    row = keys.row(seed, resumed=origin.start, **options)
    resumption = origin.resumption(row.point)
    if not _keeps_disorder_apart(resumed := _resuming(row, resumption)):
        scalar = keys.updated(layout="scalar").row_without_warnings(seed, resumed=origin.start)
        return _resuming(scalar, resumption)
    return resumed


def _resuming(row: Row, resumption: Resumption) -> Row:
    """Give each batch of a row the states of its replicas. One state alone serves them all."""
    batches, done = [], 0
    for batch, used in row.used_batches:
        replicas = [replica % len(resumption.states) for replica in range(done, done + used)]
        batch = replace(batch, replicas=used, resumption=resumption.of(replicas))
        batches.append(UsedBatch(batch, used))
        done += used
    return row.with_batches(tuple(batches))


def _keeps_disorder_apart(row: Row) -> bool:
    """Whether replicas share a stream of events only if they have the same disorder."""
    for batch in row.batches:
        assert batch.resumption
        streams = batch.point.streams_of(batch.replicas)
        disorder = list(zip(batch.resumption.spaces, batch.resumption.phases.tolist(), strict=True))
        if any(entry != disorder[replica % streams] for replica, entry in enumerate(disorder)):
            return False
    return True
