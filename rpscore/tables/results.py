"""A results folder, opened for reading."""

import os
import warnings
from collections.abc import Callable, Container, Iterator, Mapping
from numbers import Real
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from rpscore._disk import DamageError, decoding, exists, is_folder, listing
from rpscore.errors import ConfigError, StoreError, unknown
from rpscore.store.finished_runs import FinishedRuns
from rpscore.store.folder import Folder
from rpscore.store.netcdf import savable
from rpscore.store.reader import require_known_format
from rpscore.store.run_dataset import joined_batches, run_on
from rpscore.tables.csv_files import read_table
from rpscore.tables.dataset import TRANSIENT
from rpscore.tables.dataset_files import open_dataset
from rpscore.tables.stored_names import with_real_names

Item = TypeVar("Item")


class _Files(Mapping[str, Item], Generic[Item]):
    """Files by their names without the suffix, each read when it is first asked for."""

    def __init__(self, paths: list[Path], read: Callable[[Path], Item]) -> None:
        self._paths, self._read = {path.stem: path for path in paths}, read
        self._opened: dict[str, Item] = {}

    def __getitem__(self, name: str) -> Item:
        if name not in self._paths:
            raise KeyError(unknown("name", name, self._paths))
        if name not in self._opened:
            self._opened[name] = self._read(self._paths[name])
        return self._opened[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)

    def __repr__(self) -> str:
        return repr(list(self))


def _read_sweep(path: Path) -> xr.Dataset:
    def has_chunks(name: object) -> bool:
        return any(file.name != "zarr.json" for file in listing(path / str(name)))

    try:
        with decoding(path):
            dataset = open_dataset(path)
            require_known_format(path, dataset.attrs["format_version"])
            dataset.load()
            has_runs = "replica" in dataset.dims or all(np.ravel(dataset["runs"].values))
            whole = has_runs and all(map(has_chunks, dataset.variables))
    except DamageError:
        whole = False
    if not whole:
        raise DamageError(f"{path} is truncated or damaged. Run the config again to make it anew")
    return savable(with_real_names(dataset))


def _read_table(path: Path) -> pd.DataFrame:
    with decoding(path):
        return read_table(path)


def _read_samples(path: Path) -> xr.Dataset:
    if not exists(path):
        raise StoreError(f"{path} is missing. Run the config again, which simulates nothing anew")
    return _read_sweep(path)


class _StoredBatch(NamedTuple):
    identity: str
    replicas: range  # their numbers within the point


def _meant(name: str, value: Any, present: np.ndarray) -> Any:
    """The value of a parameter that was asked for in full, or rounded as a figure prints it."""
    options = present.tolist()
    if value in options:
        return value
    if isinstance(value, Real) and present.dtype.kind == "f":
        for digits in range(12, 2, -1):
            rounded = [own for own in options if float(f"{own:.{digits}g}") == float(value)]
            close = rounded or [own for own in options if abs(own - value) <= 1e-5 * abs(own)]
            if len(close) == 1:
                return close[0]
    shown = [f"{own:.6g}" if isinstance(own, float) else str(own) for own in options]
    listing = ", ".join(shown if len(shown) <= 40 else [*shown[:20], "...", *shown[-20:]])
    raise ConfigError(f"no point has {name} = {value!r}. Its values are: {listing}")


class Results:
    """`tables[name]` is a DataFrame, and `sweeps[name]` a Dataset with the curves too.

    `samples[name]` has each replica's measurements, and `runs` opens the raw data.
    """

    def __init__(self, path: str | os.PathLike, only: Container[str] | None = None) -> None:
        """`only` hides the sweeps that it does not name."""
        self._folder = folder = Folder(path)
        if not (is_folder(folder.sweeps) or is_folder(folder.runs)):
            raise StoreError(f"{path} is not a results folder: it has neither sweeps/ nor runs/")
        self._finished_runs = FinishedRuns(folder)
        tables, sweeps = listing(folder.tables, "[!.]*.csv"), listing(folder.sweeps, "[!.]*.zarr")
        shown = [sweep for sweep in sweeps if only is None or sweep.stem in only]
        self.tables: Mapping[str, pd.DataFrame] = _Files(tables, _read_table)
        self.sweeps: Mapping[str, xr.Dataset] = _Files(shown, _read_sweep)
        of_shown = [folder.samples_of(name) for name in self.sweeps]
        self.samples: Mapping[str, xr.Dataset] = _Files(of_shown, _read_samples)

    def run(self, sweep: str, batch: int | None = None, **point: Any) -> xr.Dataset:
        """One batch, by default the first, of the point that `point` picks out, such as L=100.

        It is read as it is used. It warns if it is only a part of the point: `runs` has them all.
        """
        found = self._point(sweep, point)
        batches = self._batches(found)
        if not 0 <= (batch or 0) < len(batches):
            raise ConfigError(f"batch: this point has batches 0 to {len(batches) - 1}")
        identity, replicas = batches[batch or 0]
        if batch is None and len(batches) > 1:
            warnings.warn(
                f"this is the first batch, with {len(replicas)} of the point's"
                f" {batches[-1].replicas.stop} replicas: results.runs(...) has them all",
                stacklevel=2,
            )
        return self._opened(identity, replicas).assign_attrs(self._measure_settings(found))

    def runs(self, sweep: str, **point: Any) -> xr.Dataset:
        """Every replica of a point, in memory, like the result of `rpscore.simulate`."""
        found = self._point(sweep, point)
        batches = [self._opened(*batch) for batch in self._batches(found)]
        return joined_batches(batches).assign_attrs(self._measure_settings(found))

    def _measure_settings(self, found: xr.Dataset) -> dict[str, Any]:
        """So that `measure` looks at a run as its sweep did."""
        transient = {"transient": float(found[TRANSIENT])} if TRANSIENT in found else {}
        return transient | {name: found.attrs[name] for name in ["groups"] if name in found.attrs}

    def _opened(self, identity: str, replicas: range) -> xr.Dataset:
        run = run_on(self._finished_runs, identity)
        return run.isel(replica=slice(len(replicas))).assign_coords(replica=replicas)

    def _batches(self, found: xr.Dataset) -> list[_StoredBatch]:
        batches, first = [], 0
        for identity in found["runs"].item().split():
            end = min(
                first + self._finished_runs.open(identity)["density"].shape[0],
                int(found["replicas"]),
            )
            batches.append(_StoredBatch(identity, range(first, end)))
            first = end
        return batches

    def _point(self, sweep: str, point: dict[str, Any]) -> xr.Dataset:
        """The part of a sweep's dataset at the one point that fits."""
        dataset = self.sweeps[sweep]
        fits = xr.ones_like(dataset["runs"].variable, bool)
        for name, value in point.items():
            if name not in (*dataset.attrs["parameters"], *dataset.attrs["axes"]):
                raise ConfigError(unknown("parameter", name, dataset.attrs["parameters"]))
            values = dataset[name].variable
            fits = fits & (values == _meant(name, value, np.unique(values)))
        found = np.argwhere(fits.values)
        if len(found) != 1:
            raise ConfigError(
                f"{len(found)} points of {sweep!r} fit {point}:"
                f" give a value for each of {dataset.attrs['axes']}"
            )
        return dataset.isel(dict(zip(fits.dims, found[0], strict=True)))

    def __repr__(self) -> str:
        return f"Results({str(self._folder.root)!r}, sweeps={self.sweeps}, tables={self.tables})"
