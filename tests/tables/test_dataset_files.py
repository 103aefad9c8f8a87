"""Datasets that are written or read directly are those of xarray and the zarr library."""

import numpy as np
import pytest
import xarray as xr

from rpscore.tables.dataset_files import open_dataset, write_dataset

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")

SMALL = xr.Dataset(
    {
        "density_μ": (("L", "model"), np.array([[0.5, np.nan], [np.inf, 0]]).T, {"units": "1"}),
        "note": (("L", "model"), np.array([["", "é"], ["NaN", "a b"]], object)),
        "wait": ("L", [1.0, 2.0], {"units": "time"}),
    },
    {
        "L": [20, 40],
        "model": np.array(["spde", "lattice"], object),
        "D": ("L", [1e-4, 2e-4]),
        "boundary": np.array("periodic", object),
        "dim": 2,
        "stream": ("replica", [2**52, -1, 0]),
    },
    {"seed": 2**80, "axes": ["L", "model"], "units": {"time": "1"}, "over_starts": False},
)
OTHERS = {
    "large": SMALL.assign(curve=("r", np.arange(2.0**18))),
    "flags": SMALL.assign(flag=("L", [True, False])),
    "empty": SMALL.assign(nothing=("set", np.empty(0))),
}


def assert_same(found, expected):
    xr.testing.assert_identical(found.load(), expected.load())
    assert list(found.variables) == list(expected.variables)
    assert all(found[name].dtype == expected[name].dtype for name in expected.variables)


@pytest.mark.parametrize("dataset", [SMALL, *OTHERS.values()], ids=["small", *OTHERS])
def test_either_reader_finds_the_same_in_the_files_of_either_writer(dataset, tmp_path):
    ours, theirs = tmp_path / "ours.zarr", tmp_path / "theirs.zarr"
    write_dataset(dataset, ours)
    dataset.to_zarr(theirs, zarr_format=3, write_empty_chunks=True)
    expected = xr.open_zarr(theirs, chunks=None)
    for found in (xr.open_zarr(ours, chunks=None), open_dataset(ours), open_dataset(theirs)):
        assert_same(found, expected)
    xr.testing.assert_identical(xr.open_zarr(ours, chunks=None, consolidated=False), expected)


def test_a_small_dataset_does_not_need_the_library(tmp_path, monkeypatch):
    monkeypatch.delattr(xr, "open_zarr")
    monkeypatch.setattr(xr.Dataset, "to_zarr", None)
    write_dataset(SMALL, tmp_path / "s.zarr")
    xr.testing.assert_identical(open_dataset(tmp_path / "s.zarr"), SMALL)


def test_more_text_than_the_direct_reader_trusts_is_still_read(tmp_path):
    write_dataset(xr.Dataset({"note": np.array("x" * 2**23, object)}), tmp_path / "s.zarr")
    assert len(open_dataset(tmp_path / "s.zarr")["note"].item()) == 2**23
