"""Tables by patch, and partners picked in vectors, give the bits of the plainest look-up."""

from functools import cached_property

import networkx
import numpy as np
import pytest

import rpscore
from rpscore.models.lattice.neighbour_tables import DrawDesign, FlatNeighbourTable, PatchDivisor
from rpscore.models.lattice.realisation import Realisation
from rpscore.spaces.neighbours import NEIGHBOURS, SAME_PATCH
from rpscore.spaces.space import Space
from tests.planning import first_batch
from tests.running import long

PAIRS = ["A + 0 -> A + A at 1", "B + A -> B + B at 1", "B -> 0 at 0.3", "A + 0 -> 0 + A at 0.5"]
TRIPLES = [*PAIRS, "A + A + B -> A + A + A at 1"]
LONE_NODE = networkx.disjoint_union(networkx.star_graph(5), networkx.empty_graph(1))


def last_frames(reactions, keys):
    game = {"species": ["A", "B"], "reactions": reactions}
    keys = {"epsilon": 1, "time": 5, "frames": 1, "start": "equal", "layout": "scalar"} | keys
    run = rpscore.simulate(game=game, **keys, progress=False)
    return run["field" if "field" in run else "state"].values


@pytest.mark.parametrize(
    ("reactions", "keys"),
    [
        pytest.param(PAIRS, {"L": 5, "capacity": 7}, marks=long),
        (PAIRS, {"L": 6, "capacity": 2, "boundary": "closed", "removed": 0.2}),
        pytest.param(PAIRS, {"L": 6, "neighbours": "honeycomb"}, marks=long),
        pytest.param(
            PAIRS, {"L": 5, "capacity": 6, "layout": "replicas", "replicas": 8}, marks=long
        ),
        pytest.param(PAIRS, {"graph": LONE_NODE, "capacity": 5}, marks=long),
        (TRIPLES, {"L": 4, "capacity": 3, "long_range": 0.3}),
    ],
)
def test_every_way_of_finding_partners_gives_the_same_run(reactions, keys, monkeypatch):
    expected, usual = last_frames(reactions, keys), Realisation.draw_design.func

    def plainest(stream):
        return usual(stream)._replace(by_patch=False, one_degree=False)

    draw_design = cached_property(plainest)
    draw_design.__set_name__(Realisation, "draw_design")
    monkeypatch.setattr(Realisation, "draw_design", draw_design)
    np.testing.assert_array_equal(last_frames(reactions, keys), expected)


@pytest.mark.parametrize("capacity", [1, 2, 3, 7, 64, 100, 4097, 2**24 - 1, 2**27])
def test_the_multiplier_divides_exactly_and_fits_32_bits(capacity):
    _, multiplier, shift, _ = PatchDivisor.of(capacity, ())
    last_multiple = (2**31 - 1) // capacity * capacity
    for number in (0, capacity - 1, capacity, last_multiple - 1, last_multiple, 2**31 - 1):
        assert number * multiplier >> shift == number // capacity
    assert multiplier < 2**32


def test_tables_by_patch_do_not_grow_with_the_capacity():
    event_rates = first_batch(L=8, capacity=2, epsilon=1, time=1).point.event_rates
    draw_design = DrawDesign(2, False, False, False, False, by_patch=True, one_degree=True)
    sizes = set()
    for capacity in (2, 1000):
        space = Space((8, 8), capacity=capacity)
        neighbour_table = FlatNeighbourTable.of(
            space, event_rates, (SAME_PATCH, NEIGHBOURS), draw_design
        )
        sizes.add(sum(np.asarray(table).nbytes for table in neighbour_table))
    assert len(sizes) == 1
