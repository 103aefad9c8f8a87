import re
import threading

import numpy as np
import pytest
from scipy.linalg import expm

import rpscore
from rpscore._random import GOLDEN
from rpscore.jit.random import splitmix
from rpscore.models.fields import plain_step
from tests.planning import first_batch
from tests.running import long, long_except
from tests.statistics import SIGMAS


@pytest.mark.parametrize(("dim", "grid"), long_except([(1, 50), (2, 21), (3, 9)], (2, 21)))
@pytest.mark.parametrize(
    "keys",
    [
        {"model": "spde", "boundary": "closed"},
        {
            "model": "spde",
            "game": "may_leonard_extended",
            "rates": {"replacement": 0.4, "mutation": 0.02},
        },
        {"model": "drde", "mu": 0.5},
        {"model": "cgle"},
    ],
)
def test_the_kernel_matches_the_plain_step_in_double_precision(dim, grid, keys):
    batch = first_batch(
        **keys,
        dim=dim,
        grid=grid,
        L=3 * grid,
        D=1 / grid**2,
        dt=0.05,
        time=0.5,
        start="noise",
        amplitude=0.3,
    )
    engine, equations = batch.point.engine(batch, 1), batch.point.equations()
    field, channels = engine.frame(1)[0].astype(float), len(equations.noise)
    for step in range(10):
        counters = engine.seed + GOLDEN * np.arange(
            step * channels, (step + 1) * channels, dtype=np.uint64
        )
        field = plain_step.step(field, equations, batch.point.space, splitmix(counters))
    engine.advance(0.5)
    np.testing.assert_allclose(engine.frame(1)[0], field, atol=2e-5)


def test_single_precision_follows_double_through_whole_waves():
    # The step enters the seed of the start, and some starts amplify the rounding ten times more.
    batch = first_batch(model="drde", dim=1, D=1e-5, time=300, dt=300 / 1296, start="noise")
    engine, equations = batch.point.engine(batch, 1), batch.point.equations()
    field = engine.frame(1)[0].astype(float)
    for _ in range(round(300 / batch.point.dt)):
        field = plain_step.step(field, equations, batch.point.space, np.array([]))
    engine.advance(300)
    assert field.min() < 1e-4
    np.testing.assert_allclose(engine.frame(1)[0], field, atol=2e-3)


@pytest.mark.parametrize(("dim", "grid"), [(2, 250), (3, 40)])
def test_results_do_not_depend_on_threads(dim, grid):
    batch = first_batch(model="spde", dim=dim, grid=grid, L=2 * grid, D=1 / grid**2, time=3)
    engines = [batch.point.engine(batch, threads) for threads in (1, 3)]
    for engine in engines:
        engine.advance(3)
    assert len(engines[1]._shares) == 3
    np.testing.assert_array_equal(*(engine.frame(1) for engine in engines))


def test_a_worker_that_raises_leaves_no_other_waiting():
    batch = first_batch(model="drde", grid=250, D=1 / 250**2, time=3)
    engine = batch.point.engine(batch, 3)
    (phase,) = engine._phases

    def kernel(*arguments):
        if threading.current_thread() is not threading.main_thread():
            raise MemoryError
        phase.kernel(*arguments)

    engine._phases = [phase._replace(kernel=kernel)]
    with pytest.raises(MemoryError):
        engine.advance(3)


@pytest.mark.parametrize("grid", long_except([96, 192], 96))
def test_early_fluctuations_match_linear_theory_on_any_grid(grid):
    N, D, time, s = 10**10, 1e-4, 3.0, 0.25
    run = rpscore.simulate("spde", L=10**5, D=D, grid=grid, time=time, replicas=40)
    power = np.abs(np.fft.fft2(run["field"].values[:, -1].astype(float), norm="forward")) ** 2
    modes = np.hypot(*np.meshgrid(*[np.fft.fftfreq(grid, 1 / grid)] * 2))
    jacobian, times = -s * (np.ones((3, 3)) + np.roll(np.eye(3), 2, 1)), np.linspace(0, time, 301)
    growth = np.array([(expm(jacobian * t)[0] ** 2).sum() for t in times])
    for low, high in ((0.5, 5), (5, 10)):
        chosen = (modes > low) & (modes <= high)
        decay = np.exp(-2 * D * np.outer((2 * np.pi * modes[chosen]) ** 2, times))
        expected = s * (1 - 3 * s + s) / N * np.trapezoid(decay * growth, times)
        ratios = (power[:, :, chosen] / expected).mean((1, 2))
        assert abs(ratios.mean() - 1) < SIGMAS * ratios.std() / np.sqrt(40) < 0.1


def test_noise_keeps_the_mean_and_variance_of_a_tiny_density():
    neutral = {"species": ["A"], "reactions": ["A + 0 -> A + A at 1", "A + 0 -> 0 + 0 at 1"]}
    run = rpscore.simulate(
        "spde", game=neutral, densities=[1e-3], L=2000, grid=1000, D=0, dt=0.1, time=0.1
    )
    field = run["field"].values.astype(float)
    assert field.min() == 0
    assert field.mean() == pytest.approx(1e-3, rel=0.03)
    assert field.var() == pytest.approx(2 * 1e-3 * 0.1 / 4, rel=0.03)


def test_noise_that_converts_one_species_to_another_conserves_their_total():
    field = rpscore.simulate("spde", game="lotka_volterra", L=60, D=1e-3, time=5)["field"]
    assert field.std() > 0.01
    np.testing.assert_allclose(field.sum("species"), 1, atol=1e-5)


