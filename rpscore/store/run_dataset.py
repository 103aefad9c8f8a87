"""A run as users get it: an xarray.Dataset that they can save, and open again."""

import os
from abc import ABC, abstractmethod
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


class HasRun(ABC):
    """An object, such as a `Simulation`, that can be given wherever its run can."""

    @property
    @abstractmethod
    def run(self) -> xr.Dataset:
        """The run as it stands now."""


def run_in(given: Any) -> Any:
    """Return the run of a `Simulation`, and anything else as it is."""
    return given.run if isinstance(given, HasRun) else given


class _LazyArray(BackendArray):
    """Presents a stored variable to xarray, which reads the parts of it that are used."""

    def __init__(self, array: StoredArray) -> None:
        self._array, self.shape, self.dtype = array, array.shape, array.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        """Read the part of the variable that xarray asks for, by integers and slices alone."""
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, selection: tuple) -> np.ndarray:
        """Read a part of the stored array, as a copy if it would otherwise be read-only."""
        return np.require(self._array[selection], requirements="W")


class _RunBackend(BackendEntrypoint):
    """Opens a `StoredRun` for `xarray.open_dataset`."""

    def open_dataset(self, stored: Any, *, drop_variables: Any = None) -> xr.Dataset:
        """Present a stored run as a Dataset whose arrays are read only when they are used."""
        variables = {
            name: xr.Variable(array.dims, indexing.LazilyIndexedArray(_LazyArray(array)))
            for name, array in stored.items()
        }
        return xr.Dataset(variables, attrs=stored.attrs)


def _lazy_run(stored: StoredRun) -> xr.Dataset:
    """Turn a stored run into a Dataset for users, whose arrays are read only when they are used."""
    return as_run(xr.open_dataset(stored, engine=_RunBackend))  # type: ignore[arg-type]


def as_run(dataset: xr.Dataset) -> xr.Dataset:
    """Prepare a run's Dataset for users: restore its original attributes, and number its replicas.

    The attributes may have been turned into text by saving as NetCDF.
    """
    run = savable(dataset)
    for name in ("file_sizes", "checksum"):  # they describe only the store
        run.attrs.pop(name, None)
    if "replica" in run.dims and "replica" not in run.coords:
        run.coords["replica"] = np.arange(run.sizes["replica"])
    return run


def joined_batches(batches: list[xr.Dataset]) -> xr.Dataset:
    """Concatenate the batches of one grid point along `replica`, into one Dataset.

    A new coordinate `batch` says from which batch each replica came. Realisations of quenched
    disorder are concatenated too, and the replicas' indices into them are shifted to match.
    """
    first = batches[0]
    joined = dict(first.data_vars)
    for name, variable in first.data_vars.items():
        if {"replica", DRAW} & set(variable.dims) and len(batches) > 1:
            parts = [batch[name].values for batch in batches]
            if name == DRAW_OF_REPLICA:
                offsets = np.cumsum([0, *(batch.sizes[DRAW] for batch in batches[:-1])])
                parts = list(map(np.add, parts, offsets))
            joined[name] = variable.dims, np.concatenate(parts)  # type: ignore[assignment]
    batch_numbers = np.repeat(
        np.arange(len(batches)), [batch.sizes["replica"] for batch in batches]
    )
    coords = {name: coordinate for name, coordinate in first.coords.items() if name != "replica"}
    attrs = {
        name: value for name, value in first.attrs.items() if name not in ("identity", "batch")
    }
    attrs["ended_at"] = max(batch.attrs["ended_at"] for batch in batches)
    attrs["cpu_seconds"] = sum(batch.attrs["cpu_seconds"] for batch in batches)
    return as_run(xr.Dataset(joined, coords | {"batch": ("replica", batch_numbers)}, attrs))


def open_finished_run(finished_runs: FinishedRuns, identity: str) -> xr.Dataset:
    """Open the finished run with this identity (hash) as a Dataset.

    A run from a pack, which is a zip file of small runs, is read at once. Others are read on
    demand.
    """
    run = _lazy_run(finished_runs.open(identity))
    return run.load() if finished_runs.is_packed(identity) else run


def open_run(path: str | os.PathLike) -> xr.Dataset:
    """Open one stored run, which is a batch of replicas of one grid point.

    The arrays are read only when they are used. To find a run by its parameters and not by its
    path, use `Results.run` or `Results.runs`.

    Parameters
    ----------
    path : str or os.PathLike
        Either ``runs/<identity>.zarr`` in a results folder, or a run that you have saved with
        ``to_zarr`` or ``to_netcdf``. The first form also opens a small run that is kept in one of
        the zip files in ``runs/packs``, although no folder of that name exists.

    Returns
    -------
    xarray.Dataset
        The run, with ``density`` (replica, time, species), any frames, and its parameters in
        ``attrs["parameters"]``.

    Raises
    ------
    StoreError
        If the run is absent, damaged, or written in the format of a later rpscore.

    Examples
    --------
    >>> import rpscore
    >>> run = rpscore.simulate("lattice", L=8, D=1e-3, time=2, replicas=2, progress=False)
    >>> run.to_netcdf("run.nc")
    >>> reopened = rpscore.open_run("run.nc")
    >>> reopened["density"].dims
    ('replica', 'time', 'species')
    >>> reopened.attrs["parameters"]["L"]
    8
    """
    path = Path(path)
    if not exists(path) and path.parent.name == "runs":
        return open_finished_run(FinishedRuns(Folder(path.parent.parent)), path.stem)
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
