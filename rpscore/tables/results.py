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

from rpscore._disk import DamageError, decoding, exists, is_folder, listing, read_bytes
from rpscore.analyses.stored_values import SweepData
from rpscore.errors import ConfigError, StoreError, unknown
from rpscore.store.finished_runs import FinishedRuns
from rpscore.store.folder import Folder
from rpscore.store.netcdf import savable
from rpscore.store.reader import require_known_format
from rpscore.store.run_dataset import joined_batches, open_finished_run
from rpscore.tables.csv_files import read_table
from rpscore.tables.dataset import TRANSIENT
from rpscore.tables.dataset_files import open_dataset
from rpscore.tables.stored_names import with_real_names

Item = TypeVar("Item")


class _LazyFiles(Mapping[str, Item], Generic[Item]):
    """Files by their names without the suffix, each read when it is first asked for."""

    def __init__(self, paths: list[Path], read: Callable[[Path], Item]) -> None:
        self._paths, self._read = {path.stem: path for path in paths}, read
        self._opened: dict[str, Item] = {}

    def __getitem__(self, name: str) -> Item:
        """Return the content of the file with this name, which is read only the first time."""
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
    """Load a sweep's dataset of estimates or of samples, and refuse one that is incomplete."""

    def has_chunks(name: object) -> bool:
        """Whether this variable has a data file. zarr would silently fill in one that has none."""
        return any(file.name != "zarr.json" for file in listing(path / str(name)))

    try:
        with decoding(path):
            dataset = open_dataset(path)
            require_known_format(path, dataset.attrs["format_version"])
            dataset.load()
            has_runs = "replica" in dataset.dims or all(np.ravel(dataset["runs"].values))
            is_complete = has_runs and all(map(has_chunks, dataset.variables))
    except DamageError:
        is_complete = False
    if not is_complete:
        raise DamageError(f"{path} is truncated or damaged. Run the config again to make it anew")
    return savable(with_real_names(dataset))


def _read_table(path: Path) -> pd.DataFrame:
    """Read a CSV table of results, or raise `DamageError` if it cannot be parsed."""
    with decoding(path):
        return read_table(path)


def _read_samples(path: Path) -> xr.Dataset:
    """Load the dataset of each replica's measurements, or say how to make it if it is missing."""
    if not exists(path):
        raise StoreError(f"{path} is missing. Run the config again, which simulates nothing anew")
    return _read_sweep(path)


def sweep_data(results: "Results", name: str) -> SweepData:
    """Gather all that is stored of the sweep with this name, for an analysis."""
    return SweepData(results.tables[name], results.sweeps[name], results.samples[name])


class _StoredBatch(NamedTuple):
    """A stored batch, and which of its grid point's replicas it supplies."""

    identity: str
    replicas: range  # the numbers of its replicas, among all those of its grid point


def _matching_grid_value(name: str, value: Any, grid_values: np.ndarray) -> Any:
    """Return the one of a parameter's `grid_values` that the user means by `value`.

    The value may be rounded, as figures print it. If no single one matches, raise `ConfigError`.
    """
    options = grid_values.tolist()
    if value in options:
        return value
    if isinstance(value, Real) and grid_values.dtype.kind == "f":
        for digits in range(12, 2, -1):
            rounded = [
                option for option in options if float(f"{option:.{digits}g}") == float(value)
            ]
            matches = rounded or [
                option for option in options if abs(option - value) <= 1e-5 * abs(option)
            ]
            if len(matches) == 1:
                return matches[0]
    shown = [f"{option:.6g}" if isinstance(option, float) else str(option) for option in options]
    choices = ", ".join(shown if len(shown) <= 40 else [*shown[:20], "...", *shown[-20:]])
    raise ConfigError(f"no point has {name} = {value!r}. Its values are: {choices}")


