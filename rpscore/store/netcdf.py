"""Lets users save rpscore's Datasets as NetCDF, which cannot hold all that a Dataset can."""

import json
from importlib.util import find_spec
from typing import Any

import numpy as np
import xarray as xr

# These attributes of a run are always saved as JSON text. Any others are listed in `_JSON_NAMES`.
_ALWAYS_JSON = "parameters", "space", "game", "groups", "versions", "units", "seed"
_JSON_NAMES, _REAL_NAMES = "json_attributes", "real_names"
_LARGEST_INTEGER = 2**31 - 1


class SavableDataset(xr.Dataset):
    """A Dataset whose `to_netcdf` also takes nested attributes, and names such as `μ`."""

    __slots__ = ()

    def to_netcdf(self, *arguments: Any, **options: Any) -> Any:
        """Save as any Dataset does. Attributes that NetCDF has no type for become JSON text."""
        engine = options.get("engine")
        by_scipy = engine == "scipy" or not (engine or any(map(find_spec, ("netCDF4", "h5netcdf"))))
        dataset = _for_netcdf_3(self) if by_scipy else self
        nested = [name for name, value in dataset.attrs.items() if not _fits_netcdf(value)]
        as_json = {
            name: json.dumps(value, default=lambda array: array.tolist())
            for name, value in dataset.attrs.items()
            if name in (*_ALWAYS_JSON, *nested)
        }
        if other_json_names := [name for name in nested if name not in _ALWAYS_JSON]:
            as_json[_JSON_NAMES] = json.dumps(other_json_names)
        return xr.Dataset.to_netcdf(dataset.assign_attrs(as_json), *arguments, **options)


def savable(dataset: xr.Dataset) -> SavableDataset:
    """Wrap a Dataset so that it can be saved as NetCDF, and undo the changes of any earlier saving.

    Attributes that were saved as JSON text are parsed, and names that were made ASCII are restored.
    """
    attrs = dict(dataset.attrs)
    for name in (*_ALWAYS_JSON, *json.loads(attrs.pop(_JSON_NAMES, "[]"))):
        if isinstance(attrs.get(name), str):
            attrs[name] = json.loads(attrs[name])
    if real_names := attrs.pop(_REAL_NAMES, None):
        dataset = dataset.rename(real_names)
    return SavableDataset(dataset.data_vars, dataset.coords, attrs)


def _fits_netcdf(value: Any) -> bool:
    """Whether NetCDF can hold this value as an attribute without changing it."""
    if isinstance(value, list | tuple):
        return bool(value) and all(isinstance(item, float) for item in value)
    if isinstance(value, int | np.integer):
        return not isinstance(value, bool) and abs(int(value)) <= _LARGEST_INTEGER
    return not (value is None or isinstance(value, dict | np.bool_))


def _for_netcdf_3(dataset: xr.Dataset) -> xr.Dataset:
    """Return a copy of a Dataset that SciPy can save in its format, NetCDF 3.

    That allows only ASCII names, and signed integers of at most 32 bits. Larger integers get a
    wider type, and the original names are kept in an attribute.
    """
    dataset = dataset.copy()
    for variable in dataset.variables.values():
        variable.encoding.pop("coordinates", None)  # it may list names that are about to change
        if variable.dtype.kind in "iu" and variable.size:
            largest = int(np.abs(variable.values).max())
            if largest >= 2 ** (8 * min(variable.dtype.itemsize, 4) - 1):
                variable.encoding["dtype"] = "int16" if largest < 2**15 else "float64"
    names = map(str, dict.fromkeys((*dataset.variables, *dataset.dims)))
    ascii_names = {
        name: name.encode("ascii", "backslashreplace").decode().replace("\\", "")
        for name in names
        if not name.isascii()
    }
    if not ascii_names:
        return dataset
    real_names = {saved: name for name, saved in ascii_names.items()}
    return dataset.rename(ascii_names).assign_attrs({_REAL_NAMES: real_names})
