"""A results folder, opened for reading."""

import os
from collections.abc import Callable, Container, Iterator, Mapping
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from rpscore.errors import ConfigError, StoreError, unknown
from rpscore.store.folder import Folder
from rpscore.store.reader import StoredRun, open_run, require_known_format

Item = TypeVar("Item")


class _Files(Mapping[str, Item], Generic[Item]):
    """The files of a folder by name, each read when it is first asked for."""

    def __init__(self, folder: Path, suffix: str, read: Callable[[Path], Item], only: Container[str] | None) -> None:
        self._paths = {p.stem: p for p in sorted(folder.glob(f"[!.]*{suffix}")) if only is None or p.stem in only}
        self._read = read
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
    try:
        dataset = xr.open_zarr(path, chunks=None)
        require_known_format(path, dataset.attrs["format_version"])
        dataset.load()
        whole = all(np.ravel(dataset["runs"].values)) and all(
            any(file.name != "zarr.json" for file in (path / str(name)).iterdir()) for name in dataset.variables
        )
    except (OSError, ValueError, KeyError, RuntimeError):
        whole = False
    if not whole:
        raise StoreError(f"{path} is truncated or damaged. `--forcerun reduce` makes it again from the runs")
    return dataset


def _read_table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, converters={"note": str, "survivor_set": str})


class Results:
    """`tables[name]` is a pandas.DataFrame, `sweeps[name]` an xarray.Dataset, and `run` opens a point's raw data."""

    def __init__(self, path: str | os.PathLike, only: Container[str] | None = None) -> None:
        """`only` hides the sweeps that it does not name."""
        self._folder = Folder(path)
        if not (self._folder.sweeps.is_dir() or self._folder.runs.is_dir()):
            raise StoreError(f"{path} is not a results folder: it has neither sweeps/ nor runs/")
        self.tables: Mapping[str, pd.DataFrame] = _Files(self._folder.tables, ".csv", _read_table, None)
        self.sweeps: Mapping[str, xr.Dataset] = _Files(self._folder.sweeps, ".zarr", _read_sweep, only)

    def run(self, sweep: str, batch: int = 0, **point: Any) -> xr.Dataset:
        """One batch of the point that `point` picks out, such as L=100, D=1e-4. It is read as it is used."""
        dataset = self.sweeps[sweep]
        chosen = xr.ones_like(dataset["runs"], bool)
        for name, value in point.items():
            if name not in dataset.attrs["parameters"]:
                raise ConfigError(unknown("parameter", name, dataset.attrs["parameters"]))
            own = dataset[name]
            exact = isinstance(value, str) or (own == value).any()
            chosen = chosen & (own == value if exact else abs(own - value) <= 1e-5 * abs(value))
        found = dataset["runs"].values[chosen.values]
        if len(found) != 1:
            raise ConfigError(
                f"{len(found)} points of {sweep!r} fit {point}: give a value for each of {dataset.attrs['axes']}"
            )
        identities, replicas = (
            found[0].split(),
            int(dataset["replicas"].broadcast_like(chosen).values[chosen.values][0]),
        )
        if not 0 <= batch < len(identities):
            raise ConfigError(f"batch: this point has batches 0 to {len(identities) - 1}")
        before = sum(StoredRun(self._folder.run(own))["density"].shape[0] for own in identities[:batch])
        return open_run(self._folder.run(identities[batch])).isel(replica=slice(replicas - before))

    def __repr__(self) -> str:
        return f"Results({str(self._folder.root)!r}, sweeps={self.sweeps}, tables={self.tables})"
