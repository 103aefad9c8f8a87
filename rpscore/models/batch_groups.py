"""Batches of several points that one engine simulates together."""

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
from rpscore.models.twins import WithTwin

_MOST_RECORDED_BYTES = 2**28  # that a bundle holds in memory while it runs


@dataclass(frozen=True, eq=False)
class BatchGroup:
    """Most have one batch. Which batches share a bundle never changes their numbers."""

    batches: tuple[Batch, ...]

    @property
    def first(self) -> Batch:
        """It stands for all in their time, their replicas and their number of frames."""
        return self.batches[0]

    @cached_property
    def identity(self) -> str:
        """That of its batch, if it has only one."""
        return self._joined([batch.identity for batch in self.batches])

    @cached_property
    def lineage(self) -> str:
        """What it has in common with the same bundle when that runs for another time."""
        return self._joined([batch.lineage for batch in self.batches])

    @cached_property
    def sample_times(self) -> np.ndarray:
        """The times at which any of its batches is sampled."""
        distinct = {batch.record: batch for batch in self.batches}.values()
        return np.unique(np.concatenate([batch.sample_times for batch in distinct]))

    @staticmethod
    def _joined(names: list[str]) -> str:
        return names[0] if len(names) == 1 else fingerprint(names)

    @cached_property
    def cost(self) -> Cost:
        """The engine's."""
        point, alone = self.first.point, len(self.batches) == 1
        one = point.cost(self.first) if alone else point.batch_group_cost(list(self.batches))
        return one.times(2).plus(memory=2 * one.memory) if self.first.record.twin else one

    def engine(self, threads: int) -> Engine:
        """Start simulating."""
        engine = self._engine(threads)
        return WithTwin(engine, self._engine(threads)) if self.first.record.twin else engine

    def _engine(self, threads: int) -> Engine:
        if len(self.batches) == 1:
            return self.first.point.engine(self.first, threads)
        return self.first.point.batch_group_engine(list(self.batches), threads)


def grouped_batches(batches: Iterable[Batch]) -> list[BatchGroup]:
    """As few bundles as can hold these batches, which keep their order."""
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
            _recording(batch),
            batch.number,
            batch.replicas,
        )
        compatible_batches[key].append(batch)
        by_memory = _MOST_RECORDED_BYTES // _recorded_bytes(batch) or 1
        sizes[key] = min(sizes.get(key, by_memory), compatibility.most)
    for key, members in compatible_batches.items():
        starts = range(0, len(members), sizes[key])
        batch_groups += [BatchGroup(tuple(members[first : first + sizes[key]])) for first in starts]
    return batch_groups


def _recording(batch: Batch) -> Hashable:
    """Return what must be recorded alike in a bundle. The times of samples and frames may differ.

    All lanes are counted at each sample, so only even grids that lie within one another are mixed:
    those whose spacings differ by a power of two.
    """
    record = batch.record
    spacing = record.sample_interval or batch.point.time / record.samples
    return record.frames, record.until_extinct, record.twin, math.frexp(spacing)[0]


def _recorded_bytes(batch: Batch) -> int:
    """A last frame does not count, since it is taken from each batch in turn."""
    return batch.series_bytes + (batch.frames_bytes if batch.record.frames > 1 else 0)
