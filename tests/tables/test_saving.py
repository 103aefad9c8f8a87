"""What `open_results` gives can be saved, and its text stays text."""

import json

import numpy as np
import pytest
import xarray as xr

import rpscore
from rpscore.store.netcdf import savable
from tests.planning import plan_of
from tests.running import tabulate

GAME = {"species": ["μ", "é"], "reactions": ["μ + é -> μ + μ at λ", "é + μ -> é + é at 1"]}
POINT = {"start": "equal", "L": 8, "epsilon": 1, "time": 2, "replicas": 2, "layout": "scalar"}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    keys = {"game": GAME, "rates": {"λ": [1, 2]}, "measure": ["species_density", "survivor_sets"]}
    tabulate(plan_of(folder, {"seed": 2**80}, **POINT | keys))
    return rpscore.open_results(folder)


@pytest.mark.parametrize("kind", ["sweeps", "samples"])
def test_a_sweep_and_its_samples_are_saved_as_netcdf(tmp_path, results, kind):
    dataset = getattr(results, kind)["s"]
    for name, part in (("whole.nc", dataset), ("part.nc", dataset.sel(λ=2))):
        part.to_netcdf(tmp_path / name, engine="scipy")
        saved = xr.load_dataset(tmp_path / name)
        np.testing.assert_array_equal(saved["species_density_u03bc"], part["species_density_μ"])
        assert json.loads(saved.attrs["axes"]) == part.attrs["axes"] == ["λ"]
        xr.testing.assert_identical(savable(saved), part)
    assert dataset.to_netcdf()


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_sweep_is_saved_as_zarr_with_its_attributes_as_they_are(tmp_path, results):
    results.sweeps["s"].to_zarr(tmp_path / "saved.zarr")
    assert xr.open_zarr(tmp_path / "saved.zarr").attrs == results.sweeps["s"].attrs


def test_integers_that_netcdf_3_has_no_type_for_keep_their_values(tmp_path):
    values = {"state": ("x", np.array([0, 200], np.uint8)), "sites": ("x", [1, 2**40])}
    savable(xr.Dataset(values)).to_netcdf(tmp_path / "saved.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "saved.nc"), xr.Dataset(values))


@pytest.mark.parametrize("name", ["NA", "None", "nan", "007", "=1+1"])
def test_the_name_of_a_start_comes_back_as_text(tmp_path, name):
    np.savetxt(tmp_path / "start.txt", np.arange(64).reshape(8, 8) % 4)
    start = {"file": str(tmp_path / "start.txt"), "name": name}
    tabulate(plan_of(tmp_path, **POINT | {"start": start, "measure": "vacancy_density"}))
    assert rpscore.open_results(tmp_path).tables["s"]["start"].tolist() == [name]
