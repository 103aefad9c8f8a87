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

JobName = tuple[str, str]  # the kind of its step, and the name
_SHORT_JOB = 3  # seconds. No job gets threads to make it shorter than this
_SHORT_CLUSTER_JOB = 600  # the same on a cluster, where a job with more cores queues for longer
_CLUSTER_THREADS = 8  # unless the user sets a limit. The nodes of any cluster have this many
# These multiples of the shortest conceivable wall time are tried as the length of the longest job.
_JOB_LENGTHS = 2, 1.7, 1.4, 1.2, 1, 0.7, 0.5, 0.25, 0.125
_WORTH_MORE_THREADS = 0.02  # the share of the wall time that they must save


@dataclass(frozen=True)
class Machine:
    """Where the jobs will run."""

    cores: int | None = 1  # None stands for a cluster, with cores for every job that is ready
    memory: float = math.inf  # bytes, for all jobs together
    thread_limit: int | None = None  # for one job
    calibration: Calibration = field(default_factory=Calibration)

    @property
    def most_threads(self) -> int:
        """The number of threads that one job can have."""
        limits = [limit for limit in (self.cores, self.thread_limit) if limit]
        return min(limits, default=_CLUSTER_THREADS)

    def bytes_to_book(self, needed: float) -> float:
        """Add a margin to a job's memory. A cluster kills a job that needs more than it has booked.

        There the job also has two processes of Snakemake beside it.
        """
        return 400e6 + 1.5 * needed if self.cores is None else 1.25 * needed


class Booking(NamedTuple):
    """What a job holds while it runs, and the jobs that it waits for."""

    seconds: float  # of wall time
    threads: int
    memory: float
    after: Sequence[JobName]


class Span(NamedTuple):
    """When a job starts and ends, in seconds from the start of the first job."""

    start: float
    end: float


class Schedule:
    """Plays jobs through as Snakemake's greedy scheduler runs them.

    Whenever a job ends, that starts the ready jobs of the highest priority which fit into the free
    cores and memory. Each job in `bookings` comes after those that it waits for.
    """

    def __init__(
        self,
        bookings: Mapping[JobName, Booking],
        machine: Machine,
        priorities: Mapping[JobName, float] | None = None,
    ) -> None:
        self.bookings, self._machine = bookings, machine
        self._followers: dict[JobName, list[JobName]] = defaultdict(list)
        for job, booking in bookings.items():
            for earlier in booking.after:
                self._followers[earlier].append(job)
        self.priorities = priorities or self._chain_seconds

    @cached_property
    def _chain_seconds(self) -> dict[JobName, float]:
        """For each job, the time of the longest chain of jobs that begins with it.

        Jobs that begin long chains go first, so that none is left to run alone at the end.
        """
        chains: dict[JobName, float] = {}
        for job in reversed(list(self.bookings)):
            later = (chains[follower] for follower in self._followers[job])
            chains[job] = self.bookings[job].seconds + max(later, default=0)
        return chains

    @cached_property
    def spans(self) -> dict[JobName, Span]:
        """When each job runs."""
        bookings, machine = self.bookings, self._machine
        jobs = sorted(bookings, key=lambda job: -self.priorities[job])
        ranks = {job: rank for rank, job in enumerate(jobs)}
        awaited = {job: len(booking.after) for job, booking in bookings.items()}
        ready = [ranks[job] for job in jobs if not awaited[job]]
        running: list[tuple[float, int]] = []
        spans, now, free_cores, free_memory = {}, 0.0, machine.cores or math.inf, machine.memory
        while ready or running:
            too_large = []
            while ready and free_cores:
                seconds, threads, memory, _ = bookings[jobs[rank := heapq.heappop(ready)]]
                if running and (threads > free_cores or memory > free_memory):
                    too_large.append(rank)
                    continue
                free_cores, free_memory = free_cores - threads, free_memory - memory
                spans[jobs[rank]] = Span(now, now + seconds)
                heapq.heappush(running, (now + seconds, rank))
            for rank in too_large:
                heapq.heappush(ready, rank)
            now, rank = heapq.heappop(running)
            free_cores += bookings[jobs[rank]].threads
            free_memory += bookings[jobs[rank]].memory
            for follower in self._followers[jobs[rank]]:
                awaited[follower] -= 1
                if not awaited[follower]:
                    heapq.heappush(ready, ranks[follower])
        return spans

    @property
    def seconds(self) -> float:
        """The wall time from the start of the first job to the end of the last."""
        return max((span.end for span in self.spans.values()), default=0.0)

    @property
    def core_seconds(self) -> float:
        """The time for which cores are booked, summed over the cores."""
        return sum(booking.seconds * booking.threads for booking in self.bookings.values())

    @property
    def peak_memory(self) -> float:
        """The most bytes that the jobs hold at one time."""
        changes = sorted(
            change
            for job, (start, end) in self.spans.items()
            for change in ((start, self.bookings[job].memory), (end, -self.bookings[job].memory))
        )
        held = peak = 0.0
        for _, change in changes:
            held += change
            peak = max(peak, held)
        return peak

    @property
    def bounding_job(self) -> JobName:
        """The longest job of the longest chain. Other jobs could only run beside that chain."""
        chain, choices = [], list(self.bookings)
        while choices:
            chain.append(max(choices, key=self._chain_seconds.__getitem__))
            choices = self._followers[chain[-1]]
        return max(chain, key=lambda job: self.bookings[job].seconds)


def fastest_schedule(
    costs: Mapping[JobName, Cost], after: Mapping[JobName, Sequence[JobName]], machine: Machine
) -> Schedule:
    """Give threads to the jobs that would otherwise keep the other cores waiting.

    Threads waste a little time, so the jobs are made shorter and shorter only while that helps.
    """

    def schedule_for(job_seconds: float) -> Schedule:
        bookings = {}
        for job, cost in costs.items():
            threads = cost.threads_for(machine.most_threads, job_seconds)
            while threads > 1 and machine.bytes_to_book(cost.memory_with(threads)) > machine.memory:
                threads -= 1
            memory = machine.bytes_to_book(cost.memory_with(threads))
            bookings[job] = Booking(cost.wall_seconds(threads), threads, memory, after[job])
        return Schedule(bookings, machine)

    if machine.cores is None:
        return schedule_for(_SHORT_CLUSTER_JOB)
    best = schedule_for(math.inf)
    even_share = sum(cost.seconds for cost in costs.values()) / machine.cores
    on_all_threads = (cost.wall_seconds(machine.most_threads) for cost in costs.values())
    shortest_wall_time = max([even_share, *on_all_threads])
    longest = max((cost.seconds for cost in costs.values() if cost.divisible), default=0)
    for length in _JOB_LENGTHS if machine.most_threads > 1 else ():
        job_seconds = max(length * shortest_wall_time, _SHORT_JOB)
        other = schedule_for(job_seconds) if job_seconds < longest else best
        if other.seconds < (1 - _WORTH_MORE_THREADS) * best.seconds:
            best = other
    return best
