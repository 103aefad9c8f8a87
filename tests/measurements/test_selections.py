"""Measuring a run of which the user has selected replicas, times, frames or species."""

from functools import cache

import numpy as np
import pytest
import scipy
import xarray as xr

import rpscore
from tests.measurements.measuring import DECAY
from tests.planning import plan_of
from tests.running import tabulate

STREAMS = 4


@cache
def lanes(seed=0):
    """Simulate 64 decaying replicas, which share a few streams of random numbers."""
    return rpscore.simulate(**DECAY, L=8, time=1, replicas=64, streams=STREAMS, seed=seed)


def interval(run, name="species_density_A", measurement="species_density"):
    """Measure a run, and return one column's value with the two ends of its interval."""
    found = rpscore.measure(run, measurement)
    return [found[name + end].item() for end in ("", "_low", "_high")]


def student(means):
    """Return the mean of `means` and the ends of Student's 95% interval, for comparing."""
    half_width = scipy.stats.t.ppf(0.975, len(means) - 1) * scipy.stats.sem(means)
    return pytest.approx(np.mean(means) + np.array([0, -half_width, half_width]), rel=1e-5)


@pytest.mark.parametrize(
    "chosen",
    [
        np.random.default_rng(0).permutation(64),
        np.arange(64).reshape(-1, STREAMS).T.ravel(),
        np.arange(0, 64, 2),
        np.arange(3, 35),
        np.tile(np.arange(16), 3),
    ],
)
def test_the_interval_is_that_of_the_means_of_the_streams(chosen):
    final = lanes()["density"].values[chosen, -1, 0]
    means = [final[chosen % STREAMS == stream].mean() for stream in np.unique(chosen % STREAMS)]
    assert interval(lanes().isel(replica=chosen)) == student(means)


def test_the_replicas_of_one_stream_give_no_interval():
    of_one_stream = lanes().isel(replica=slice(1, None, STREAMS))
    assert np.isnan(interval(of_one_stream)[1:]).all()
    assert "share one stream" in rpscore.measure(of_one_stream, "vacancy_density")["note"].item()


def test_batches_follow_their_coordinate_in_any_order():
    run = rpscore.simulate(**DECAY, L=8, time=1, replicas=256, streams=2, layout="points")
    assert len(np.unique(run["batch"])) == 2
    shuffled = run.isel(replica=np.random.default_rng(0).permutation(256))
    assert interval(shuffled) == pytest.approx(interval(run))


def test_repeated_replicas_count_once_and_those_of_another_seed_twice():
    one, other = (
        rpscore.simulate("well_mixed", **DECAY, L=8, time=1, replicas=10, seed=seed)
        for seed in (0, 1)
    )
    assert interval(xr.concat([one, one, one], "replica")) == pytest.approx(interval(one))
    both = xr.concat([one, other], "replica")
    assert interval(both) == student(both["density"].values[:, -1, 0])
    assert np.isnan(interval(one.isel(replica=[3, 3]))[1:]).all()


def test_stored_runs_keep_their_streams(tmp_path):
    lanes().isel(replica=np.arange(0, 64, 2)).to_netcdf(tmp_path / "run.nc")
    expected = interval(lanes().isel(replica=np.arange(0, 64, 2)))
    assert interval(rpscore.open_run(tmp_path / "run.nc")) == pytest.approx(expected)


def test_the_runs_of_a_results_folder_keep_their_streams_and_batches(tmp_path):
    keys = DECAY | {"L": 8, "time": 1, "replicas": 256, "streams": 2, "layout": "points"}
    tabulate(plan_of(tmp_path, **keys, measure="species_density"))
    results = rpscore.open_results(tmp_path)
    chosen = np.random.default_rng(0).permutation(256)
    row = results.tables["s"].loc[0, [f"species_density_A{end}" for end in ("", "_low", "_high")]]
    assert interval(results.runs("s").isel(replica=chosen)) == pytest.approx(row.tolist())
    second = results.run("s", batch=1)
    assert interval(second.isel(replica=chosen[chosen < 128])) == pytest.approx(interval(second))


def test_each_replica_keeps_its_removed_sites():
    """All sites that take part hold A, so another replica's mask would show empty ones."""
    run = rpscore.simulate(**DECAY, L=12, time=0, removed=0.3, replicas=6)
    selections = [
        run.isel(replica=[4, 1]),
        run.isel(replica=3),
        run.isel(replica=0),
        run.where(run["replica"] > 2, drop=True),
        run.where(run["replica"] > 2),
        xr.concat([run.isel(replica=[5]), run.isel(replica=[2, 3])], "replica", data_vars="all"),
        run.transpose("x", "y", ...),
    ]
    for selection in selections:
        assert rpscore.measure(selection, "like_neighbours")["like_neighbours"] == 1


@cache
def cycle():
    keys = {"game": "lotka_volterra", "densities": [0.3333, 0.3433, 0.3234], "time": 200}
    return rpscore.simulate("rate_equations", **keys, measure="oscillation_frequency")


@pytest.mark.parametrize("times", [slice(None, None, 3), slice(None, None, -1), slice(700)])
def test_the_frequency_of_thinned_reversed_or_shortened_samples(times):
    found = rpscore.measure(cycle().isel(time=times), "oscillation_frequency", "frequency")
    for name in ("oscillation_frequency", "frequency"):
        assert found[name] == pytest.approx(3**-0.5, rel=0.003)


def test_samples_with_a_gap_have_no_spectrum():
    names = "oscillation_frequency", "density_spectrum", "autocorrelation", "frequency"
    found = rpscore.measure(cycle().drop_isel(time=range(500, 600)), *names)
    assert all(found[name].isnull().all() for name in names)
    assert "not evenly spaced" in found["note"].item()


def test_a_selection_of_times_ends_the_run_there():
    run = rpscore.simulate("well_mixed", **DECAY, L=2, time=8, samples=8, replicas=200)
    for selection in (run.sel(time=slice(2)), run.sel(time=2)):
        found = rpscore.measure(selection, "extinction_probability", "species_density")
        assert found["extinction_probability"] == (run["density"].sel(time=2) == 0).mean()
        assert found["species_density_A"] == pytest.approx(run["density"].sel(time=2).mean().item())
        assert "end at t = 2" in found["note"].item()
    assert not rpscore.measure(run, "extinction_probability")["note"].item()


@pytest.mark.parametrize("model", ["lattice", "spde"])
def test_species_keep_their_names_in_any_order_and_a_subset_gives_no_densities(model):
    run = rpscore.simulate(model, L=40, epsilon=1, time=20, densities=[0.1, 0.2, 0.6])
    names = "species_density", "vacancy_density", "correlation_length"
    whole = rpscore.measure(run, *names)
    assert rpscore.measure(run.sel(species=["C", "A", "B"]), *names).equals(whole)
    for species in ("B", ["B", "C"]):
        found = rpscore.measure(run.sel(species=species), *names)
        assert np.isnan(found["vacancy_density"]) and "only some species" in found["note"].item()
        assert (found["correlation_length"] == whole["correlation_length"]) == (model == "lattice")


def test_frames_that_were_cut_in_space_are_noted():
    assert (
        "cut in space"
        in rpscore.measure(lanes().isel(y=slice(4)), "like_neighbours")["note"].item()
    )
    assert not rpscore.measure(lanes(), "like_neighbours")["note"].item()
