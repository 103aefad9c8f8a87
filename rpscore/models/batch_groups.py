"""Batch groups: batches of several grid points that one engine simulates together."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rpscore._files import fingerprint
from rpscore.models.batch import Batch
from rpscore.models.cost import Cost
from rpscore.models.engine import Engine
from rpscore.models.twins import TwinnedEngine

_MAX_RECORDED_BYTES = 2**28  # what a batch group may hold in memory while it runs


@dataclass(frozen=True, eq=False)
class BatchGroup:
    """Batches that one engine simulates together. Most groups have only one.

    Which batches share a group never changes their numbers.
    """

    batches: tuple[Batch, ...]

    @property
    def first(self) -> Batch:
        """The first batch. All the others have the same time, replicas and number of frames."""
        return self.batches[0]

    @cached_property
    def identity(self) -> str:
        """A hash of the identities of this group's batches, or the identity of its only batch."""
        return self._combined_hash([batch.identity for batch in self.batches])

    @cached_property
    def lineage(self) -> str:
        """A hash of these batches that leaves out their duration.

        It finds the last state of a shorter run of the same batches, from which they can continue.
        """
        return self._combined_hash([batch.lineage for batch in self.batches])

    @cached_property
    def sample_times(self) -> np.ndarray:
        """The times at which the densities of any batch of this group are recorded."""
        distinct = {batch.record: batch for batch in self.batches}.values()
        return np.unique(np.concatenate([batch.sample_times for batch in distinct]))

    @staticmethod
    def _combined_hash(names: list[str]) -> str:
        """Combine the hashes of several batches into one. A single hash stays as it is."""
        return names[0] if len(names) == 1 else fingerprint(names)

    @cached_property
    def cost(self) -> Cost:
        """The time and memory that simulating this group takes, with any twins of its replicas."""
        point, alone = self.first.point, len(self.batches) == 1
        cost = point.cost(self.first) if alone else point.batch_group_cost(list(self.batches))
        return cost.times(2).plus(memory=2 * cost.memory) if self.first.record.twin else cost

    def engine(self, threads: int) -> Engine:
        """Return an engine that is ready to simulate this group, with any twins, from time 0."""
        engine = self._engine(threads)
        return TwinnedEngine(engine, self._engine(threads)) if self.first.record.twin else engine

    def _engine(self, threads: int) -> Engine:
        """Ask the model for an engine that simulates all of this group's batches together."""
        if len(self.batches) == 1:
            return self.first.point.engine(self.first, threads)
        return self.first.point.batch_group_engine(list(self.batches), threads)


def grouped_batches(batches: Iterable[Batch]) -> list[BatchGroup]:
    """Gather batches into as few groups as can each be simulated by one engine.

    Within a group, the batches keep their order.
    """
    compatible_batches: dict[Hashable, list[Batch]] = defaultdict(list)
    sizes: dict[Hashable, int] = {}
    batch_groups = []
    for batch in batches:
        if (compatibility := batch.point.compatibility(batch)) is None:
            batch_groups.append(BatchGroup((batch,)))
            continue
        key: Hashable = (
            batch.point.name,
            compatibility.shared,
            batch.point.time,
            _recording_key(batch),
            batch.number,
            batch.replicas,
        )
        compatible_batches[key].append(batch)
        by_memory = _MAX_RECORDED_BYTES // _recorded_bytes(batch) or 1
        sizes[key] = min(sizes.get(key, by_memory), compatibility.most)
    for key, members in compatible_batches.items():
        starts = range(0, len(members), sizes[key])
        batch_groups += [BatchGroup(tuple(members[first : first + sizes[key]])) for first in starts]
    return batch_groups


def _recording_key(batch: Batch) -> Hashable:
    """Return the settings for recording that all batches must share to be simulated together.

    The times of samples and frames may differ. But all replicas of a group are counted at each
    sample, so only even grids that lie within one another are mixed: those whose spacings differ by
    a power of two.
    """
    record = batch.record
    spacing = record.sample_interval or batch.point.time / record.samples
    return record.frames, record.until_extinct, record.twin, math.frexp(spacing)[0]


def _recorded_bytes(batch: Batch) -> int:
    """Return the bytes that a batch's records hold in memory while its group is simulated.

    A single frame at the end does not count, since it is taken from each batch in turn.
    """
    return batch.series_bytes + (batch.frames_bytes if batch.record.frames > 1 else 0)
