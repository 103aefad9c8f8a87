"""The replay of jobs, against schedules worked out by hand and the rules that any must obey."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rpscore.bookkeeping.completion import Completion
from rpscore.bookkeeping.schedule import JobSchedule, Machine, Reservation, fastest_schedule
from rpscore.models.cost import Cost, Divisible
from rpscore.sweep.calibration import Calibration
from rpscore.sweep.plan import Plan
from tests.planning import plan_of

COSTLY_POINT = {"L": 400, "D": 4e-4, "time": "N", "replicas": 8192}
COSTLY_POINT |= {"measure": "extinction_probability"}


def test_the_job_that_begins_the_longest_chain_goes_first():
    seconds = {"a": 3, "b": 3, "c": 1, "after c": 5}
    reservations = {
        job: Reservation(time, 1, 0, ["c"] * (job == "after c")) for job, time in seconds.items()
    }
    schedule = JobSchedule(reservations, Machine(cores=2))
    assert schedule.spans == {"c": (0, 1), "a": (0, 3), "after c": (1, 6), "b": (3, 6)}
    assert schedule.bounding_job == "after c"


def test_four_jobs_of_16_gb_on_23_gb_run_in_turn_beside_a_small_one():
    reservations = {job: Reservation(10, 1, 16e9, []) for job in "abcd"} | {
        "e": Reservation(5, 1, 1e9, [])
    }
    schedule = JobSchedule(reservations, Machine(cores=32, memory=23e9))
    assert (schedule.seconds, schedule.peak_memory, schedule.spans["e"]) == (40, 17e9, (0, 5))


@given(
    st.lists(
        st.tuples(*(st.integers(1, most) for most in (20, 4, 10, 12))), min_size=1, max_size=12
    )
)
def test_no_schedule_overbooks_or_starts_a_job_before_its_inputs(jobs):
    reservations = {
        job: Reservation(seconds, threads, memory, [job - back] if back <= job else [])
        for job, (seconds, threads, memory, back) in enumerate(jobs)
    }
    spans = JobSchedule(reservations, Machine(cores=4, memory=10)).spans
    for job, (start, end) in spans.items():
        assert end - start == reservations[job].seconds
        assert all(spans[earlier].end <= start for earlier in reservations[job].after)
        running = [
            reservations[other] for other, span in spans.items() if span[0] <= start < span[1]
        ]
        assert sum(job.threads for job in running) <= 4 and sum(job.memory for job in running) <= 10
    assert set(spans) == set(reservations)


def test_threads_take_whole_pieces_and_then_their_parts():
    work = Divisible(24, pieces=3, parts=4)
    assert [work.wall_seconds(count) for count in (1, 2, 3, 5, 6, 12, 99)] == [
        24,
        16,
        8,
        8,
        4,
        2,
        2,
    ]


@pytest.mark.parametrize(("jobs", "threads"), [(1, 8), (2, 4), (8, 1)])
def test_threads_go_only_to_cores_that_would_be_idle(jobs, threads):
    costs = dict.fromkeys(range(jobs), Cost(1000, divisible=(Divisible(1000, 64),)))
    schedule = fastest_schedule(costs, dict.fromkeys(costs, ()), Machine(cores=8))
    assert {reservation.threads for reservation in schedule.reservations.values()} == {threads}


def test_jobs_that_gain_little_from_their_last_threads_run_side_by_side():
    """Half of each job is serial, so a second round of jobs would end after 1000 s."""
    costs = dict.fromkeys(range(3), Cost(1000, divisible=(Divisible(500, 64),)))
    schedule = fastest_schedule(costs, dict.fromkeys(costs, ()), Machine(cores=24))
    assert {span.start for span in schedule.spans.values()} == {0} and schedule.seconds < 650


@pytest.mark.parametrize(
    ("machine", "threads"),
    [
        (Machine(cores=1), 1),
        (Machine(cores=32), 32),
        (Machine(cores=32, thread_limit=4), 4),
        (Machine(cores=None), 8),
        (Machine(cores=None, thread_limit=16), 16),
    ],
)
def test_one_costly_point_gets_the_threads_that_are_to_be_had(machine, threads):
    (step,) = Completion(plan_of(**COSTLY_POINT), machine).job_table().steps["simulate"].values()
    assert step.threads == threads


def test_only_the_simulating_depends_on_the_cores_and_nothing_on_the_calibration(tmp_path):
    sweep = {"L": 100, "epsilon": list(range(2, 30)), "time": 500, "replicas": 512}
    plan = Plan({"results": str(tmp_path), "sweeps": {"s": sweep}})
    slow = Calibration(dict.fromkeys(("lanes", "scalar", "fields", "python"), 7))
    one, many, slowly = (
        Completion(plan, machine).job_table().steps
        for machine in (Machine(1), Machine(32), Machine(32, math.inf, None, slow))
    )

    def tasks(steps, kind):
        return {name: step.task for name, step in steps[kind].items()}

    assert len(many["simulate"]) > 2 * len(one["simulate"])
    assert all(tasks(one, kind) == tasks(many, kind) for kind in one if kind != "simulate")
    assert all(tasks(slowly, kind) == tasks(many, kind) for kind in one)
    assert slowly["report"]["all"].seconds == pytest.approx(7 * many["report"]["all"].seconds)
