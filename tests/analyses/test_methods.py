"""Each method, on curves whose answers are known in closed form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.analyses.made_up import answers, holds, observed

X = np.linspace(0, 1, 9)


def scaling_form(x, L):
    return L**-0.25 * (1.5 + np.tanh((x - 0.43) * L**0.8 / 4))


CASES = {
    "level": (lambda x, _: np.tanh(3 * (x - 0.43)) + 1, (0,), {"level": 1}),
    "peak": (lambda x, _: 1 / (1 + ((x - 0.43) / 0.4) ** 2), (0,), {"by": "peak"}),
    "crossing": (lambda x, L: np.tanh((x - 0.43) * L / 8), (8, 16), {"by": "crossing"}),
    "scaling": (lambda x, L: np.exp((x - 0.43) * L / 16) * L**0.2, (8, 16, 32), {"by": "scaling"}),
    "collapse": (scaling_form, (8, 16, 32), {"by": "collapse"}),
}


@pytest.mark.parametrize("method", CASES)
def test_without_noise_the_interval_is_narrow_and_holds_the_threshold(method):
    curve, sizes, keys = CASES[method]
    threshold = answers(observed(curve, X, sizes), **keys)[0].numbers["threshold"]
    assert threshold.low - 1e-9 <= 0.43 <= threshold.high + 1e-9 and threshold.half_width < 0.02


@pytest.mark.parametrize("shared", [0, 0.95])
@pytest.mark.parametrize("method", ["level", "peak", "crossing", "scaling"])
def test_intervals_hold_whether_or_not_points_share_their_noise(method, shared):
    curve, sizes, keys = CASES[method]
    found = [
        answer.numbers["threshold"]
        for seed in range(120)
        for answer in answers(observed(curve, X, sizes, 0.02, shared, seed), **keys)
        if answer.numbers
    ]
    assert len(found) > 110 and sum(holds(number, 0.43) for number in found) >= 0.9 * len(found)
    errors = [abs(number.value - 0.43) for number in found]
    assert np.median([number.half_width for number in found]) < 3 * np.quantile(errors, 0.95)


def test_scaling_and_collapse_give_their_exponents():
    curve, sizes, keys = CASES["scaling"]
    assert holds(answers(observed(curve, X, sizes, 0.005), **keys)[0].numbers["exponent"], 0.2)
    numbers = answers(observed(scaling_form, X, sizes, 0.002), by="collapse")[0].numbers
    assert holds(numbers["exponent"], -0.25) and holds(numbers["nu"], 1.25)
    assert numbers["nu"].half_width < 0.1


@given(st.floats(-50, 50), st.integers(-6, 6), st.sampled_from(["level", "peak", "crossing"]))
def test_a_threshold_follows_a_change_of_units(shift, power, method):
    (curve, sizes, keys), unit = CASES[method], 10.0**power
    plain = answers(observed(curve, X, sizes, 0.01), **keys)[0].numbers["threshold"]
    moved = observed(lambda x, L: curve(x / unit - shift, L), (X + shift) * unit, sizes, 0.01)
    found = answers(moved, **keys)[0].numbers["threshold"]
    assert np.array(found[:3]) / unit - shift == pytest.approx(plain[:3], abs=1e-5)


@given(st.floats(0.13, 0.87))
def test_the_interval_holds_a_jump_wherever_it_lies_between_two_points(place):
    (answer,) = answers(observed(lambda x, _: 1.0 * (x > place), X, noise=1e-3), level=0.3)
    assert holds(answer.numbers["threshold"], place) and "too coarse" in answer.notes[0]


@pytest.mark.parametrize(
    ("curve", "keys"),
    [
        (lambda x, at: np.maximum(x - at + 0.005, 0), {"level": 0.005}),
        (lambda x, at: x - at + 0.1 * (x > at), {"level": 0.05}),
        (lambda x, at: np.where(x < at, x - at, -0.2), {"by": "peak"}),
        (lambda x, at: np.where(x < at, x - at, 0.2 * (at - x)), {"by": "peak"}),
        (lambda x, at: np.exp(-(((x - at) / np.where(x < at, 0.15, 0.45)) ** 2)), {"by": "peak"}),
    ],
)
def test_the_interval_holds_at_a_kink_a_small_jump_and_a_lopsided_peak(curve, keys):
    held = []
    for at in np.linspace(0.3, 0.6, 23):
        (answer,) = answers(observed(lambda x, _, at=at: curve(x, at), X, noise=1e-4), **keys)
        held.append(holds(answer.numbers["threshold"], at))
    assert sum(held) >= 21


def test_four_points_on_a_symmetric_grid_still_show_the_error_of_interpolating():
    data = observed(lambda x, _: 1 / (3 * x + 1), [0.5, 0.8, 1.2, 1.5])
    assert holds(answers(data, level=0.25)[0].numbers["threshold"], 1)


def test_an_exact_power_of_the_size_is_extrapolated():
    limit = answers(observed(lambda x, L: x - 0.3 - 3 / L, X, (20, 30, 40)), level=0)[-1]
    assert limit.numbers["threshold"].value == pytest.approx(0.3, abs=1e-5) and not limit.notes


def test_a_logarithmic_grid_is_interpolated_in_the_logarithm():
    curve = observed(lambda x, _: np.log(x), np.geomspace(1e-5, 1e-1, 5))
    assert answers(curve, level=-6)[0].numbers["threshold"].value == pytest.approx(np.exp(-6))


@pytest.mark.parametrize(
    ("curve", "keys", "words"),
    [
        (lambda x, _: x, {"level": 2}, "extend the sweep to higher x"),
        (lambda x, _: x, {"level": -1}, "extend the sweep to lower x"),
        (lambda x, _: np.sin(9 * x + 0.5), {"level": 0}, "passes 0 3 times"),
        (lambda x, _: 0 * x, {"level": 0}, "flat"),
        (lambda x, _: 0 * x, {"by": "peak"}, "flat"),
        (lambda x, _: x, {"by": "peak"}, "extend the sweep to higher x"),
        (lambda x, _: np.sin(2 * np.pi * x) ** 2, {"by": "peak"}, "choose one with `between`"),
        (lambda x, L: x + L, {"by": "crossing"}, "no threshold lies in that range"),
        (lambda x, L: x + 0 * L, {"by": "crossing"}, "the two sizes agree within the noise"),
        (lambda x, L: (1 + x) * L**0.3, {"by": "scaling"}, "a power of L within"),
        (lambda x, L: 1 + x + np.log(L), {"by": "scaling"}, "exponent in L falls with the size"),
        (lambda x, L: 0 * x + 1, {"by": "collapse"}, "flat"),
        (lambda x, L: scaling_form(x + 0.7, L), {"by": "collapse"}, "extend the sweep to lower x"),
        (lambda x, L: scaling_form(x + 1, L), {"by": "collapse"}, "one curve"),
        (lambda x, L: 2 + np.sin(L * x / 2), {"by": "collapse"}, "one curve"),
    ],
)
def test_data_without_a_threshold_give_no_number_but_a_reason(curve, keys, words):
    answer = answers(observed(curve, X, (8, 16, 24), 0.003, seed=1), **keys)[0]
    assert not answer.numbers and words in answer.notes[0]


@pytest.mark.parametrize("power", [0.7, 1, 2.5])
def test_the_limit_of_large_sizes_holds_for_any_power_of_the_drift(power):
    def curve(x, L):
        return x - 0.3 - 0.3 * (L / 8) ** -power

    *_, largest, limit = answers(observed(curve, X, (8, 16, 32, 64), 0.001), level=0)
    assert limit.labels == {"L": np.inf} and holds(limit.numbers["threshold"], 0.3)
    assert limit.numbers["threshold"].half_width < 0.03
    assert power > 2 or not holds(largest.numbers["threshold"], 0.3)


@pytest.mark.parametrize(
    ("drift", "words"),
    [
        (lambda L: np.log(L) / 10, "too slowly"),
        (lambda L: 0.4 + 0.1 * (L == 16), "do not approach"),
    ],
)
def test_thresholds_that_approach_no_limit_are_not_extrapolated(drift, words):
    limit = answers(observed(lambda x, L: x - drift(L), X, (8, 16, 32, 64), 0.001), level=0)[-1]
    assert not limit.numbers and words in limit.notes[0]


LAWS = {
    "power": lambda x, _: 3 * x**-1.5,
    "exponential": lambda x, _: 3 * np.exp(-1.5 * x),
    "logarithmic": lambda x, _: 3 - 1.5 * np.log(x),
    "linear": lambda x, _: 3 - 1.5 * x,
}


@pytest.mark.parametrize("law", LAWS)
def test_the_true_law_comes_first_and_the_others_are_rejected(law):
    best, *others = answers(observed(LAWS[law], X + 0.5, noise=0.003), law=list(LAWS))
    assert best.labels == {"law": law} and best.p_value > 0.01 and not best.notes
    assert holds(best.numbers["a"], 3) and holds(best.numbers["b"], -1.5)
    assert all(other.p_value < 1e-3 and "misses the data" in other.notes[0] for other in others)


@pytest.mark.parametrize("shared", [0, 0.9])
def test_the_p_value_rarely_rejects_the_true_law(shared):
    fits = [
        answers(observed(LAWS["linear"], X, noise=0.1, shared=shared, seed=seed), law="linear")[0]
        for seed in range(200)
    ]
    assert 1 <= sum(fit.p_value < 0.05 for fit in fits) <= 20
    assert 180 <= sum(holds(fit.numbers["b"], -1.5) for fit in fits) <= 198


def test_a_formula_is_fitted_and_one_that_cannot_be_says_why():
    data = observed(lambda x, _: 2 * (x + 0.2) ** 0.6, X, noise=0.001)
    (fit,) = answers(data, law="c * (x - x0)^beta", free={"c": 1, "x0": -0.5, "beta": 1})
    assert all(map(holds, fit.numbers.values(), (2, -0.2, 0.6)))
    for law, words in (("c * d * x", "do not determine"), ("c * log(x - d)", "not finite")):
        (failed,) = answers(data, law=law, free={"c": 1, "d": 1})
        assert not failed.numbers and words in failed.notes[0]


D = np.geomspace(1e-5, 1e-2, 61)


def merging_curves(merging_at):
    """Return extinction curves for the sizes 1 and 2, whose gap closes at `merging_at`."""

    def curve(D, L):
        gap = np.clip(0.01 - 0.1 * np.log(D / merging_at), 0, 0.3)
        return 0.99 / (1 + (1e-5 / D) ** 2) - gap * (L == 2)

    return curve


@pytest.mark.parametrize("merging_at", [1e-4, 3e-3])
def test_the_critical_mobility_is_where_the_curves_merge(merging_at):
    (answer,) = answers(observed(merging_curves(merging_at), D, (1, 2), 5e-4), by="merging")
    found = answer.numbers["threshold"]
    assert found.low < merging_at < found.high < 1.1 * found.low and not answer.notes


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        (D[D < 2e-4], "does not bracket"),
        (D[D > 1e-3], "does not bracket"),
        ([1e-4, 2e-4], "add x = 2.83e-4, 4.00e-4"),
    ],
)
def test_a_merging_that_the_grid_does_not_bracket_says_what_to_add(grid, words):
    (answer,) = answers(observed(merging_curves(4e-4), grid, (1, 2), 1e-4), by="merging")
    assert not answer.numbers and words in answer.notes[0]


def test_the_interval_of_a_merging_covers_a_coarse_grid():
    def curve(D, L):
        return 0.99 - 0.01 * (D / 4e-4) ** -3 * (L == 2)

    data = observed(curve, [1e-4, 2e-4, 8e-4, 9e-4], (1, 2), 1e-5)
    (answer,) = answers(data, by="merging")
    assert holds(answer.numbers["threshold"], 4e-4) and "add x = 4.00e-4" in answer.notes[0]
