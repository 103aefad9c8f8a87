"""Checks that the 95% intervals of analyses hold the true answer, with and without `precision`."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rpscore._limits import usable_cores
from rpscore.measurements.estimate import SUFFIXES
from verification import solved_cases
from verification.in_memory import InMemory
from verification.solved_cases import CASES, CONTACT, ISING
from verification.verdicts import Verdict

SEEDS = 200
_MIN_COVERAGE = 0.91
_MIN_ANSWERED = 0.8  # the share of the seeds that must give an interval
_RING = CONTACT | {"dim": 1, "L": 6, "rates": {"b": 3}, "replicas": 16}
# Each sweep has one grid point, and a precision that takes some ten times its replicas.
_PRECISE_SWEEPS: dict[str, tuple[dict[str, Any], str]] = {
    "extinction_time": (_RING | {"time": 2000}, "12%"),
    "extrapolated_extinction_time": (_RING | {"time": 16, "replicas": 2048}, "2.5%"),
    "binder_cumulant": (
        ISING | {"parameters": {"degree": 4, "beta": 0.3}, "L": 4, "replicas": 16},
        "2%",
    ),
    "susceptibility": (
        ISING | {"parameters": {"degree": 4, "beta": 0.3}, "L": 4, "replicas": 16},
        "4%",
    ),
}


def _last_rows(sweep: dict, analysis: dict | None, precision: Any, seed: int) -> list[dict]:
    """Return the last row of one seed's table, first without the precision and then with it."""
    memory, wanted = InMemory(), {"precision": precision}
    precise = (sweep, analysis | wanted) if analysis else (sweep | wanted, None)
    tables = [memory.run(keys, asked, seed).table for keys, asked in ((sweep, analysis), precise)]
    return [table.iloc[-1].to_dict() for table in tables]


def _verdict(subject: str, rows: pd.DataFrame, column: str, truth: float) -> Verdict:
    """Count how often the intervals hold the truth, and compare their width with the scatter.

    The width that 95% needs is that of the narrowest interval round the truth which holds 95% of
    the estimates.
    """
    value, low, high = rows[[column + end for end in SUFFIXES]].dropna().to_numpy(float).T
    held = int(((low <= truth) & (truth <= high)).sum())
    if len(value) < _MIN_ANSWERED * len(rows):
        return Verdict(subject, False, f"only {len(value)} of {len(rows)} seeds gave an interval")
    half_width, needed = np.mean(high - low) / 2, np.quantile(np.abs(value - truth), 0.95)
    return Verdict(
        subject,
        held >= _MIN_COVERAGE * len(value),
        f"held in {held} of {len(value)} ({held / len(value):.1%}), mean half-width"
        f" {half_width:.2g}, scatter {value.std():.2g},"
        f" {half_width / needed:.2f} times what 95% needs",
    )


def verdicts_of(
    name: str, sweep: dict, analysis: dict | None, precision: Any, truths: dict[str, float]
) -> Iterator[Verdict]:
    """Run one case with many seeds on all cores, and judge the intervals of each known column."""
    with ProcessPoolExecutor(usable_cores(), multiprocessing.get_context("fork")) as pool:
        by_seed = list(pool.map(partial(_last_rows, sweep, analysis, precision), range(SEEDS)))
    for rows, words in zip(zip(*by_seed, strict=True), ("", f", to ±{precision}"), strict=True):
        for column, truth in truths.items():
            yield _verdict(f"{name}{words}: {column}", pd.DataFrame(rows), column, truth)


def analyses() -> Iterator[Verdict]:
    """Check the intervals of each method of analysis, on a case with an exact answer."""
    for name, case in CASES.items():
        yield from verdicts_of(name, case.sweep, case.analysis, case.precision, case.truths())


def precise_sweeps() -> Iterator[Verdict]:
    """Check the intervals of a sweep that adds replicas until they are narrow enough."""
    lifetime = solved_cases.contact_mean_lifetime(6, 3)
    truths = dict.fromkeys(("extinction_time", "extrapolated_extinction_time"), lifetime)
    truths["binder_cumulant"] = solved_cases.ising_cumulant(4, 0.3)
    truths["susceptibility"] = solved_cases.ising_susceptibility(4, 0.3)
    for name, (sweep, precision) in _PRECISE_SWEEPS.items():
        keys = sweep | {"measure": name}
        yield from verdicts_of("a sweep", keys, None, precision, {name: truths[name]})
