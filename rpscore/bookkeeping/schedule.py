"""How many threads each job gets, which jobs go first, and when they will all be finished."""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from rpscore.models.cost import Cost
from rpscore.sweep.calibration import Calibration

JobName = tuple[str, str]  # the job's kind, such as "simulate", and its name
_SHORT_JOB = 3  # seconds. No job gets threads to make it shorter than this
_SHORT_CLUSTER_JOB = 600  # the same on a cluster, where a job with more cores queues for longer
_CLUSTER_THREADS = 8  # the default limit for one job. Any cluster's nodes have this many cores
# These multiples of the shortest conceivable wall time are tried as the length of the longest job.
_JOB_LENGTHS = 2, 1.7, 1.4, 1.2, 1, 0.7, 0.5, 0.25, 0.125
_WORTH_MORE_THREADS = 0.02  # the fraction of the wall time that more threads must save


@dataclass(frozen=True)
class Machine:
    """The cores, memory and speed of the computer or the cluster on which the jobs will run."""

    cores: int | None = 1  # None stands for a cluster, with cores for every job that is ready
    memory: float = math.inf  # bytes, for all jobs together
    thread_limit: int | None = None  # for one job
    calibration: Calibration = field(default_factory=Calibration)

    @property
    def max_threads(self) -> int:
        """The largest number of threads that one job can have."""
        limits = [limit for limit in (self.cores, self.thread_limit) if limit]
        return min(limits, default=_CLUSTER_THREADS)

    def bytes_to_reserve(self, needed: float) -> float:
        """Return the bytes to reserve for a job that is estimated to need `needed`, with a margin.

        The margin is larger on a cluster, which kills a job that exceeds its reservation. There the
        job also has two processes of Snakemake beside it.
        """
        return 400e6 + 1.5 * needed if self.cores is None else 1.25 * needed


class Reservation(NamedTuple):
    """The time, threads and memory that a job reserves, and the jobs that it waits for."""

    seconds: float  # wall time
    threads: int
    memory: float  # bytes
    after: Sequence[JobName]


class Span(NamedTuple):
    """When a job starts and ends, in seconds from the start of the first job."""

    start: float
    end: float


