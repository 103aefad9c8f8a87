"""Plans a simulation that goes on from where an earlier run stopped, as `start=run` asks."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import xarray as xr

from rpscore.errors import ConfigError
from rpscore.stepping.inherited_keys import inherited_keys
from rpscore.stepping.origin import Origin
from rpscore.stepping.point_keys import PointKeys, spelt_keys
from rpscore.store.run_dataset import HasRun, run_in
from rpscore.sweep.batches import UsedBatch
from rpscore.sweep.rows import Row


def keys_and_origin(given: Mapping[str, Any]) -> tuple[PointKeys, Origin | None]:
    """Check the keys of a simulation. If `start` is a run, add its keys and find its end."""
    typed = spelt_keys(given)
    if not isinstance(typed.get("start"), xr.Dataset | HasRun):
        return PointKeys.of(typed), None
    origin = Origin.of(run_in(typed.pop("start")))
    keys, replicas = inherited_keys(origin, typed), len(origin.states)
    earlier, species = tuple(origin.last.attrs["game"]["species"]), keys.values["game"].species
    if len(species) != len(earlier):
        raise ConfigError(f"game: it has {len(species)} species, and the run has {len(earlier)}")
    if species != earlier and set(species) == set(earlier):
        raise ConfigError(f"game: list its species in the run's order, {', '.join(earlier)}")
    if replicas not in (1, keys.values["replicas"]):
        raise ConfigError(
            f"replicas: each of the run's {replicas} replicas goes on. Select those that you want,"
            " or one alone to start any number from"
        )
    return keys, origin


def planned_row(keys: PointKeys, seed: int, origin: Origin | None, **options: Any) -> Row:
    """Return the row of a point, whose batches resume from the `origin` if there is one."""
    if not origin:
        return keys.row(seed, **options)
    row = _resuming(keys.row(seed, resumed=origin.start, **options), keys, origin)
    if _keeps_disorder_apart(row):
        return row
    scalar = keys.updated(layout="scalar").row_without_warnings(seed, resumed=origin.start)
    return _resuming(scalar, keys, origin)


def _resuming(row: Row, keys: PointKeys, origin: Origin) -> Row:
    """Give each batch of a row the states of its replicas. One state alone serves them all.

    Unless the keys say otherwise, the same species are watched for extinction as before.
    """
    resumption, record = origin.resumption(row.point), row.batches[0].record
    record = record if keys.checked.watch else replace(record, watched=origin.watched)
    batches, done = [], 0
    for batch, used in row.used_batches:
        replicas = [replica % len(origin.states) for replica in range(done, done + used)]
        batch = replace(batch, record=record, replicas=used, resumption=resumption.of(replicas))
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
