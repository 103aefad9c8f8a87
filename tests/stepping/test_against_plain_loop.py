"""Changes of rates agree with a plain loop and with master equations, and mistakes are noticed.

This is a quick, seeded part of `python -m verification rate_changes`.
"""

import pytest

from tests.running import long, long_except
from verification.rate_changes.courses import WAYS, ignored, late
from verification.rate_changes.disorder import DISORDERS, disorder_score
from verification.rate_changes.equations import EQUATIONS, equation_score
from verification.rate_changes.plain_loop import loop_score
from verification.rate_changes.schedules import schedule_score
from verification.rate_changes.tiny_lattices import tiny_score
from verification.verdicts import LARGEST_SCORE


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("layout", long_except(["scalar", "points"], "scalar"))
def test_may_leonard_follows_the_plain_loop_through_changes_of_rates(layout, way):
    assert loop_score(layout, way) < LARGEST_SCORE


@pytest.mark.parametrize("mistake", [ignored, late])
def test_the_plain_loop_rejects_a_change_that_is_ignored_or_late(mistake):
    assert loop_score("scalar", "set", mistake) > LARGEST_SCORE


@long
def test_a_tiny_lattice_with_near_follows_its_master_equation():
    assert tiny_score("moore", "near", "set", "scalar") < LARGEST_SCORE


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("timing", ["every", "at", "rate"])
def test_a_schedule_keeps_its_phase_when_rates_change(timing, way):
    assert schedule_score("well_mixed", timing, "steady", way) < LARGEST_SCORE


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("timing", ["every", "rate"])
@pytest.mark.parametrize("strengths", long_except(["paused", "switched on"], "paused"))
def test_a_schedule_goes_on_while_it_has_no_effect(strengths, timing, way):
    assert schedule_score("well_mixed", timing, strengths, way) < LARGEST_SCORE


@pytest.mark.parametrize("kind", long_except(DISORDERS, "removed"))
def test_each_replica_keeps_its_own_disorder(kind):
    assert all(disorder_score(kind, "scalar", way) < LARGEST_SCORE for way in WAYS)
    assert disorder_score(kind, "scalar", "start", redrawn=True) > LARGEST_SCORE


@pytest.mark.parametrize("model", EQUATIONS)
def test_an_equation_goes_on_with_its_new_rates(model):
    assert all(equation_score(model, way) < LARGEST_SCORE for way in WAYS)
    assert equation_score(model, "set", late) > LARGEST_SCORE
