"""Opens run stores, and refuses those that are damaged or too new."""

import json
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rpscore._disk import (
    AbsentError,
    DamageError,
    decoding,
    exists,
    read_bytes,
    status,
)
from rpscore.errors import NewerFormatError
from rpscore.store.run_format import FORMAT_VERSION, fails_its_checksum
from rpscore.store.stored_array import Decode, StoredArray


def require_known_format(path: Path, version: int) -> None:
    """Refuse results whose format `version` is newer than this rpscore can read."""
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{path} has the newer format version {version},"
            f" and this rpscore reads up to {FORMAT_VERSION}: upgrade it"
        )


class DamagedRunError(DamageError):
    """The content of finished runs is wrong. `identities` says which runs to simulate again."""

    def __init__(self, message: str, identities: Sequence[str]) -> None:
        super().__init__(message)
        self.identities = identities


@contextmanager
def decoding_run(path: Path, problem: str) -> Iterator[None]:
    """Turn a failure to decode data inside the block into a `DamagedRunError`.

    The error names the run at `path`, and states the `problem`.
    """
    try:
        with decoding(path):
            yield
    except DamageError as error:
        message = f"the run {path} is truncated or damaged: {problem}"
        raise DamagedRunError(message, [path.stem]) from error


def missing_file(path: Path, sizes: Mapping[str, int]) -> str | None:
    """Return the first file in `sizes` that the folder lacks or has at another size, if any."""
    for name, size in sizes.items():
        file_status = status(f"{path}/{name}")
        if file_status is None or file_status.st_size != size:
            return name
    return None


def check_store(path: Path) -> dict[str, Any]:
    """Return the metadata of a run's zarr folder, after checking that every file is there in full.

    The checksums of the arrays are verified only later, when they are read.
    """
    try:
        text = read_bytes(path / "zarr.json")
    except AbsentError:
        if not exists(path):
            raise AbsentError(f"{path} does not exist") from None
        text = b""
    with decoding_run(path, "zarr.json is missing, corrupt or not of an rpscore run"):
        group = json.loads(text)
        require_known_format(path, group["attributes"]["format_version"])
        if fails_its_checksum(text):
            raise ValueError("its checksum fails")
        missing = missing_file(path, group["attributes"]["file_sizes"])
    if missing:
        raise DamagedRunError(
            f"the run {path} is truncated or damaged: {missing} is missing or cut short",
            [path.stem],
        )
    return group


def is_stored(path: Path) -> bool:
    """Whether a complete run is stored at this path. A damaged one also gets a warning."""
    try:
        check_store(path)
    except AbsentError:
        return False
    except DamageError as error:
        logging.getLogger("rpscore").warning("%s. It counts as not yet simulated", error)
        return False
    return True


def _read_from_folder(path: Path, name: str) -> bytes:
    return read_bytes(path / name)


class StoredRun(Mapping[str, StoredArray]):
    """A finished run's arrays by name, read on demand and without the cost of xarray.

    `group` is the content of the run's zarr.json, and `read` returns one of its files by name.
    """

    def __init__(self, path: Path, group: dict[str, Any], read: Callable[[str], bytes]) -> None:
        self.path, self.attrs, self._read = path, group["attributes"], read
        with decoding_run(path, "zarr.json does not list its variables"):
            self._metadata = group["consolidated_metadata"]["metadata"]

    @classmethod
    def at(cls, path: Path) -> "StoredRun":
        """Check and open a run that is stored as a folder, and not in a pack."""
        return cls(path, check_store(path), partial(_read_from_folder, path))

    def __getitem__(self, name: str) -> StoredArray:
        """Return the run's variable of this name, whose data are read only as it is indexed."""
        metadata = self._metadata[name]
        with decoding_run(self.path, f"zarr.json does not describe {name!r}"):
            return StoredArray(name, metadata, self._load_chunk)

    def _load_chunk(self, file: str, decode: Decode) -> np.ndarray:
        """Read and decode one piece of an array. A failure is reported as damage to the run."""
        with decoding_run(self.path, f"the data of {file.split('/')[0]!r} fail their checksum"):
            return decode(self._read(file))

    def __contains__(self, name: object) -> bool:
        return name in self._metadata

    def __iter__(self) -> Iterator[str]:
        return iter(self._metadata)

    def __len__(self) -> int:
        return len(self._metadata)
