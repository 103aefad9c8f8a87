"""Spaces and rules on the lattice: against master equations, and lanes against their twins."""

import numpy as np
import pytest

import rpscore
from rpscore.models.lattice.lattice_point import LatticeModelPoint
from tests.models.passes import assert_both_kernels_agree, largest_batch_group
from tests.planning import first_batch
from tests.running import long, long_except
from tests.statistics import SIGMAS, assert_close, mean_and_error
from verification.features import RULES, SPACES, Case, largest_score

pytestmark = pytest.mark.filterwarnings("ignore:.*weights")
# Every space and every rule once.
EACH = [Case(space, (rule,), 1) for space, rule in zip(SPACES, [*RULES, "near2"], strict=True)]


@pytest.mark.parametrize(
    "case",
    long_except([*EACH, *map(Case.drawn, range(100, 104))], EACH[3], EACH[8], EACH[9]),
    ids=str,
)
def test_a_tiny_system_follows_its_master_equation(case):
    assert largest_score(case, 1536) < SIGMAS


@long
def test_a_replica_on_a_shared_stream_follows_it_too():
    assert largest_score(Case("graph", ("within", "map and near"), 1, 0.4), 512, True) < SIGMAS


@pytest.mark.parametrize("mistake", [{"long_range": 0.5}, {"neighbours": "moore"}])
def test_that_comparison_notices_another_space(mistake):
    assert largest_score(Case("closed honeycomb"), 1536, **mistake) > SIGMAS


def swept(case, **keys):
    """Return the batches of a test case when it is swept over a parameter p.

    The parameter scales one rate, and changes how another depends on the neighbours.
    """
    keys = case.keys() | {"parameters": {"p": [0.8, 0.9, 1]}, "time": 3} | keys
    first, *others = keys["game"]["reactions"]
    texts = [f"{first} * p", *(text.replace("exp(-3", "exp(-3 * p") for text in others)]
    return largest_batch_group(**keys | {"game": {"species": ["A", "B"], "reactions": texts}})


@pytest.mark.parametrize("seed", long_except(range(6), 0))
def test_lanes_equal_their_scalar_twins(seed):
    batches = swept(Case.drawn(seed), replicas=1 + seed % 2, streams=2)
    assert len(batches) > 1
    assert_both_kernels_agree(batches)


@pytest.mark.parametrize("epsilon", long_except([0.5, 9], 0.5))
def test_they_do_with_disorder_and_many_neighbours_too(epsilon):
    batches = largest_batch_group(
        shape=[9, 14],
        neighbours="moore",
        rewired=0.2,
        removed=0.1,
        maps={"luck": {"uniform": [0, 2]}},
        schedules={"k": {"values": [0, 1, 0.5], "rate": 3}},
        parameters={"p": [0.8, 0.9, 1]},
        mu="p * luck * x",
        sigma="k * exp(-p * near2(A, 3.5))",
        epsilon=epsilon,
        time=4,
        replicas=2,
        streams=2,
    )
    assert len(batches) == 3
    assert_both_kernels_agree(batches)


def test_the_two_scalar_kernels_give_the_same_bits_wherever_they_pause(monkeypatch):
    keys = Case("triangular", ("within", "schedule"), 1, 0.4).keys() | {"layout": "scalar"}
    looked_up = rpscore.simulate(**keys, replicas=40, samples=1)
    monkeypatch.setattr(LatticeModelPoint, "fits_one_table", False)
    searched = rpscore.simulate(**keys, replicas=40, samples=7)
    assert looked_up["extinction_time"].notnull().any()
    for name in ("state", "extinction_time"):
        np.testing.assert_array_equal(looked_up[name], searched[name])


def tracer_positions(run, neighbours):
    """Return each replica's displacement (y, x) of its one individual from the centre, in bonds."""
    rows, columns = np.divmod(
        run["state"].values.reshape(run.sizes["replica"], -1).argmax(1), run.sizes["x"]
    )
    rows, columns = rows - run.sizes["y"] // 2, columns - run.sizes["x"] // 2
    if neighbours == "triangular":
        return rows * 3**0.5 / 2, columns + rows / 2
    if neighbours == "honeycomb":
        return 1.5 * rows - 0.5 * ((rows + columns) % 2), columns * 3**0.5 / 2
    return rows, columns


@pytest.mark.parametrize(
    "neighbours",
    long_except(["von_neumann", "moore", "triangular", "honeycomb", {"radius": 2}], "honeycomb"),
    ids=str,
)
def test_a_tracer_diffuses_with_the_tables_D(neighbours):
    game = {"species": ["A"], "reactions": ["A -> 0 at 0"]}
    keys = {"shape": [32, 36], "neighbours": neighbours, "epsilon": 1, "time": 6, "samples": 1}
    run = rpscore.simulate(**keys, game=game, start="single", replicas=2000, layout="scalar")
    squared = np.square(tracer_positions(run, neighbours)).sum(0) / 36**2
    assert_close(mean_and_error(squared / (4 * 6), run), run.attrs["parameters"]["D"])


def test_255_species_decay_down_a_chain():
    names = [f"s{k}" for k in range(255)]
    steps = [f"{one} -> {other} at 1" for one, other in zip(names, [*names[1:], "0"], strict=True)]
    game = {"species": names, "reactions": steps}
    run = rpscore.simulate(game=game, densities={"s252": 1}, L=200, epsilon=1, time=2)
    poisson = np.exp(-2) * np.array([1, 2, 2])
    np.testing.assert_allclose(run["density"][0, -1, 252:], poisson, atol=0.01)
    assert (run["state"] == 255).mean() == pytest.approx(float(run["density"][0, -1, 254]))


def test_replicas_of_a_stream_share_its_disorder_and_streams_do_not():
    keys = {"L": 12, "epsilon": 0, "time": 5, "removed": 0.25, "rewired": 0.1, "sigma": "luck"}
    run = rpscore.simulate(**keys, maps={"luck": {"uniform": [0, 2]}}, replicas=9, streams=3)
    assert run["draw_of_replica"].values.tolist() == [0, 1, 2] * 3
    for name in ("removed", "edges", "map_luck"):
        assert len(np.unique(run[name], axis=0)) == 3
    removed = run["removed"].values[run["draw_of_replica"]] > 0
    assert (removed.sum((1, 2)) == 36).all() and not run["state"][:, -1].values[removed].any()
    np.testing.assert_allclose(
        run["density"][:, -1, 0], (run["state"] == 1).sum(("frame", "y", "x")) / 108
    )


def test_a_square_shape_and_a_constant_schedule_are_the_plain_lattice():
    plain = first_batch(L=16, epsilon=1, time=5, sigma=2)
    constant = {"sigma": {"values": [2, 2], "every": 1}}
    spelt_out = {"shape": [16, 16], "neighbours": "von_neumann", "capacity": 1, "removed": 0}
    assert (
        first_batch(**spelt_out, epsilon=1, time=5, schedules=constant).identity == plain.identity
    )
