"""Threads never change a bit, however they divide the streams, the words and the time."""

import numpy as np
import pytest

from rpscore.models.lattice import divided_pass, lane_pass
from rpscore.models.threads import Threads
from tests.planning import plan_of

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


def bundle_of(**keys):
    (job,) = plan_of(**keys).jobs.values()
    (bundle,) = job.bundles
    return bundle


def outcome(bundle, threads, pauses):
    engine = bundle.engine(threads)
    for time in np.linspace(0, bundle.first.point.time, pauses + 1)[1:]:
        engine.advance(time)
    return engine.densities(), engine.extinction_times(), engine.frame_of(0, 3)


@pytest.mark.parametrize("case", CASES)
def test_any_number_of_threads_gives_the_bits_of_the_undivided_kernel(case, monkeypatch):
    """The lists and intervals are made so short that these small lattices need many of them."""
    bundle, spans = bundle_of(**{"time": 60} | CASES[case]), []
    monkeypatch.setattr(lane_pass, "is_worth_dividing", lambda stops: False)
    expected = outcome(bundle, threads=1, pauses=1)

    run_span = divided_pass.DividedPass._run_span

    def run_span_and_watch_the_tables(divided, design, state, watch, tables, *span):
        """All threads get the same tables, so a write to one is a race, even if it does no harm."""
        shared = [table for table in tables if isinstance(table, np.ndarray) and not spans]
        before = [table.copy() for table in shared]
        spans.append(run_span(divided, design, state, watch, tables, *span))
        assert all(map(np.array_equal, shared, before))

    monkeypatch.setattr(divided_pass.DividedPass, "_run_span", run_span_and_watch_the_tables)
    monkeypatch.setattr(lane_pass, "is_worth_dividing", lambda stops: True)
    monkeypatch.setattr(divided_pass, "LISTED_REACTIONS", 700)
    monkeypatch.setattr(divided_pass, "_LEAST_EVENTS", 50)
    monkeypatch.setattr(divided_pass, "_LEAST_EVENTS_PER_SITE", 0)
    for threads, pauses in ((1, 3), (2, 1), (3, 7), (32, 2)):
        for found, wanted in zip(outcome(bundle, threads, pauses), expected, strict=True):
            np.testing.assert_array_equal(found, wanted)
    assert spans


def test_a_state_that_many_threads_have_left_goes_on_with_one():
    bundle = bundle_of(L=100, epsilon=30, replicas=1024, time=40, measure="extinction_time")
    many, one = (bundle.engine(threads) for threads in (32, 1))
    many.advance(17)
    one.restore(many.state())
    one.advance(40)
    np.testing.assert_array_equal(one.densities(), outcome(bundle, threads=1, pauses=1)[0])


def test_an_error_is_raised_only_when_the_other_threads_have_finished():
    finished = []

    def work(number):
        if number == 0:
            raise MemoryError
        finished.append(np.arange(10**6).cumsum()[-1])

    with pytest.raises(MemoryError):
        Threads(2).map(work, range(6))
    assert len(finished) == 5
