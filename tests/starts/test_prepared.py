import numpy as np
import pytest

import rpscore

SIR = {"species": ["S", "I", "R"], "reactions": ["I + S -> I + I at 1", "I -> R at 1"]}


def first(model="lattice", **keys):
    """Return the frame at time 0 of a run with these keys."""
    run = rpscore.simulate(model, **{"L": 60, "D": 1e-3, "time": 0} | keys)
    return run["state" if model == "lattice" else "field"].values[0, 0]


@pytest.mark.parametrize("layout", ["scalar", "replicas", "tiles"])
def test_stripes_give_each_species_its_columns_in_every_layout(layout):
    assert (first(start="stripes", layout=layout) == np.repeat([1, 2, 3], 20)).all()
    assert (
        first(start="stripes", densities=[0.5, 0, 0.25], dim=1)
        == np.repeat([1, 3, 0], [30, 15, 15])
    ).all()


def test_sectors_have_their_areas_and_one_core():
    states = first(start="sectors")
    np.testing.assert_allclose(np.bincount(states.ravel()) / 60**2, [0, *[1 / 3] * 3], atol=0.005)
    assert [states[-1, -1], states[30, 0], states[0, -1]] == [1, 2, 3]
    quarters = first(start="sectors", game="cycle_4")
    assert (quarters == np.kron([[3, 4], [2, 1]], np.ones((30, 30)))).all()


@pytest.mark.parametrize(("dim", "area"), [(1, 0.4), (2, np.pi * 0.04), (3, np.pi * 0.032 / 3)])
def test_a_disc_has_its_area_in_every_dimension(dim, area):
    field = first("drde", start={"kind": "disc", "of": "B", "radius": "L / 300"}, dim=dim, grid=60)
    assert field[1].mean() == pytest.approx(area, rel=0.03)
    assert field[(slice(None), *[30] * dim)].tolist() == [0, 1, 0]
    assert field[(slice(None), *[0] * dim)].tolist() == [0.5, 0, 0.5]


def test_a_single_individual_is_of_the_first_species_that_is_left_out():
    keys = {"game": SIR, "start": "single", "densities": {"S": 1}}
    assert np.argwhere(first(**keys) != 1).tolist() == [[30, 30]] and first(**keys)[30, 30] == 2
    run = rpscore.simulate("well_mixed", L=10, time=0, **keys)
    assert run["density"].values[0, 0].tolist() == [0.99, 0.01, 0]
    assert run.attrs["game"]["watched"] == ["S", "I"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"start": "sectors", "dim": 1}, "a line has no sectors"),
        ({"start": "disc", "model": "sde"}, "needs a model with space"),
        ({"start": "single", "model": "rate_equations"}, "no single individual"),
        ({"start": {"kind": "disc", "radius": 20}}, "at most 0.5"),
        ({"start": {"kind": "stripes", "of": "A"}}, "stripes takes no of"),
    ],
)
def test_a_start_that_cannot_be_prepared_is_refused_with_the_cause(keys, cause):
    with pytest.raises(rpscore.ConfigError, match=cause):
        first(**keys)