@pytest.mark.parametrize(("mu", "sigma"), [(1, 1), (0.5, 2)])
def test_the_cgle_front_and_its_wake_match_the_closed_forms(mu, sigma):
    run = rpscore.simulate(
        "cgle", dim=1, D=1e-6, mu=mu, sigma=sigma, start="local", time=600, frames=32
    )
    found, predicted = (
        rpscore.measure(run, "front_speed", "wavelength"),
        rpscore.theory(mu, sigma, 1e-6),
    )
    assert found["front_speed"] == pytest.approx(predicted.velocity, rel=0.03)
    assert found["wavelength"] == pytest.approx(predicted.wavelength, rel=0.03)


@pytest.mark.parametrize("model", long_except(["lattice", "spde", "drde", "cgle"], "cgle"))
def test_scaling_all_rates_only_rescales_time(model):
    def measured(k):
        keys = {"mu": k, "sigma": k, "D": k * 3e-5, "time": 800 / k, "replicas": 3, "frames": 24}
        start = {"start": "cosine"} if model == "cgle" else {}
        return rpscore.measure(
            rpscore.simulate(model, L=400, **keys, **start), "wavelength", "frequency"
        )

    slow, fast = measured(1), measured(5)
    tolerance = 1e-3 if model in ("drde", "cgle") else 0.04
    assert fast["wavelength"] == pytest.approx(slow["wavelength"].item(), rel=tolerance)
    assert fast["frequency"] == pytest.approx(5 * slow["frequency"].item(), rel=tolerance)


def test_an_unstable_step_is_refused_with_one_that_works():
    point = {
        "model": "drde",
        "D": 1e-3,
        "grid": 64,
        "time": 100,
        "start": "noise",
        "amplitude": 0.2,
    }
    with pytest.raises(rpscore.ConfigError, match="unstable") as refusal:
        rpscore.simulate(**point, dt=0.5)
    field = rpscore.simulate(**point, dt=re.search(r"works is (\S+)", str(refusal.value))[1])[
        "field"
    ]
    assert 0 <= field.min() < field.max() <= 1.001


def test_a_coarse_grid_gets_a_warning():
    with pytest.warns(UserWarning, match="grid 32 is too coarse"):
        rpscore.simulate("drde", D=1e-5, grid=32, time=1)


@long
@pytest.mark.filterwarnings("error::UserWarning")
def test_the_coarse_resolution_gives_the_waves_within_one_per_cent_and_no_warning():
    runs = [
        rpscore.simulate("drde", D=2e-5, time=900, frames=32, resolution=resolution)
        for resolution in ("fine", "coarse")
    ]
    assert [
        (run.attrs["parameters"]["grid"], round(run.attrs["parameters"]["dt"], 3)) for run in runs
    ] == [(208, 0.125), (96, 0.5)]
    fine, coarse = (
        rpscore.measure(run, "wavelength", "frequency", "vacancy_density") for run in runs
    )
    for name in ("wavelength", "frequency", "vacancy_density"):
        assert coarse[name] == pytest.approx(fine[name].item(), rel=0.01)


def test_far_more_cells_than_individuals_get_a_warning():
    with pytest.warns(UserWarning, match="310 cells for each individual"):
        rpscore.simulate("spde", L=10, D=3e-5, time=0)


def test_a_run_that_turns_non_finite_fails_with_the_cause():
    with pytest.raises(rpscore.SimulationError, match=r"non-finite.*smaller dt"):
        rpscore.simulate("cgle", dim=1, D=1e-3, time=5, start=np.full(32, 1e3 + 0j))


@pytest.mark.parametrize("boundary", ["periodic", "closed"])
def test_a_mode_of_the_boundary_decays_at_its_diffusive_rate(boundary):
    k = np.pi * (2 if boundary == "periodic" else 1)
    mode = np.cos(k * (np.arange(64) + 0.5) / 64)
    start = 0.3 + 0.1 * np.outer(mode, mode) * np.ones((3, 1, 1))
    run = rpscore.simulate("drde", mu=0, sigma=0, D=1e-3, time=20, start=start, boundary=boundary)
    np.testing.assert_allclose(
        run["field"][0, -1], 0.3 + (start - 0.3) * np.exp(-2e-3 * k**2 * 20), atol=1e-4
    )


def test_starting_states():
    def first(model="drde", **keys):
        return rpscore.simulate(model, D=1e-4, L=200, time=0, **keys)[
            "state" if model == "lattice" else "field"
        ].values[0, 0]

    r = (np.arange(96) + 0.5) / 96
    np.testing.assert_allclose(
        first()[0], 0.25 + np.cos(2 * np.pi * np.outer(r, r)) / 100, atol=1e-7
    )
    assert (first()[1:] == 0.25).all()
    assert (first("spde") == 0.25).all()
    assert (first(start="noise", seed=1) == first(start="noise", seed=1)).all()
    assert (first(start="noise", seed=1) != first(start="noise", seed=2)).any()
    local = first(start="local", amplitude=0.1)[0]
    assert local[0, 0] == 0.25 < 0.34 < local[48, 48]
    np.testing.assert_allclose(
        first(densities={"A": 0.5, "c": 0.1}, start="fixed_point")[:, 0, 0], [0.5, 0, 0.1]
    )
    states = np.random.default_rng(0).integers(0, 4, (200, 200))
    for layout in ("scalar", "replicas", "tiles"):
        np.testing.assert_array_equal(first("lattice", start=states, layout=layout), states)
    assert np.bincount(
        first("lattice", densities=[0.1, 0.2, 0.7]).ravel()
    ) / 200**2 == pytest.approx([0, 0.1, 0.2, 0.7], abs=0.01)
