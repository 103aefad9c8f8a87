"""A whole config, checked and expanded into sweeps, runs and jobs. It depends on nothing in the results folder."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from rpscore._files import fingerprint, source_fingerprint
from rpscore.errors import ConfigError
from rpscore.model.point import Batch
from rpscore.store.folder import Folder
from rpscore.sweep.batches import MAX_RUNS
from rpscore.sweep.cost import PROCESS_BYTES, PROCESS_SECONDS, BatchCost, batch_cost
from rpscore.sweep.grid import Sweep, count_points, expand
from rpscore.sweep.schema import ConfigKeys, validated
from rpscore.sweep.values import MAX_POINTS

_ALBUM = 4


@dataclass
class Run:
    batch: Batch
    parameters: dict[str, Any]
    title: str
    cost: BatchCost
    used: int = 0  # the most replicas that a sweep takes from it


@dataclass(frozen=True)
class Job:
    """Runs that one process simulates, and that another then measures."""

    runs: tuple[Run, ...]
    sweeps: tuple[str, ...]
    measure: tuple[str, ...]

    @cached_property
    def name(self) -> str:
        return fingerprint([run.batch.identity for run in self.runs])

    @cached_property
    def summary(self) -> str:
        """Names the measurements of this job by all that they depend on."""
        used = [run.used for run in self.runs]
        return fingerprint([self.name, used, self.measure, source_fingerprint("estimators")])

    @property
    def threads(self) -> int:
        return max(run.cost.threads for run in self.runs)

    def seconds(self, step: str) -> float:
        """CPU time to `simulate` or to `measure`."""
        return PROCESS_SECONDS + sum(getattr(run.cost, f"{step}_seconds") for run in self.runs)

    def memory(self, step: str) -> float:
        return PROCESS_BYTES + max(getattr(run.cost, f"{step}_bytes") for run in self.runs)


class Plan:
    def __init__(self, config: dict[str, Any], source: str = "") -> None:
        """`source` tells this config from others that write to the same folder."""
        self.config, self.source = config, source
        self.keys = validated(ConfigKeys, config)
        counts = {name: count_points(keys) for name, keys in self.keys.sweeps.items()}
        if (total := sum(counts.values())) > MAX_POINTS:
            largest = max(counts, key=counts.__getitem__)
            raise ConfigError(
                f"sweeps.{largest}: the config has {total:,} grid points, and the limit is {MAX_POINTS:,}"
            )
        self.folder = Folder(self.keys.results)
        self.sweeps: dict[str, Sweep] = {}
        self.runs: dict[str, Run] = {}
        users: dict[str, set[str]] = defaultdict(set)
        for name, keys in self.keys.sweeps.items():
            try:
                self.sweeps[name] = expand(name, keys, self.keys.seed)
                for identity in self._add_runs(self.sweeps[name]):
                    users[identity].add(name)
            except ConfigError as error:
                raise ConfigError(f"sweeps.{name}: {error}") from None

        # Only runs of the same sweeps share a job, so a failure holds back no other sweep.
        groups: dict[tuple[str, ...], list[Run]] = defaultdict(list)
        for identity in sorted(self.runs):
            groups[tuple(sorted(users[identity]))].append(self.runs[identity])
        jobs = [
            Job(tuple(runs), names, tuple(sorted({m for name in names for m in self.sweeps[name].measure})))
            for names, group in groups.items()
            for runs in _share(group, self.keys.job_seconds)
        ]
        self.jobs = {job.name: job for job in jobs}
        self.summaries = {job.summary: job for job in jobs}

    def _add_runs(self, sweep: Sweep) -> Iterator[str]:
        for row in sweep.rows:
            for batch, used in zip(row.batches, row.used, strict=True):
                if batch.identity not in self.runs:
                    cost = batch_cost(batch)
                    if (needed := max(cost.simulate_bytes, cost.measure_bytes) / 1e9) > self.keys.max_memory_gb:
                        raise ConfigError(
                            f"a job for {sweep.title(row)} would need {needed:,.1f} GB of memory, and the limit is"
                            f" {self.keys.max_memory_gb:g} GB. Lower L, grid or frames, or raise max_memory_gb"
                        )
                    title = sweep.title(row) + (f", batch {batch.number}" if len(row.batches) > 1 else "")
                    self.runs[batch.identity] = Run(batch, row.parameters, title, cost)
                run = self.runs[batch.identity]
                run.used = max(run.used, used)
                yield batch.identity
            if len(self.runs) > MAX_RUNS:
                raise ConfigError(f"the config needs more than the limit of {MAX_RUNS:,} runs")

    @cached_property
    def albums(self) -> dict[str, list[str]]:
        """The sweeps that each drawing job serves, under the name of its first. Many sweeps share, to start up less."""
        names, size = sorted(self.sweeps), _ALBUM if len(self.sweeps) > _ALBUM else 1
        return {names[first]: names[first : first + size] for first in range(0, len(names), size)}

    def jobs_of(self, sweep: str) -> list[Job]:
        return [job for job in self.jobs.values() if sweep in job.sweeps]


def _share(runs: list[Run], seconds: float, bit: int = 0) -> Iterator[list[Run]]:
    """Halve by the bits of the identities until each part is cheap. A new run then disturbs only its own job."""
    total = math.fsum(run.cost.simulate_seconds + run.cost.measure_seconds for run in runs)
    if len(runs) == 1 or (runs and total <= seconds):
        yield runs
    elif runs:
        for value in (0, 1):
            yield from _share(
                [run for run in runs if int(run.batch.identity, 16) >> bit & 1 == value], seconds, bit + 1
            )
