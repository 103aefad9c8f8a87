import hashlib
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import rpscore
from rpscore.models.lattice.clock import Clock
from tests.planning import first_batch
from tests.running import ROOT, long, long_except
from tests.statistics import SIGMAS, assert_close, mean_and_error, observables
from verification import exact
from verification.lanes import lanes_and_twins, random_sweep

LAYOUTS = ["scalar", "replicas", "tiles", "points"]
INERT = {"species": ["A", "B"], "reactions": ["A -> B at 0"]}


def last_states(run):
    return run["state"].values[:, -1]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("dim", "L", "boundary"),
    long_except([(2, 2, "periodic"), (1, 5, "periodic"), (1, 4, "closed")], (2, 2, "periodic")),
)
def test_a_tiny_lattice_follows_its_master_equation(layout, dim, L, boundary):
    point = {"L": L, "dim": dim, "epsilon": 0.7, "time": 1.5}
    run = rpscore.simulate(
        **point,
        mu=0.6,
        sigma=1.4,
        boundary=boundary,
        layout=layout,
        replicas=8192,
        streams=32,
        samples=1,
    )
    states, probability = exact.lattice(
        exact.may_leonard(0.6, 1.4), [0.6 / 3.2] * 3, **point, closed=boundary == "closed"
    )
    assert_close(
        mean_and_error(observables(last_states(run)), run), probability @ observables(states)
    )


@pytest.mark.parametrize(
    ("dim", "L", "tile", "mu"),
    long_except([(1, 403, 25, 0.5), (2, 23, 5, 2), (2, 24, 6, 1), (3, 9, 4, 0.5)], (2, 23, 5, 2)),
)
@pytest.mark.parametrize("boundary", long_except(["periodic", "closed"], "closed"))
def test_lanes_agree_with_the_scalar_kernel(dim, L, tile, mu, boundary):
    point = {
        "dim": dim,
        "L": L,
        "mu": mu,
        "epsilon": 0.8,
        "time": 6,
        "samples": 1,
        "boundary": boundary,
    }
    scalar = rpscore.simulate(**point, layout="scalar", replicas=1024)
    expected = mean_and_error(observables(last_states(scalar)), scalar)
    assert expected[1][0] < 0.01 * expected[0][0], (
        "a rate that is off by a few per cent must show in the vacancies"
    )
    for layout in ("replicas", "tiles"):
        lanes = rpscore.simulate(
            **point, layout=layout, tile=tile, replicas=1024, streams=8 if layout == "tiles" else 32
        )
        assert_close(mean_and_error(observables(last_states(lanes)), lanes), *expected)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("dim", "L", "boundary"),
    long_except(
        [(1, 61, "periodic"), (2, 23, "periodic"), (2, 23, "closed"), (3, 11, "periodic")],
        (2, 23, "periodic"),
    ),
)
def test_exchange_conserves_individuals_and_diffuses_at_d(layout, dim, L, boundary):
    k = (2 if boundary == "periodic" else 1) * np.pi / L
    modes = np.cos(k * (np.indices((L,) * dim) + 0.5))
    time = dim / (4 - 4 * np.cos(k)) / 2
    start = np.stack([0.5 + 0.4 * modes.mean(0), np.zeros((L,) * dim)])
    run = rpscore.simulate(
        game=INERT, dim=dim, L=L, epsilon=2, time=time, start=start, boundary=boundary,
        layout=layout, tile=3, replicas=256, streams=32, samples=2,
    )  # fmt: skip
    assert (run["density"] == run["density"][:, 0]).all()
    amplitudes = 2 * np.tensordot(last_states(run), modes, (range(1, dim + 1),) * 2) / L**dim
    assert_close(mean_and_error(amplitudes, run), 0.4 / dim * np.exp(-0.5))


@long
def test_tiles_leave_no_peak_at_their_pitch():
    def curvature_at_pitch(layout):
        run = rpscore.simulate(
            L=256, epsilon=0.3, time=100, layout=layout, tile=16, replicas=64, streams=16
        )
        a = (last_states(run) == 1) - (last_states(run) == 1).mean((1, 2), keepdims=True)
        g = np.array(
            [[(a * np.roll(a, r, axis)).mean((1, 2)) for r in (15, 16, 17)] for axis in (1, 2)]
        ).mean(0)
        return mean_and_error((g[1] - g[::2].mean(0)) / a.var(), run)

    tiled, exactly = curvature_at_pitch("tiles"), curvature_at_pitch("replicas")
    assert_close(tiled, *exactly)
    assert SIGMAS * np.hypot(tiled[1], exactly[1]) < 0.002


@pytest.mark.parametrize("layout", LAYOUTS)
def test_results_do_not_depend_on_frames_samples_or_later_replicas(layout):
    point = {"L": 21, "epsilon": 3, "mu": 0.8, "time": 17.3, "layout": layout}
    plain = rpscore.simulate(**point, replicas=9, samples=1)
    watched = rpscore.simulate(**point, replicas=31, frames=9, frame_interval=1.37, samples=50)
    np.testing.assert_array_equal(last_states(plain), last_states(watched)[:9])
    np.testing.assert_array_equal(plain["extinction_time"], watched["extinction_time"][:9])
    np.testing.assert_allclose(
        watched["density"][:, -1], observables(last_states(watched))[:, 1:4], rtol=1e-6
    )


