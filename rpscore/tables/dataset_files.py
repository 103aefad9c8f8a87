"""Writes and reads a sweep's datasets as zarr 3 groups, in the layout that xarray gives them.

For a small dataset, importing and calling the zarr library takes longer than the rest of a job. So
numbers and text that fit in one chunk are written and read directly, and all else by the library.
"""

import json
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numcodecs import VLenUTF8, Zstd

from rpscore.store.stored_array import Decode, StoredArray

_MAX_CHUNK_BYTES = 2**20
_CHUNK_NAMES = {"name": "default", "configuration": {"separator": "/"}}
_AS_NUMBERS = {"name": "bytes", "configuration": {"endian": "little"}}
_AS_TEXT = {"name": "vlen-utf8", "configuration": {}}
_COMPRESSED = {"name": "zstd", "configuration": {"level": 0, "checksum": False}}
_NAN_IN_BASE64 = "AAAAAAAA+H8="  # how xarray spells the `_FillValue` of real numbers


def write_dataset(dataset: xr.Dataset, path: Path) -> None:
    """Write a Dataset as a new zarr folder. A small one bypasses the slow zarr library."""
    if all(map(_fits_one_chunk, dataset.variables.values())):
        _write_directly(dataset, path)
        return
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        dataset.to_zarr(path, zarr_format=3, write_empty_chunks=True)


def open_dataset(path: Path) -> xr.Dataset:
    """Open a zarr folder as `xarray.open_zarr` would, but without the slow library where possible.

    If the direct reading fails, the library takes over, so only it judges a folder to be damaged.
    """
    with suppress(FileNotFoundError, LookupError, RuntimeError, TypeError, ValueError):
        return _read_directly(path)
    return xr.open_zarr(path, chunks=None)


def _fits_one_chunk(variable: xr.Variable) -> bool:
    """Whether a variable is small and plain enough to write without the zarr library."""
    if not 0 < variable.nbytes <= _MAX_CHUNK_BYTES:
        return False
    if variable.dtype == object:
        return all(isinstance(value, str) for value in variable.values.flat)
    return variable.dtype in (np.dtype("<f8"), np.dtype("<i8"))


def _chunk_path(folder: Path, dimensions: int) -> Path:
    """Return the path of the only data file of a zarr array that has this many dimensions."""
    return folder.joinpath("c", *["0"] * dimensions)


def _write_directly(dataset: xr.Dataset, path: Path) -> None:
    """Write a Dataset of small arrays in xarray's zarr layout, without using the zarr library."""
    # Attributes list the coordinates that are not dimensions, as the CF conventions have it.
    coordinates = {
        str(name): set(coordinate.dims)
        for name, coordinate in dataset.coords.items()
        if name not in dataset.dims
    }
    arrays, unlisted = {}, set(coordinates)
    for name in sorted(map(str, dataset.variables), key=str.casefold):
        variable = dataset.variables[name]
        listed = {other for other, dims in coordinates.items() if dims <= set(variable.dims)}
        listed = listed if name in dataset.data_vars else set()
        unlisted -= listed
        arrays[name] = _write_array(
            variable, variable.attrs | _coordinates_attribute(listed), path / name
        )
    group = {
        "attributes": dataset.attrs | _coordinates_attribute(unlisted),
        "zarr_format": 3,
        "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": arrays},
        "node_type": "group",
    }
    _write_metadata(group, path)


def _coordinates_attribute(coordinates: set[str]) -> dict[str, str]:
    """Return the attribute by which xarray recognises these variables as coordinates, if any."""
    return {"coordinates": " ".join(sorted(coordinates))} if coordinates else {}


def _write_array(variable: xr.Variable, attributes: dict, folder: Path) -> dict[str, Any]:
    """Write a variable as a zarr array of one compressed chunk, and return its metadata."""
    values, is_text, is_real = variable.values, variable.dtype == object, variable.dtype == float
    content = VLenUTF8().encode(values.ravel()) if is_text else values.tobytes()
    chunk = _chunk_path(folder, values.ndim)
    chunk.parent.mkdir(parents=True)
    chunk.write_bytes(Zstd().encode(content))
    metadata = {
        "shape": values.shape,
        "data_type": "string" if is_text else values.dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": values.shape}},
        "chunk_key_encoding": _CHUNK_NAMES,
        "fill_value": "" if is_text else "NaN" if is_real else 0,
        "codecs": [_AS_TEXT if is_text else _AS_NUMBERS, _COMPRESSED],
        "attributes": attributes | ({"_FillValue": _NAN_IN_BASE64} if is_real else {}),
        **({"dimension_names": variable.dims} if variable.dims else {}),
        "zarr_format": 3,
        "node_type": "array",
        "storage_transformers": [],
    }
    _write_metadata(metadata, folder)
    return metadata


def _write_metadata(metadata: dict[str, Any], folder: Path) -> None:
    """Write the zarr.json that describes the zarr array or group in this folder."""
    text = json.dumps(metadata, indent=2, default=lambda array: array.tolist())
    (folder / "zarr.json").write_bytes(text.encode())


def _read_directly(path: Path) -> xr.Dataset:
    """Read a zarr folder of single-chunk arrays into a Dataset, without using the zarr library."""
    group = json.loads((path / "zarr.json").read_bytes())
    arrays = group["consolidated_metadata"]["metadata"]
    variables = {name: _read_array(path / name, arrays[name]) for name in arrays}
    attributes = [group["attributes"], *(variable.attrs for variable in variables.values())]
    listed = {name for attrs in attributes for name in attrs.pop("coordinates", "").split()}
    coordinates = {
        name: variables.pop(name)
        for name in arrays
        if name in listed or variables[name].dims == (name,)
    }
    return xr.Dataset(variables, coordinates, group["attributes"])


def _read_array(folder: Path, metadata: dict[str, Any]) -> xr.Variable:
    """Read a zarr array of one chunk. Raise `ValueError` if its layout needs the zarr library."""
    shape, attributes = metadata["shape"], dict(metadata["attributes"])
    if (
        metadata["chunk_grid"]["configuration"]["chunk_shape"] != shape
        or metadata["chunk_key_encoding"] != _CHUNK_NAMES
        or metadata["codecs"] not in ([_AS_NUMBERS, _COMPRESSED], [_AS_TEXT, _COMPRESSED])
        or attributes.pop("_FillValue", _NAN_IN_BASE64) != _NAN_IN_BASE64
    ):
        raise ValueError("this variable needs the zarr library")

    def load(_: str, decode: Decode) -> np.ndarray:
        """Read and decode the array's only data file."""
        return decode(_chunk_path(folder, len(shape)).read_bytes())

    array = StoredArray(folder.name, {"dimension_names": ()} | metadata, load)
    dtype = np.dtypes.StringDType() if array.dtype == object else array.dtype
    return xr.Variable(array.dims, array[...].astype(dtype), attributes)
