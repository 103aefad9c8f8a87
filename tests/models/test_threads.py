"""Threads never change a bit, however they divide the streams, the words and the time."""

import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rpscore.models.lattice import divided_pass, lane_pass
from rpscore.models.threads import Task, Threads
from tests.planning import plan_of
from tests.running import long_except

UNTIL_EXTINCT = {"measure": "extinction_time", "time": 400, "streams": 1}
CASES = {
    "words that share their stirring": UNTIL_EXTINCT | {"L": 16, "epsilon": 1, "replicas": 1600},
    "streams of words": UNTIL_EXTINCT | {"L": 9, "epsilon": 3, "replicas": 2600, "streams": 2},
    "words without stirring": UNTIL_EXTINCT | {"L": 12, "epsilon": 0, "replicas": 1100},
    "words that outgrow the cache": UNTIL_EXTINCT
    | {"L": 260, "epsilon": 0, "replicas": 1024, "time": 2},
    "points that share a pass": {
        "L": 12,
        "epsilon": 4,
        "mu": [1, 0.9, 0.8],
        "replicas": 4,
        "layout": "points",
        "streams": 2,
    },
    "one word between walls": {"L": 12, "epsilon": 9, "boundary": "closed", "replicas": 512},
    "streams": {"game": "lizard_spock", "L": 12, "epsilon": 4, "replicas": 100, "streams": 4},
    "a graph": {"L": 12, "rewired": 0.2, "epsilon": 4, "replicas": 6, "streams": 2},
    "labels of 32 bits": {"L": 260, "epsilon": 20, "replicas": 70, "time": 1, "layout": "replicas"},
}


def batch_group_of(**keys):
    (job,) = plan_of(**keys).jobs.values()
    (batch_group,) = job.batch_groups
    return batch_group


def outcome(batch_group, threads, pauses):
    """Simulate on this many threads, with pauses. Return densities, extinction times and frames."""
    engine = batch_group.engine(threads)
    for pause in np.linspace(0, batch_group.first.point.time, pauses + 1)[1:]:
        engine.advance(pause)
    return engine.densities(), engine.extinction_times(), engine.frame_of(0, 3)


@pytest.mark.parametrize("case", long_except(CASES, "streams of words", "points that share a pass"))
def test_any_number_of_threads_gives_the_bits_of_the_undivided_kernel(case, monkeypatch):
    """The lists and intervals are made so short that these small lattices need many of them."""
    batch_group, calls = batch_group_of(**{"time": 60} | CASES[case]), []
    monkeypatch.setattr(lane_pass, "is_worth_dividing", lambda stops: False)
    expected = outcome(batch_group, threads=1, pauses=1)

    advance = divided_pass.DividedPass.advance

    def advance_and_watch_the_tables(divided, design, state, watch, tables):
        """All threads get the same tables, so a write to one is a race, even if it does no harm."""
        shared = [table for table in tables if isinstance(table, np.ndarray) and not calls]
        before = [table.copy() for table in shared]
        calls.append(advance(divided, design, state, watch, tables))
        assert all(map(np.array_equal, shared, before))

    monkeypatch.setattr(divided_pass.DividedPass, "advance", advance_and_watch_the_tables)
    monkeypatch.setattr(lane_pass, "is_worth_dividing", lambda stops: True)
    monkeypatch.setattr(divided_pass, "LISTED_REACTIONS", 700)
    monkeypatch.setattr(divided_pass, "_MIN_EVENTS", 50)
    monkeypatch.setattr(divided_pass, "_MIN_EVENTS_PER_SITE", 0)
    monkeypatch.setattr(divided_pass, "_MAX_SPANS", 5)
    for threads, pauses in ((1, 3), (2, 1), (3, 7), (32, 2)):
        for found, wanted in zip(outcome(batch_group, threads, pauses), expected, strict=True):
            np.testing.assert_array_equal(found, wanted)
    assert calls


