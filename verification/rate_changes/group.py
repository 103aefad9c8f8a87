"""The group of checks `rate_changes`: every case, and then the controls."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import rpscore
from verification.rate_changes.courses import WAYS, ignored, late
from verification.rate_changes.disorder import DISORDERS, disorder_score
from verification.rate_changes.equations import EQUATIONS, equation_score
from verification.rate_changes.plain_loop import LAYOUTS, loop_score
from verification.rate_changes.schedules import MODELS, TIMINGS, schedule_score
from verification.rate_changes.tiny_lattices import TINY_CASES, tiny_score
from verification.verdicts import LARGEST_SCORE, Verdict


def _verdict(is_control: bool, score_of: Callable[..., float], *case: Any) -> Verdict:
    """Judge one case, which must agree with its truth, or as a control must not."""
    subject = ", ".join(getattr(part, "__name__", str(part)) for part in (score_of, *case))
    subject = "control: " * is_control + subject
    try:
        score = score_of(*case)
    except rpscore.ConfigError as error:
        return Verdict(subject, False, f"refused: {error}")
    passed = score > LARGEST_SCORE if is_control else score < LARGEST_SCORE
    return Verdict(subject, passed, f"{score:.1f} standard errors at most")


def rate_changes() -> Iterator[Verdict]:
    """Check both ways to change rates in every model and layout, and then the controls."""
    for way, (space, rule) in product(WAYS, TINY_CASES):
        yield _verdict(False, tiny_score, space, rule, way, "scalar")
        if way == "set":
            yield _verdict(False, tiny_score, space, rule, way, "points")
    for way in WAYS:
        for layout in LAYOUTS:
            yield _verdict(False, loop_score, layout, way)
        for model, timing in product(MODELS, TIMINGS):
            yield _verdict(False, schedule_score, model, timing, "steady", way)
        for model, timing, strengths in product(
            ("scalar", "well_mixed"), TIMINGS, ("paused", "switched on")
        ):
            yield _verdict(False, schedule_score, model, timing, strengths, way)
        for kind, layout in product(DISORDERS, ("scalar", "points")):
            yield _verdict(False, disorder_score, kind, layout, way)
        for model in EQUATIONS:
            yield _verdict(False, equation_score, model, way)
    for mistake in (ignored, late):
        yield _verdict(True, tiny_score, "ring", "plain", "set", "scalar", mistake)
        yield _verdict(True, loop_score, "points", "set", mistake)
        for timing in TIMINGS:
            yield _verdict(True, schedule_score, "well_mixed", timing, "steady", "set", mistake)
        for model in EQUATIONS:
            yield _verdict(True, equation_score, model, "start", mistake)
    for kind in DISORDERS:
        yield _verdict(True, disorder_score, kind, "scalar", "set", True)