class Results:
    """The tables, datasets and stored runs of a results folder.

    Get one from `rpscore.run` or `rpscore.open_results`. Each file is read when it is first used.
    The methods `run` and `runs` open the raw data of one grid point.

    Attributes
    ----------
    tables : Mapping[str, pandas.DataFrame]
        The CSV tables, by name. A sweep's table has a row for each grid point, with its
        parameters, its measured values and their 95% confidence intervals.
    sweeps : Mapping[str, xarray.Dataset]
        The estimates of each sweep, with the swept parameters as dimensions. Unlike the tables,
        these also hold curves, such as correlation functions.
    samples : Mapping[str, xarray.Dataset]
        The measurements of each single replica, by the name of the sweep.
    """

    def __init__(self, path: str | os.PathLike, only: Container[str] | None = None) -> None:
        """Open the results folder at `path`. If `only` is given, show only those sweeps."""
        self._folder = folder = Folder(path)
        if not (is_folder(folder.sweeps) or is_folder(folder.runs)):
            raise StoreError(f"{path} is not a results folder: it has neither sweeps/ nor runs/")
        self._finished_runs = FinishedRuns(folder)
        tables, sweeps = listing(folder.tables, "[!.]*.csv"), listing(folder.sweeps, "[!.]*.zarr")
        shown = [sweep for sweep in sweeps if only is None or sweep.stem in only]
        self.tables: Mapping[str, pd.DataFrame] = _LazyFiles(tables, _read_table)
        self.sweeps: Mapping[str, xr.Dataset] = _LazyFiles(shown, _read_sweep)
        sample_paths = [folder.samples_of(name) for name in self.sweeps]
        self.samples: Mapping[str, xr.Dataset] = _LazyFiles(sample_paths, _read_samples)

    @property
    def methods(self) -> str:
        """The text of ``methods.md``, which describes the simulations for a paper's methods.

        Returns
        -------
        str
            Markdown, with a paragraph for each sweep, and one on the software and the seed.

        Raises
        ------
        StoreError
            If the folder has no such file, as those of earlier releases do not.

        Examples
        --------
        >>> import rpscore
        >>> sweep = {"model": "well_mixed", "L": 6, "time": 2}
        >>> results = rpscore.run({"sweeps": {"demo": sweep}}, progress=False)
        >>> "Gillespie's algorithm" in results.methods
        True
        """
        if not exists(path := self._folder.methods):
            raise StoreError(
                f"{path} is missing: an earlier release wrote these results, or their run has not"
                " finished. Run the config again, which reuses the stored runs"
            )
        with decoding(path):
            return read_bytes(path).decode()

    def run(self, sweep: str, batch: int | None = None, **point: Any) -> xr.Dataset:
        """Open one batch of the replicas of a grid point, without loading it into memory.

        A batch is a set of replicas that were simulated together. Its arrays are read as they are
        used, so this suits large movies. `runs` loads all batches of the point instead.

        Parameters
        ----------
        sweep : str
            The name of the sweep in the config.
        batch : int, optional
            The number of the batch, from 0. By default the first is opened, with a warning if the
            point has more.
        **point
            Values of parameters that pick out one grid point, such as ``L=100``. A value may be
            rounded to three digits or more, as the figures print it.

        Returns
        -------
        xarray.Dataset
            The batch, with ``density`` (replica, time, species), any frames, and its parameters in
            ``attrs["parameters"]``.

        Examples
        --------
        >>> import rpscore
        >>> sweep = {"model": "rate_equations", "time": [5, 10]}
        >>> results = rpscore.run({"sweeps": {"demo": sweep}}, progress=False)
        >>> run = results.run("demo", time=10)
        >>> run["density"].dims
        ('replica', 'time', 'species')
        >>> float(run["time"][-1])
        10.0
        """
        point_data = self._select_point(sweep, point)
        batches = self._batches(point_data)
        if not 0 <= (batch or 0) < len(batches):
            raise ConfigError(f"batch: this point has batches 0 to {len(batches) - 1}")
        identity, replicas = batches[batch or 0]
        if batch is None and len(batches) > 1:
            warnings.warn(
                f"this is the first batch, with {len(replicas)} of the point's"
                f" {batches[-1].replicas.stop} replicas: results.runs(...) has them all",
                stacklevel=2,
            )
        return self._open_batch(identity, replicas).assign_attrs(self._measure_settings(point_data))

    def runs(self, sweep: str, **point: Any) -> xr.Dataset:
        """Load every replica of a grid point into memory, as `rpscore.simulate` returns them.

        Parameters
        ----------
        sweep : str
            The name of the sweep in the config.
        **point
            Values of parameters that pick out one grid point, such as ``L=100``. A value may be
            rounded to three digits or more, as the figures print it.

        Returns
        -------
        xarray.Dataset
            All replicas, with ``density`` (replica, time, species) and any frames. The coordinate
            ``batch`` says which replicas were simulated together.

        Examples
        --------
        >>> import rpscore
        >>> sweep = {"model": "well_mixed", "L": [6, 8], "time": 2, "replicas": 4}
        >>> results = rpscore.run({"sweeps": {"demo": sweep}}, progress=False)
        >>> results.runs("demo", L=8).sizes["replica"]
        4
        """
        point_data = self._select_point(sweep, point)
        batches = [self._open_batch(*batch) for batch in self._batches(point_data)]
        return joined_batches(batches).assign_attrs(self._measure_settings(point_data))

    def _measure_settings(self, point_data: xr.Dataset) -> dict[str, Any]:
        """Return a grid point's `transient`, `groups` and `order`, as attributes for its run.

        With these, `rpscore.measure` treats the run as its sweep did.
        """
        transient = {"transient": float(point_data[TRANSIENT])} if TRANSIENT in point_data else {}
        return transient | {
            name: point_data.attrs[name] for name in ("groups", "order") if name in point_data.attrs
        }

    def _open_batch(self, identity: str, replicas: range) -> xr.Dataset:
        """Open a stored batch, drop any extra replicas, and number the rest as `replicas`."""
        run = open_finished_run(self._finished_runs, identity)
        return run.isel(replica=slice(len(replicas))).assign_coords(replica=replicas)

    def _batches(self, point_data: xr.Dataset) -> list[_StoredBatch]:
        """List a grid point's stored batches, each with the range of replicas that it supplies."""
        batches, first = [], 0
        for identity in point_data["runs"].item().split():
            end = min(
                first + self._finished_runs.open(identity)["density"].shape[0],
                int(point_data["replicas"]),
            )
            batches.append(_StoredBatch(identity, range(first, end)))
            first = end
        return batches

    def _select_point(self, sweep: str, point: dict[str, Any]) -> xr.Dataset:
        """Select from a sweep's dataset the one grid point that has these values of parameters."""
        dataset = self.sweeps[sweep]
        matches = xr.ones_like(dataset["runs"].variable, bool)
        for name, value in point.items():
            if name not in (*dataset.attrs["parameters"], *dataset.attrs["axes"]):
                raise ConfigError(unknown("parameter", name, dataset.attrs["parameters"]))
            values = dataset[name].variable
            matches = matches & (values == _matching_grid_value(name, value, np.unique(values)))
        indices = np.argwhere(matches.values)
        if len(indices) != 1:
            raise ConfigError(
                f"{len(indices)} points of {sweep!r} fit {point}:"
                f" give a value for each of {dataset.attrs['axes']}"
            )
        return dataset.isel(dict(zip(matches.dims, indices[0], strict=True)))

    def __repr__(self) -> str:
        return f"Results({str(self._folder.root)!r}, sweeps={self.sweeps}, tables={self.tables})"
