"""Frames are understood in the forms in which other codes save them, or else refused."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import rpscore
from rpscore.starts.frames import read_frames


@cache
def states():
    """Return one snapshot of a lattice, with 0 for empty sites and 1 to 3 for the species."""
    return rpscore.simulate(L=96, epsilon=1, time=200)["state"].values[0, 0]


def one_hot(first=1):
    """Return the snapshot as a layer for each state from `first` on, which is True at its sites."""
    return np.stack([states() == state for state in range(first, 4)])


SAVED = {
    "floats": (lambda: states().astype(float), {}),
    "lists": (lambda: states().tolist(), {}),
    "empty is 3": (lambda: (states().astype(int) - 1) % 4, {"empty": 3}),
    "empty is -1": (lambda: states().astype(int) - 1, {"empty": -1}),
    "empty is 1": (lambda: states() + 1, {"empty": 1}),
    "empty is NaN": (lambda: np.where(states(), states(), np.nan), {"empty": np.nan}),
    "other order": (lambda: np.array([9, 7, 40, 0])[states()], {"empty": 9, "species": [7, 40, 0]}),
    "greys": (lambda: states() / 4, {"species": [0.25, 0.5, 0.75]}),
    "tens": (lambda: states() * 10, {}),
    "text": (lambda: np.array(list(".ABC"))[states()], {"empty": ".", "species": list("ABC")}),
    "one-hot": (lambda: one_hot().astype(int), {}),
    "one-hot, last": (lambda: np.moveaxis(one_hot(), 0, -1), {}),
    "one-hot with the empty": (lambda: one_hot(0).astype(float), {"empty": 0}),
}


@pytest.mark.parametrize("form", SAVED)
def test_each_form_is_measured_drawn_and_started_from_like_the_plain_one(form):
    make, labels = SAVED[form]
    names = "vacancy_density", "species_density", "spiral_count", "correlation_length"
    found, plain = rpscore.measure(make(), *names, **labels), rpscore.measure(states(), *names)
    assert plain["spiral_count"] > 0 and "the frames were read as" in found["note"].item()
    for name in names:
        np.testing.assert_allclose(found[name], plain[name], rtol=1e-5)
    drawn = rpscore.plot_snapshot(make(), ax=Figure().subplots(), **labels)
    expected = rpscore.plot_snapshot(states(), ax=Figure().subplots())
    np.testing.assert_array_equal(drawn.images[0].get_array(), expected.images[0].get_array())
    assert drawn.get_legend().get_title().get_text().startswith("read as")
    run = rpscore.simulate(L=96, epsilon=0, time=0, start={"array": make(), **labels})
    np.testing.assert_array_equal(run["state"][0, 0], states())


@pytest.mark.parametrize(
    ("make", "labels", "cause"),
    [
        (lambda: 97.5 * one_hot(), {}, "Divide per cents by 100"),
        (lambda: np.arange(3 * 81).reshape(3, 9, 9) % 100, {}, "per cent"),
        (lambda: 0.6 * np.ones((8, 9, 9)), {}, "axis of species"),
        (lambda: 0.6 * np.ones((9, 9)), {}, "axis of species"),
        (lambda: one_hot() - 0.5, {}, "cannot be negative"),
        (lambda: states().astype(int) - 1, {}, "empty=-1"),
        (lambda: one_hot(0).astype(int), {}, "which layer holds the empty"),
        (lambda: np.array(list(".ABC"))[states()], {}, "give `species`"),
        (states, {"species": [1, 2]}, "3 is neither"),
        (states, {"species": [1, 2, 3], "empty": 3}, "both empty and a species"),
        (states, {"species": ["a", "b"]}, "3 labels besides the empty one"),
        (lambda: states()[:, :50], {}, "equal sides"),
        (lambda: [[1, 2], [1]], {}, "differ in shape"),
    ],
)
def test_what_is_ambiguous_or_impossible_is_refused_with_the_cause(make, labels, cause):
    with pytest.raises(rpscore.ConfigError, match=cause):
        rpscore.measure(make(), "vacancy_density", **labels)


def test_labels_need_not_include_an_empty_one():
    for frames, labels in ((states() + 1, {}), (states(), {"empty": None})):
        found = rpscore.measure(frames, "vacancy_density", "survivor_count", **labels)
        assert (found["vacancy_density"], found["survivor_count"]) == (0, 4)


def test_two_species_stay_two_and_can_be_named():
    found = rpscore.measure(
        states() % 3, "extinction_probability", "species_density", species=["fox", "hare"]
    )
    assert found["extinction_probability"] == 0
    assert found["species"].values.tolist() == ["fox", "hare"]


def test_a_loss_is_dated_between_frames():
    frames = np.stack([states(), states(), states() % 3])
    found = rpscore.measure(frames, "extinction_probability", "extinction_time", frame_interval=10)
    assert (found["extinction_probability"], found["extinction_time"]) == (1, 15)


@pytest.mark.parametrize(
    ("make", "cause"),
    [(lambda: states() + 1, "the game has 3 species"), (lambda: [states()] * 3, "holds 3 frames")],
)
def test_a_start_that_does_not_fit_the_game_is_refused(make, cause):
    with pytest.raises(rpscore.ConfigError, match=cause):
        rpscore.simulate("drde", D=1e-3, time=0, start=make())


@given(st.lists(st.integers(-99, 99), min_size=2, max_size=16, unique=True), st.integers(0, 99))
def test_any_labels_are_read_back(labels, seed):
    plain = np.random.default_rng(seed).integers(0, len(labels), (5, 5))
    read = read_frames(np.array(labels, float)[plain], 2, labels[0], labels[1:])
    np.testing.assert_array_equal(read.values[0, 0], plain)
