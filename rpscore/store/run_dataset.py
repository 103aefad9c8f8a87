"""A run as users get it: an xarray.Dataset that they can save, and open again."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from rpscore._disk import DamageError, decoding, exists, is_folder
from rpscore.errors import StoreError
from rpscore.spaces.stored_spaces import DRAW, DRAW_OF_REPLICA
from rpscore.store.finished_runs import FinishedRuns
from rpscore.store.folder import Folder
from rpscore.store.netcdf import savable
from rpscore.store.reader import StoredRun, require_known_format
from rpscore.store.stored_array import StoredArray


class _LazyArray(BackendArray):
    """Presents a stored variable to xarray, which reads the parts of it that are used."""

    def __init__(self, array: StoredArray) -> None:
        self._array, self.shape, self.dtype = array, array.shape, array.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, selection: tuple) -> np.ndarray:
        return np.require(self._array[selection], requirements="W")


class _RunBackend(BackendEntrypoint):
    """Opens a `StoredRun` for `xarray.open_dataset`."""

    def open_dataset(self, stored: Any, *, drop_variables: Any = None) -> xr.Dataset:
        variables = {
            name: xr.Variable(array.dims, indexing.LazilyIndexedArray(_LazyArray(array)))
            for name, array in stored.items()
        }
        return xr.Dataset(variables, attrs=stored.attrs)


def _lazy_run(stored: StoredRun) -> xr.Dataset:
    return as_run(xr.open_dataset(stored, engine=_RunBackend))  # type: ignore[arg-type]


def as_run(dataset: xr.Dataset) -> xr.Dataset:
    """With its attributes as they were before any saving, and its replicas numbered."""
    run = savable(dataset)
    for name in ("file_sizes", "checksum"):  # they describe only the store
        run.attrs.pop(name, None)
    if "replica" in run.dims and "replica" not in run.coords:
        run.coords["replica"] = np.arange(run.sizes["replica"])
    return run


def joined_batches(batches: list[xr.Dataset]) -> xr.Dataset:
    """The replicas of one point, with the number of each one's batch as a coordinate."""
    first = batches[0]
    joined = dict(first.data_vars)
    for name, variable in first.data_vars.items():
        if {"replica", DRAW} & set(variable.dims) and len(batches) > 1:
            parts = [batch[name].values for batch in batches]
            if name == DRAW_OF_REPLICA:
                firsts = np.cumsum([0, *(batch.sizes[DRAW] for batch in batches[:-1])])
                parts = list(map(np.add, parts, firsts))
            joined[name] = variable.dims, np.concatenate(parts)  # type: ignore[assignment]
    numbers = np.repeat(np.arange(len(batches)), [batch.sizes["replica"] for batch in batches])
    coords = {name: own for name, own in first.coords.items() if name != "replica"}
    attrs = {name: own for name, own in first.attrs.items() if name not in ("identity", "batch")}
    attrs["ended_at"] = max(batch.attrs["ended_at"] for batch in batches)
    attrs["cpu_seconds"] = sum(batch.attrs["cpu_seconds"] for batch in batches)
    return as_run(xr.Dataset(joined, coords | {"batch": ("replica", numbers)}, attrs))


def run_on(finished_runs: FinishedRuns, identity: str) -> xr.Dataset:
    """A finished run. One from a pack is small, and is read at once."""
    run = _lazy_run(finished_runs.open(identity))
    return run.load() if finished_runs.is_packed(identity) else run


def open_run(path: str | os.PathLike) -> xr.Dataset:
    """A store of runs/, checked, or a run saved with `to_zarr` or `to_netcdf`. It is lazy.

    runs/<identity>.zarr is also the name by which to open a run that is in a pack.
    """
    path = Path(path)
    if not exists(path) and path.parent.name == "runs":
        return run_on(FinishedRuns(Folder(path.parent.parent)), path.stem)
    is_file = exists(path) and not is_folder(path)
    try:
        with decoding(path):
            opened = xr.open_dataset(path) if is_file else xr.open_zarr(path, chunks=None)
    except DamageError:
        opened = xr.Dataset()
    saved_by_user = "parameters" in opened.attrs and "file_sizes" not in opened.attrs
    if saved_by_user:
        require_known_format(path, opened.attrs["format_version"])
        return as_run(opened)
    if is_file:
        raise StoreError(f"{path} is not a run that rpscore has saved")
    return _lazy_run(StoredRun.at(path))
