"""A part of a point never passes for the whole."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import rpscore
from tests.planning import plan_of
from tests.running import tabulate

POINT = {"L": 8, "time": 60, "replicas": 1500, "measure": "vacancy_density"}
D = {"from": 1e-5, "to": 1e-4, "points": 3, "spacing": "log"}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    tabulate(plan_of(folder, D=D, **POINT))
    return rpscore.open_results(folder)


def test_one_batch_says_that_it_is_one_and_runs_has_them_all(results):
    with pytest.warns(UserWarning, match="512 of the point's 1500 replicas"):
        assert results.run("s", D=1e-5).sizes["replica"] == 512
    whole = results.runs("s", D=1e-5)
    xr.testing.assert_equal(whole, rpscore.simulate(D=1e-5, **POINT))
    assert results.run("s", 2, D=1e-5)["replica"].values.tolist() == list(range(1024, 1500))
    found = rpscore.measure(whole, "vacancy_density")["vacancy_density_high"]
    assert found == pytest.approx(results.tables["s"]["vacancy_density_high"][0])


def test_one_replicas_picture_is_not_shown_for_another(results):
    run, ax = results.run("s", 0, D=1e-5), Figure().subplots()
    assert rpscore.plot_snapshot(run.isel(replica=0), ax=ax).images
    for other, number in ((run.isel(replica=37), 37), (run.isel(replica=slice(5, 9)), 5)):
        with pytest.raises(rpscore.ConfigError, match=f"replica {number}: set `frames`"):
            rpscore.plot_snapshot(other, ax=ax)


def test_a_point_is_found_as_a_figure_prints_it_or_the_values_are_listed(results):
    assert results.run("s", 0, D=3.16e-5).attrs["parameters"]["D"] == pytest.approx(10**-4.5)
    with pytest.raises(rpscore.ConfigError, match=r"values are: 1e-05, 3.16228e-05, 0.0001"):
        results.run("s", D=3.5e-5)


def test_styling_reaches_the_lines(results):
    ax = rpscore.plot_sweep(
        results.sweeps["s"], "vacancy_density", ax=Figure().subplots(), color="red", ls=":"
    )
    assert (ax.lines[0].get_color(), ax.lines[0].get_linestyle()) == ("red", ":")


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:The data type")
@pytest.mark.parametrize("model", ["lattice", "spde", "well_mixed"])
@pytest.mark.parametrize("method", ["to_netcdf", "to_zarr"])
def test_a_run_can_be_saved_and_opened_again(tmp_path, results, model, method):
    simulated = rpscore.simulate(model, L=20, D=1e-3, time=5, replicas=2, seed=2**80, grid=None)
    for name, run in (("own.nc", simulated), ("stored.nc", results.run("s", 1, D=1e-5))):
        getattr(run, method)(tmp_path / name)
        opened = rpscore.open_run(tmp_path / name)
        assert opened.attrs == run.attrs
        for variable in run.data_vars:
            np.testing.assert_array_equal(opened[variable], run[variable])
        xr.testing.assert_equal(
            *(rpscore.measure(dataset, "species_density") for dataset in (opened, run))
        )
