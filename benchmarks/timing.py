"""Timing contenders in turn, so that a machine whose speed drifts treats them alike."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rpscore.models.batch_groups import grouped_batches
from rpscore.models.point import Trait
from rpscore.sweep.plan import Plan
from rpscore.sweep.rows import Row

ROUNDS = 7
Timer = Callable[[], float]  # each call gives nanoseconds per unit of work
Line = dict[str, Any]  # one line of a table, by column


def _rows(**keys: Any) -> tuple[Row, ...]:
    """Return the grid points of a sweep with these keys, by default without frames."""
    plan = Plan({"sweeps": {"benchmark": {"time": 1000, "frames": 0} | keys}})
    return plan.sweeps["benchmark"].rows


def row_of(**keys: Any) -> Row:
    """Return the first grid point of a sweep with these keys, with its defaults filled in."""
    return _rows(**keys)[0]


def _work(row: Row) -> float:
    """Count a point's work in one unit of simulated time: cells times steps, or else events.

    An event is one of the N (sigma + mu + epsilon) updates of one replica. In other games it is one
    of the N (fastest rate + epsilon).
    """
    point, rates = row.point, row.parameters
    if Trait.INDIVIDUALS not in point.traits:
        return point.space.sites / rates["dt"]
    reacting = rates["sigma"] + rates["mu"] if "mu" in rates else point.game.fastest_rate
    return row.replicas * point.space.places * (reacting + rates["epsilon"])


def own_timer(seconds: float = 0.25, threads: int = 1, warm_up: float = 0, **keys: Any) -> Timer:
    """Return a function that times rpscore on a sweep, in ns per event or per cell and step.

    Each call simulates for about `seconds`, in the layout that a user would get. Only the first
    group of batches is timed, so all must cost the same. peers/run_rpscore.py imports this function
    from the last release too, so it must keep its name.
    """
    rows = _rows(**keys)
    batch_groups, work = (
        grouped_batches(batch for row in rows for batch in row.batches),
        sum(map(_work, rows)),
    )
    engine, now, span = batch_groups[0].engine(threads), warm_up, rows[0].point.time_step or 0.02
    engine.advance(now)

    def timed() -> float:
        """Simulate a further `span` of time, and return the wall seconds that it took."""
        nonlocal now
        now += span
        began = time.perf_counter()
        engine.advance(now)
        return time.perf_counter() - began

    # A longer span can take another kernel, so the first call with each span may have to compile.
    while min(timed(), timed()) < seconds / 2:
        span *= 2
    return lambda: 1e9 * timed() * len(batch_groups) / (work * span)


def in_turn(timers: dict[str, Timer], rounds: int = ROUNDS) -> dict[str, np.ndarray]:
    """Call the timers in turn, for several rounds, and return the values of each.

    Taking turns treats them alike on a machine whose speed drifts.
    """
    samples = np.array([[timer() for timer in timers.values()] for _ in range(rounds)])
    return dict(zip(timers, samples.T, strict=True))


def spread(samples: np.ndarray) -> dict[str, float]:
    """Return the median, the lowest and the highest of some timings, as columns of a table."""
    low, median, high = np.quantile(samples, [0, 0.5, 1]).tolist()
    return {"median": median, "low": low, "high": high}


def target_line(case: str, measured: float, unit: str, must_reach: str = "", aim: str = "") -> Line:
    """Return a line of a table that sets measured values beside any targets for them."""
    return {"case": case, "measured": measured, "unit": unit, "must_reach": must_reach, "aim": aim}


def contest(
    case: str, unit: str, timers: dict[str, Timer], notes: dict[str, str]
) -> Iterator[Line]:
    """Time several codes in turn, and yield a line for each with its cost relative to rpscore's.

    A code that could not be run has no timer, and its line has only its note.
    """
    samples = in_turn(timers)
    for name in {**timers, **notes}:
        line: Line = {"case": case, "code": name, "unit": unit}
        if name in samples:
            ratios = spread(samples[name] / samples["rpscore"])
            line |= spread(samples[name]) | {f"ratio_{key}": ratio for key, ratio in ratios.items()}
        yield line | {"note": notes.get(name, "")}
