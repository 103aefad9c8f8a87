"""A measurement does not depend on whether mixing is written as `epsilon` or as reactions."""

from itertools import permutations

import pytest

import rpscore
from tests.running import long

RULES = ["A + 0 -> 2A at 1", "A + B -> A + 0 at 1"]


def may_leonard(swap_rate):
    """Return the May-Leonard game with its mixing written as reactions that swap two sites."""
    swaps = [f"{x} + {y} -> {y} + {x} at {swap_rate}" for x, y in permutations("ABC0", 2)]
    return {"species": list("ABC"), "cyclic": RULES, "reactions": swaps}


def described_as(run, **keys):
    """Return a run's frames with the attributes that a run with these other keys would have."""
    other = rpscore.simulate(**keys | {"time": 0})
    parameters = other.attrs["parameters"] | {"time": run.attrs["parameters"]["time"]}
    return run.assign_attrs(other.attrs | {"parameters": parameters})


def domain_size(run):
    return rpscore.measure(run, "domain_size")["domain_size"].item()


@pytest.mark.parametrize(
    "space", [{}, {"neighbours": "moore"}, {"dim": 1, "L": 1000}, {"model": "spde", "grid": 64}]
)
def test_the_same_frames_have_the_same_domain_size(space):
    keys = {"L": 100, "time": 60} | space
    run = rpscore.simulate(**keys, epsilon=5)
    for epsilon in (0, 2):
        swapping = described_as(run, **keys, game=may_leonard(5 - epsilon), epsilon=epsilon)
        assert swapping.attrs["game"]["fastest_rate"] > run.attrs["game"]["fastest_rate"]
        assert swapping.attrs["game"]["linear_frequency"] == pytest.approx(
            run.attrs["game"]["linear_frequency"], rel=1e-5
        )
        assert domain_size(swapping) == pytest.approx(domain_size(run))


@long
def test_simulated_swaps_give_the_domains_of_exchange():
    keys = {"L": 128, "time": 150, "replicas": 8, "layout": "points"}
    swapping = rpscore.simulate(**keys, game=may_leonard(5), epsilon=0)
    assert domain_size(swapping) == pytest.approx(
        domain_size(rpscore.simulate(**keys, epsilon=5)), rel=0.15
    )


def test_hopping_widens_the_blur_and_does_not_narrow_it():
    keys = {"L": 100, "time": 60, "epsilon": 2}
    run = rpscore.simulate(**keys)
    hopping = described_as(run, **keys, game="may_leonard_extended", rates={"hopping": 10})
    assert (
        domain_size(run)
        < domain_size(hopping)
        < domain_size(described_as(run, **keys | {"epsilon": 7}))
    )


def test_a_rate_that_is_a_formula_counts_at_its_peak_beside_swaps():
    keys = {"L": 100, "time": 60}
    run, varying = rpscore.simulate(**keys, epsilon=5), ["A + 0 -> 2A at 1 + 2 * near(A)", RULES[1]]
    exchange = described_as(
        run, **keys, game={"species": list("ABC"), "cyclic": varying}, epsilon=5
    )
    swapping = described_as(run, **keys, game=may_leonard(5) | {"cyclic": varying}, epsilon=0)
    assert domain_size(swapping) == pytest.approx(domain_size(exchange))
    assert domain_size(swapping) != domain_size(run)


def test_the_limit_of_spirals_accepts_swaps_that_amount_to_exchange(recwarn):
    keys = {"model": "drde", "L": 100, "epsilon": 0, "time": 0, "measure": "spiral_limit"}
    rpscore.simulate(**keys, game=may_leonard(1))
    assert not recwarn
    with pytest.warns(UserWarning, match="with D for all species"):
        rpscore.simulate(**keys, game="may_leonard_extended", rates={"hopping": 1})
