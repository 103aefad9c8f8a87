"""Shares runs among jobs."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from rpscore._files import PHYSICS, fingerprint, source_fingerprint
from rpscore.measurements.user_functions import Asked, measurement_of
from rpscore.models.batch import Batch
from rpscore.models.batch_groups import BatchGroup, grouped_batches
from rpscore.models.cost import Cost
from rpscore.store.packs import MOST_RUN_BYTES
from rpscore.sweep.calibration import Calibration
from rpscore.sweep.cost import (
    DRAWING_BYTES,
    PROCESS_BYTES,
    RUN_BYTES,
    SAMPLES_COPIES,
    measuring_cost,
    samples_bytes,
    simulating_cost,
)
from rpscore.sweep.rows import MeasureSettings

_WORTH_PACKING = 64  # small runs in one job


@dataclass
class Run:
    """A batch as the plan sees it. One store holds it, however many sweeps use it."""

    batch: Batch
    parameters: dict[str, Any]
    title: str
    used: int = 0  # the most replicas that a sweep takes from it
    sweeps: set[str] = field(default_factory=set)
    all_measure_settings: list[MeasureSettings] = field(
        default_factory=list
    )  # one for each way its sweeps have


def title_of(runs: Sequence[Run]) -> str:
    """Names some runs in a message."""
    return runs[0].title + (f", and {len(runs) - 1} more" if len(runs) > 1 else "")


def fits_a_pack(batch: Batch) -> bool:
    """Whether its store is small."""
    return batch.series_bytes + (batch.frames_bytes or batch.point.space.sites) <= MOST_RUN_BYTES


@dataclass(frozen=True)
class Job:
    """Runs that are measured in one process. To suit the cores, several may simulate them."""

    runs: tuple[Run, ...]
    batch_groups: tuple[BatchGroup, ...]
    sweeps: tuple[str, ...]
    measure: tuple[Asked, ...]

    @cached_property
    def name(self) -> str:
        """Names the job by its runs."""
        return fingerprint(sorted(run.batch.identity for run in self.runs))

    @cached_property
    def samples_name(self) -> str:
        """Names the job's measurements by all that they depend on."""
        used = sorted(
            (run.batch.identity, run.used, repr(run.all_measure_settings)) for run in self.runs
        )
        keys = [measurement_of(own).key for own in self.measure]
        return fingerprint([used, keys, source_fingerprint("measurements", *PHYSICS)])

    @property
    def title(self) -> str:
        """Names the job in a message."""
        return title_of(self.runs)

    @cached_property
    def uses_packs(self) -> bool:
        """Whether it has so many small runs that they share files."""
        return sum(fits_a_pack(run.batch) for run in self.runs) >= _WORTH_PACKING

    def batch_groups_left(self, stored: Container[str]) -> list[BatchGroup]:
        """Whole bundles stay as they are, since checkpoints and last states go by them."""
        whole, strays = [], []
        for batch_group in self.batch_groups:
            missing = [batch for batch in batch_group.batches if batch.identity not in stored]
            if len(missing) == len(batch_group.batches):
                whole.append(batch_group)
            else:
                strays += missing
        return whole + grouped_batches(strays)

    def cut(self, stored: Container[str], seconds: float) -> list["Job"]:
        """Cut the runs that are not stored into jobs of about `seconds`, or of one bundle."""
        runs = {run.batch.identity: run for run in self.runs}
        parts = _cheap_parts(self.batch_groups_left(stored), seconds)
        return [
            replace(self, runs=_runs_of(part, runs), batch_groups=tuple(part)) for part in parts
        ]

    def simulating(self, calibration: Calibration) -> Cost:
        """Return the cost of simulating the runs."""
        return self._in_one_process(list(map(calibration.of_simulating, self.batch_groups)))

    def measuring(self, calibration: Calibration) -> Cost:
        """Return the cost of measuring the runs."""
        cost = self._in_one_process([measuring_cost(run.batch) for run in self.runs])
        for_each_replica = sum(measurement_of(own).seconds for own in self.measure)
        replicas = sum(run.used for run in self.runs)
        return calibration.of(cost.plus(for_each_replica * replicas, self.samples_memory))

    @cached_property
    def samples_memory(self) -> float:
        """The bytes that a process needs for all the job's samples, and for their axes."""
        measurements = [measurement_of(own) for own in self.measure]
        return SAMPLES_COPIES * sum(
            len(run.all_measure_settings)
            * samples_bytes(run.batch, own)
            * (run.used + 1)
            / run.batch.replicas
            for run in self.runs
            for own in measurements
        )

    def _in_one_process(self, costs: list[Cost]) -> Cost:
        return Cost.in_turn(costs).plus(memory=PROCESS_BYTES + RUN_BYTES * len(self.runs))


def presenting_memory(jobs: Iterable[Job]) -> float:
    """A generous bound for a job that makes tables, figures or the report of these jobs' runs."""
    jobs = list(jobs)
    one_run = max(measuring_cost(run.batch).memory for job in jobs for run in job.runs)
    held = sum(RUN_BYTES * len(job.runs) + job.samples_memory for job in jobs)
    return DRAWING_BYTES + one_run + 1.5 * held


def jobs_for(
    runs: Mapping[str, Run], measure: Mapping[str, Sequence[Asked]], seconds: float
) -> Iterator[Job]:
    """Only runs of the same sweeps share a job, so a failure holds back no other sweep.

    `measure` has each sweep's measurements. Cheap bundles share a job up to about `seconds`.
    """
    by_sweeps: dict[tuple[str, ...], list[Batch]] = defaultdict(list)
    for run in runs.values():
        by_sweeps[tuple(sorted(run.sweeps))].append(run.batch)
    for sweeps, batches in by_sweeps.items():
        asked = {own for sweep in sweeps for own in measure[sweep]}
        names = tuple(sorted(asked, key=lambda own: measurement_of(own).key))
        for part in _cheap_parts(grouped_batches(batches), seconds):
            yield Job(_runs_of(part, runs), tuple(part), sweeps, names)


def _runs_of(batch_groups: list[BatchGroup], runs: Mapping[str, Run]) -> tuple[Run, ...]:
    return tuple(
        runs[batch.identity] for batch_group in batch_groups for batch in batch_group.batches
    )


def _cheap_parts(batch_groups: list[BatchGroup], seconds: float) -> Iterator[list[BatchGroup]]:
    """Halve the bundles by the bits of their identities, until each part takes at most `seconds`.

    A new bundle then disturbs only its own part.
    """
    costs = {
        batch_group: simulating_cost(batch_group).seconds
        + len(batch_group.batches) * measuring_cost(batch_group.first).seconds
        for batch_group in batch_groups
    }

    def parts_of(some: list[BatchGroup], bit: int) -> Iterator[list[BatchGroup]]:
        if len(some) == 1 or (some and math.fsum(map(costs.__getitem__, some)) <= seconds):
            yield some
        elif some:
            for value in (0, 1):
                half = [
                    batch_group
                    for batch_group in some
                    if int(batch_group.identity, 16) >> bit & 1 == value
                ]
                yield from parts_of(half, bit + 1)

    return parts_of(batch_groups, 0)