class JobSchedule:
    """Predicts when each job runs, by imitating Snakemake's greedy scheduler.

    Whenever a job ends, the scheduler starts the ready jobs of the highest priority that fit into
    the free cores and memory. Each job must be listed after those that it waits for.
    """

    def __init__(
        self,
        reservations: Mapping[JobName, Reservation],
        machine: Machine,
        priorities: Mapping[JobName, float] | None = None,
    ) -> None:
        """Note which jobs wait for which. By default, those that begin long chains go first."""
        self.reservations, self._machine = reservations, machine
        self._followers: dict[JobName, list[JobName]] = defaultdict(list)
        for job, reservation in reservations.items():
            for earlier in reservation.after:
                self._followers[earlier].append(job)
        self.priorities = priorities or self._chain_seconds

    @cached_property
    def _chain_seconds(self) -> dict[JobName, float]:
        """For each job, the time of the longest chain of jobs that begins with it.

        Jobs that begin long chains go first, so that none is left to run alone at the end.
        """
        chains: dict[JobName, float] = {}
        for job in reversed(list(self.reservations)):
            later = (chains[follower] for follower in self._followers[job])
            chains[job] = self.reservations[job].seconds + max(later, default=0)
        return chains

    @cached_property
    def spans(self) -> dict[JobName, Span]:
        """The predicted start and end of each job.

        Whenever a job ends, the jobs whose inputs are done start in order of priority, as far as
        they fit into the free cores and memory.
        """
        reservations, machine = self.reservations, self._machine
        jobs = sorted(reservations, key=lambda job: -self.priorities[job])
        ranks = {job: rank for rank, job in enumerate(jobs)}
        unfinished_inputs = {
            job: len(reservation.after) for job, reservation in reservations.items()
        }
        ready = [ranks[job] for job in jobs if not unfinished_inputs[job]]
        running: list[tuple[float, int]] = []
        spans, now, free_cores, free_memory = {}, 0.0, machine.cores or math.inf, machine.memory
        while ready or running:
            too_large = []
            while ready and free_cores:
                seconds, threads, memory, _ = reservations[jobs[rank := heapq.heappop(ready)]]
                if running and (threads > free_cores or memory > free_memory):
                    too_large.append(rank)
                    continue
                free_cores, free_memory = free_cores - threads, free_memory - memory
                spans[jobs[rank]] = Span(now, now + seconds)
                heapq.heappush(running, (now + seconds, rank))
            for rank in too_large:
                heapq.heappush(ready, rank)
            now, rank = heapq.heappop(running)
            free_cores += reservations[jobs[rank]].threads
            free_memory += reservations[jobs[rank]].memory
            for follower in self._followers[jobs[rank]]:
                unfinished_inputs[follower] -= 1
                if not unfinished_inputs[follower]:
                    heapq.heappush(ready, ranks[follower])
        return spans

    @property
    def seconds(self) -> float:
        """The wall time from the start of the first job to the end of the last."""
        return max((span.end for span in self.spans.values()), default=0.0)

    @property
    def core_seconds(self) -> float:
        """The time for which cores are reserved, summed over the cores."""
        return sum(
            reservation.seconds * reservation.threads for reservation in self.reservations.values()
        )

    @property
    def peak_memory(self) -> float:
        """The largest number of bytes that the running jobs reserve at any one time."""
        changes = sorted(
            change
            for job, (start, end) in self.spans.items()
            for change in (
                (start, self.reservations[job].memory),
                (end, -self.reservations[job].memory),
            )
        )
        held = peak = 0.0
        for _, change in changes:
            held += change
            peak = max(peak, held)
        return peak

    @property
    def bounding_job(self) -> JobName:
        """The job that does most to set the total wall time.

        It is the longest job in the longest chain of jobs that wait for one another.
        """
        chain, choices = [], list(self.reservations)
        while choices:
            chain.append(max(choices, key=self._chain_seconds.__getitem__))
            choices = self._followers[chain[-1]]
        return max(chain, key=lambda job: self.reservations[job].seconds)


def fastest_schedule(
    costs: Mapping[JobName, Cost], after: Mapping[JobName, Sequence[JobName]], machine: Machine
) -> JobSchedule:
    """Choose each job's threads so that all jobs finish soonest, and return that schedule.

    `after` lists the jobs that each job waits for. Long jobs get threads if they would keep the
    other cores waiting. Threads waste a little time, so more are given only while that helps.
    """

    def schedule_for(job_seconds: float) -> JobSchedule:
        """Give each job the threads to finish in about `job_seconds`, as far as memory allows."""
        reservations = {}
        for job, cost in costs.items():
            threads = cost.threads_for(machine.max_threads, job_seconds)
            while (
                threads > 1 and machine.bytes_to_reserve(cost.memory_with(threads)) > machine.memory
            ):
                threads -= 1
            memory = machine.bytes_to_reserve(cost.memory_with(threads))
            reservations[job] = Reservation(cost.wall_seconds(threads), threads, memory, after[job])
        return JobSchedule(reservations, machine)

    if machine.cores is None:
        return schedule_for(_SHORT_CLUSTER_JOB)
    best = schedule_for(math.inf)
    even_share = sum(cost.seconds for cost in costs.values()) / machine.cores
    on_all_threads = (cost.wall_seconds(machine.max_threads) for cost in costs.values())
    shortest_wall_time = max([even_share, *on_all_threads])
    longest = max((cost.seconds for cost in costs.values() if cost.divisible), default=0)
    for length in _JOB_LENGTHS if machine.max_threads > 1 else ():
        job_seconds = max(length * shortest_wall_time, _SHORT_JOB)
        candidate = schedule_for(job_seconds) if job_seconds < longest else best
        if candidate.seconds < (1 - _WORTH_MORE_THREADS) * best.seconds:
            best = candidate
    return best