def test_any_number_of_replicas_works_and_they_differ():
    states = last_states(rpscore.simulate(L=12, epsilon=1, time=1, replicas=515))
    assert len(np.unique(states, axis=0)) == 515


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_batch_that_measures_only_extinction_stops_when_all_are_extinct(layout):
    point = {"L": 12, "D": 1e-2, "replicas": 40, "layout": layout}
    stopped, full = (
        rpscore.simulate(**point, time=2000, measure=name)
        for name in ("extinction_time", "survivor_count")
    )
    np.testing.assert_array_equal(stopped["extinction_time"], full["extinction_time"])
    stopped = rpscore.simulate(**point, time=1e12, measure="extinction_time")
    assert stopped["extinction_time"].max() <= stopped.attrs["ended_at"] < 2000
    assert rpscore.measure(stopped, "extinction_probability")["extinction_probability"] == 1


@pytest.mark.parametrize("layout", LAYOUTS)
def test_extinction_times_are_those_of_the_last_death(layout):
    decay = {"species": ["A"], "reactions": ["A -> 0 at 1"]}
    run = rpscore.simulate(
        game=decay,
        densities=[1],
        L=6,
        epsilon=0,
        time=40,
        layout=layout,
        tile=6,
        replicas=2048,
        streams=32,
        samples=1,
    )
    assert_close(mean_and_error(run["extinction_time"], run), (1 / np.arange(1, 37)).sum())


@pytest.mark.parametrize("rates", [{"mu": 0}, {"sigma": 0}, {"mu": 0, "sigma": 0}])
@pytest.mark.parametrize("layout", long_except(LAYOUTS, "scalar", "points"))
def test_rates_may_be_zero(rates, layout):
    run = rpscore.simulate(
        L=8, epsilon=0, time=3, densities=[0.2, 0.2, 0.2], layout=layout, **rates
    )
    change = np.sign(run["density"][0].sum("species").diff("time").sum().round(6))
    assert change == rates.get("mu", 1) - rates.get("sigma", 1)


@long
def test_a_rate_ten_thousand_times_slower_than_exchange_is_resolved():
    decay = {"species": ["A"], "reactions": ["A -> 0 at 1"]}
    run = rpscore.simulate(
        game=decay, densities=[1], L=20, epsilon=1e4, time=0.5, replicas=64, streams=32, samples=1
    )
    assert_close(mean_and_error(run["density"][:, -1, 0], run), np.exp(-0.5))


@pytest.mark.parametrize(
    ("keys", "layout"),
    [
        ({"L": 500}, "tiles"),
        ({"L": 100, "replicas": 512}, "replicas"),
        ({"L": 100, "replicas": 2048}, "replicas"),
        ({"L": 100, "replicas": 2048, "measure": "extinction_probability"}, "wide"),
        ({"L": 20}, "replicas"),
        ({"L": 20, "epsilon": 0}, "points"),
        ({"L": 500, "game": "lotka_volterra", "rates": {"k_A": 0.5}}, "tiles"),
        ({"L": 500, "neighbours": "honeycomb", "sigma": "1 + near(B)"}, "tiles"),
        ({"L": 200, "game": "lotka_volterra", "rates": {"k_A": 0.5}}, "points"),
        ({"L": 100, "epsilon": 0, "neighbours": "moore"}, "points"),
        ({"L": 500, "epsilon": 120}, "replicas"),
        ({"L": 500, "measure": "extinction_probability"}, "replicas"),
        ({"L": 500, "measure": "survivor_count"}, "replicas"),
        ({"L": 500, "game": "may_leonard_extended", "rates": {"mutation": 1e-4}}, "points"),
        ({"L": 500, "densities": [0.3, 0.3, 0.001]}, "points"),
        ({"L": 500, "start": "single"}, "points"),
        ({"L": 500, "removed": 0.1}, "points"),
        ({"L": 50, "game": "lotka_volterra", "replicas": 64}, "points"),
        ({"L": 50, "game": "lotka_volterra", "replicas": 512}, "replicas"),
    ],
    ids=str,
)
def test_the_layout_suits_the_problem(keys, layout):
    assert first_batch(**{"epsilon": 6, "time": 100} | keys).point.layout == layout


@pytest.mark.parametrize("mean", [3, 900, 3e5, 2e10])
def test_the_clock_is_a_poisson_process(mean):
    counts = np.array(
        [
            [clock.events(t) for t in (0.3, 1)]
            for clock in (Clock(mean, seed) for seed in range(600))
        ]
    )
    first, rest = counts[:, 0], counts[:, 1] - counts[:, 0]
    for part, expected in ((first, 0.3 * mean), (rest, 0.7 * mean)):
        assert abs(part.mean() - expected) < SIGMAS * np.sqrt(expected / 600)
        assert stats.chi2.ppf(1e-5, 599) < 600 * part.var() / expected < stats.chi2.isf(1e-5, 599)
    assert abs(np.corrcoef(first, rest)[0, 1]) < SIGMAS / np.sqrt(600)


def digest():
    """Hash the final states of short runs in every layout, and of one field."""
    runs = [
        rpscore.simulate(L=37, epsilon=2, mu=0.7, time=9, layout=layout, tile=5, replicas=3)
        for layout in LAYOUTS
    ]
    lanes = [lanes_and_twins(random_sweep(seed))[1].tobytes() for seed in (1, 6, 12)]
    field = rpscore.simulate("spde", L=100, D=1e-3, time=5)["field"]
    return hashlib.sha256(
        b"".join([*lanes, *(a.values.tobytes() for a in [*(run["state"] for run in runs), field])])
    ).hexdigest()


@long
def test_a_generic_cpu_gives_the_same_bits():
    command = [
        sys.executable,
        "-c",
        "from tests.models.test_lattice import digest; print(digest())",
    ]
    generic = subprocess.check_output(
        command, env=os.environ | {"NUMBA_CPU_NAME": "generic"}, text=True, cwd=ROOT
    )
    assert generic.strip() == digest()