def test_a_state_that_many_threads_have_left_goes_on_with_one():
    batch_group = batch_group_of(
        L=100, epsilon=30, replicas=1024, time=40, measure="extinction_time"
    )
    many, one = (batch_group.engine(threads) for threads in (32, 1))
    many.advance(17)
    one.restore(many.state())
    one.advance(40)
    np.testing.assert_array_equal(one.densities(), outcome(batch_group, threads=1, pauses=1)[0])


@pytest.mark.parametrize("failing", ["the caller", "a helper"])
def test_an_error_is_raised_only_when_the_other_threads_have_finished(failing):
    finished, meeting = [], threading.Barrier(2, timeout=60)

    def work(_):
        meeting.wait()  # Both threads have now begun their items.
        if (threading.current_thread() is threading.main_thread()) == (failing == "the caller"):
            raise MemoryError
        time.sleep(0.05)
        finished.append(True)

    with pytest.raises(MemoryError):
        Threads(2).map(work, range(2))
    assert finished == [True]


@given(st.lists(st.integers(), max_size=20), st.integers(1, 5))
def test_results_come_in_the_order_of_their_items(items, threads):
    def negated(item):
        time.sleep(item % 3 * 1e-4)
        return -item

    assert Threads(threads).map(negated, items) == [-item for item in items]


@given(
    st.lists(st.lists(st.integers(0, 30), max_size=4), max_size=25), st.integers(1, 5), st.data()
)
def test_each_task_runs_once_and_after_those_that_it_names(named, threads, data):
    awaited = [[other for other in others if other < task] for task, others in enumerate(named)]
    events = []

    def work(task):
        events.append(("start", task))
        time.sleep(0)  # lets another thread run
        events.append(("end", task))

    order = data.draw(st.permutations(range(len(awaited))))
    Threads(threads).run(
        {task: Task(partial(work, task), [*awaited[task], "unknown"]) for task in order}
    )
    assert len(events) == len(set(events)) == 2 * len(awaited)
    for task, others in enumerate(awaited):
        assert all(events.index(("end", other)) < events.index(("start", task)) for other in others)


def test_the_first_task_that_is_ready_goes_first():
    done, awaited = [], {"a": ["c"], "b": [], "c": [], "d": []}
    Threads(1).run({name: Task(partial(done.append, name), awaited[name]) for name in awaited})
    assert done == ["b", "c", "a", "d"]


def test_tasks_that_become_ready_together_run_at_the_same_time():
    meeting = threading.Barrier(3, timeout=60)  # it fails unless three threads wait at it at once
    tasks = {"first": Task(partial(time.sleep, 0.05))}
    Threads(3).run(tasks | {number: Task(meeting.wait, ["first"]) for number in range(3)})
    assert not meeting.broken


@pytest.mark.parametrize("threads", [1, 3])
def test_a_task_that_fails_stops_those_that_wait_for_it(threads):
    done = []
    tasks = {"fails": Task(lambda: 1 / 0), "waits": Task(partial(done.append, 1), ["fails"])}
    with pytest.raises(ZeroDivisionError):
        Threads(threads).run(tasks)
    assert not done


@pytest.mark.parametrize("method", ["map", "run"])
@pytest.mark.parametrize("moment", ["during the work", "while the work is handed out"])
def test_no_thread_works_on_after_ctrl_c(method, moment, monkeypatch):
    begun, ended, threads = [], [], Threads(2)
    has_begun, submit = threading.Event(), ThreadPoolExecutor.submit

    def work(number):
        begun.append(number)
        has_begun.set()
        time.sleep(0.02)
        if number == 3 and moment == "during the work":
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        ended.append(number)

    def interrupted_submit(*arguments):
        submit(*arguments)
        assert has_begun.wait(60)
        raise KeyboardInterrupt

    if moment == "while the work is handed out":
        monkeypatch.setattr(ThreadPoolExecutor, "submit", interrupted_submit)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        if method == "map":
            threads.map(work, range(500))
        else:
            threads.run({number: Task(partial(work, number)) for number in range(500)})
    signal.signal(signal.SIGINT, previous)
    counts = len(begun), len(ended)
    time.sleep(0.1)
    assert (len(begun), len(ended)) == counts < (500, 500)
