from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rpscore._random import seeded
from rpscore.errors import ConfigError
from rpscore.games.schedules import Schedule, Timeline
from rpscore.spaces.disorder import with_disorder_drawn
from rpscore.spaces.lattice import lattice_of
from rpscore.spaces.neighbours import NOBODY, SAME_PATCH, edge_list, place_neighbour_table
from rpscore.spaces.site_values import HashedArray, RandomMap
from rpscore.spaces.space import Space
from verification.tiny_spaces import TinySpace


@pytest.mark.parametrize(("boundary", "bonds"), [("periodic", 24), ("closed", 17)])
def test_bonds_join_neighbours_and_stop_at_a_wall(boundary, bonds):
    edges = edge_list(Space((3, 4), boundary))
    assert len(edges) == len(np.unique(edges, axis=0)) == bonds
    assert set(np.diff(edges).ravel()) == ({1, 4} if boundary == "closed" else {1, 3, 4, 8})


def test_coordinates_are_fractions_of_their_axes_and_the_last_side_is_the_unit_of_length():
    space = Space((2, 4))
    y, x = space.coordinates().values()
    assert y.ravel().tolist() == [1 / 4, 3 / 4] and (8 * x).ravel().tolist() == [1, 3, 5, 7]
    assert space.volume == 0.5 and space.squared_distance_from_centre()[0, 0] == 10 / 64


@pytest.mark.parametrize(
    ("kind", "dim", "expected"),
    [
        ("moore", 2, 1.5),
        ("moore", 3, 54 / 26),
        ("triangular", 2, 1),
        ("honeycomb", 2, 1),
        (2.0, 2, 28 / 12),
    ],
)
def test_each_lattice_has_its_known_mean_squared_bond_length(kind, dim, expected):
    assert lattice_of(kind).mean_squared_bond(dim) == pytest.approx(expected)


@settings(max_examples=60)
@given(
    st.sampled_from(["von_neumann", "moore", "triangular", "honeycomb", 2.3]),
    st.sampled_from([(4, 4), (2, 6), (8, 6)]),
    st.sampled_from(["periodic", "closed"]),
    st.sampled_from([1, 3]),
    st.sampled_from([0.0, 2.0, 2.7, SAME_PATCH]),
    st.sets(st.integers(0, 11), max_size=3),
)
def test_the_neighbour_table_agrees_with_a_search_by_position(
    kind, shape, boundary, capacity, interaction_range, removed
):
    capacity = 3 if interaction_range == SAME_PATCH else capacity
    mask = HashedArray.of(np.isin(np.arange(np.prod(shape)), list(removed)).reshape(shape))
    found = place_neighbour_table(
        Space(shape, boundary, kind, capacity=capacity, removed=mask), interaction_range
    )
    named = {"radius": kind} if isinstance(kind, float) else kind
    tiny = TinySpace(shape, named, boundary, capacity=capacity, removed=tuple(removed))
    for place in range(0, len(tiny.places), 5):
        expected = tiny.partners(place, max(interaction_range, 0), interaction_range != SAME_PATCH)
        partners = found.targets[found.base[place] + found.steps[: found.degree[place]]]
        assert sorted(partners) == sorted(
            NOBODY if partner is None else partner for partner in expected
        )


@pytest.mark.parametrize("share", [0.01, 0.3, 1])
@pytest.mark.parametrize("boundary", ["periodic", "closed"])
def test_rewiring_moves_its_share_of_the_bonds_and_keeps_every_degree(share, boundary):
    space = Space((20, 30), boundary, "triangular", rewired=share)
    before = edge_list(space)
    after = edge_list(with_disorder_drawn(space, seeded(1)))
    old, new = set(map(tuple, before)), set(map(tuple, after))
    assert len(new) == len(old) and len(new - old) == round(share * len(old))
    np.testing.assert_array_equal(np.bincount(before.ravel()), np.bincount(after.ravel()))


def test_a_complete_graph_cannot_be_rewired():
    edges = HashedArray.of(np.array(list(combinations(range(6), 2))))
    with pytest.raises(ConfigError, match="no way to move"):
        with_disorder_drawn(Space((6,), neighbours="graph", graph=edges, rewired=0.5), seeded(0))


def test_disorder_has_its_stated_shares_and_ranges():
    maps = ("a", RandomMap("uniform", (1, 3))), ("b", RandomMap("normal", (5, 0.5)))
    space = with_disorder_drawn(Space((300, 300), removed=0.2, maps=maps), seeded(0))
    a, b = (site_map.values for _, site_map in space.maps)
    assert space.kept.sum() == space.places == 72000 and not space.is_random
    np.testing.assert_allclose([a.min(), a.max(), b.mean(), b.std()], [1, 3, 5, 0.5], atol=0.01)
    assert np.abs(b - 5).max() <= 2


def test_schedules_step_round_their_lists_and_a_longer_run_has_the_same_steps():
    schedules = Schedule(2, 3.0, None), Schedule(3, 2.0, None)
    spans = Timeline.of(schedules, 10, seeded(0)).spans(1, 6.5)
    assert list(spans) == [(1, 2, 0), (2, 3, 1), (3, 4, 4), (4, 6, 5), (6, 6.5, 0)]
    short, long = (Schedule(2, None, 4.0).times(end, seeded(1)) for end in (50, 2500))
    np.testing.assert_array_equal(short, long[: len(short)])
    assert len(long) == pytest.approx(10000, abs=400) and np.diff(long).std() == pytest.approx(
        0.25, 0.05
    )
