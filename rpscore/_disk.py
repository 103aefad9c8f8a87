"""Reads the disk in a way that tells a failure of the system from damaged content.

A read can go wrong in three ways, and each has its own error:

- `AbsentError`: the system answered that there is no such file.
- `DamageError`: the bytes were read, and they are wrong. Only this can justify deleting them.
- `AccessError`: the system failed, for example with EIO or for lack of memory. Nothing is then
  known about the file, so the job must stop and leave it alone.

Code that looks at a results folder uses these functions in place of `Path.exists` and `Path.glob`,
which take some failures for an absent file.
"""

import errno
import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from fnmatch import fnmatchcase
from pathlib import Path
from typing import IO, Any

from rpscore.errors import RpscoreError, StoreError

# This ends the error of a job that has deleted a damaged file. `rpscore run` then tries again.
REMAKE_NOTICE = "The next run makes it again"
_ABSENCE_ERRORS = FileNotFoundError, NotADirectoryError
_NO_ROOM_CAUSES = {errno.ENOSPC: "the disk is full", errno.EDQUOT: "the disk quota is used up"}
_READ_ONLY_CAUSES = {
    errno.EROFS: "the folder is read-only",
    errno.EACCES: "the folder is read-only, or not yours",
}
# zstd and threading report a lack of memory or of threads as a RuntimeError with these words.
_EXHAUSTION_MESSAGES = "Allocation error", "can't start new thread"
_PROBE_BYTES = 2**16


class AbsentError(StoreError):
    """A file or a run does not exist."""


class DamageError(StoreError):
    """A file was read, and its content is wrong."""


class AccessError(StoreError):
    """The system failed to read or write a file, which may well be intact."""


class NoRoomError(AccessError):
    """The disk or the user's quota is full."""


def access_error(action: str, path: os.PathLike | str, error: BaseException) -> AccessError:
    """Build the error that tells the user why the system failed to "read" or "write" a path."""
    error_number = getattr(error, "errno", None)
    causes = _NO_ROOM_CAUSES | (_READ_ONLY_CAUSES if action == "write" else {})
    cause = causes.get(error_number or 0) or getattr(error, "strerror", None) or str(error)
    if isinstance(error, MemoryError):
        cause = "there is not enough memory"
    return (NoRoomError if error_number in _NO_ROOM_CAUSES else AccessError)(
        f"cannot {action} {path}: {cause}. Finished runs are kept; mend this and run again"
    )


@contextmanager
def reading(path: os.PathLike | str) -> Iterator[None]:
    """Turn a failure to read the path into an `AbsentError` or an `AccessError`."""
    try:
        yield
    except _ABSENCE_ERRORS as error:
        raise AbsentError(f"{path} does not exist") from error
    except (OSError, MemoryError) as error:
        raise access_error("read", path, error) from error


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write or delete the path into an `AccessError`."""
    try:
        yield
    except OSError as error:
        raise access_error("write", path, error) from error


@contextmanager
def accessing(default_path: Path | str) -> Iterator[None]:
    """Turn a failure of the system inside the block into an `AccessError` that states its cause.

    The message names the file that failed, or `default_path` if the system does not say which.
    A broken pipe passes, since it only means that a reader such as `head` has seen enough.
    """
    try:
        yield
    except BrokenPipeError:
        raise
    except (OSError, MemoryError) as error:
        path = getattr(error, "filename", None) or default_path
        raise access_error("read or write", path, error) from error


@contextmanager
def decoding(path: os.PathLike | str) -> Iterator[None]:
    """Turn a library's failure to make sense of a file into a `DamageError`.

    Libraries raise errors of almost any type on bad bytes, so it is the failures of the system
    that are picked out. Those become an `AccessError`.
    """
    try:
        yield
    except RpscoreError:
        raise
    except Exception as error:
        if (
            isinstance(error, MemoryError | ImportError)
            or (
                isinstance(error, OSError)
                and error.errno
                and not isinstance(error, _ABSENCE_ERRORS)
            )
            or (
                isinstance(error, RuntimeError)
                and any(text in str(error) for text in _EXHAUSTION_MESSAGES)
            )
        ):
            raise access_error("read", path, error) from error
        raise DamageError(f"{path} is truncated or damaged ({error})") from error


class ArchiveFile:
    """An open file to hand to `zipfile`, which would report an OSError as a damaged archive."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with reading(path):
            self._file: IO[bytes] = path.open("rb")
        self.tell, self.seekable, self.close = self._file.tell, lambda: True, self._file.close

    def read(self, size: int = -1) -> bytes:
        """Read like any file, but raise `AccessError` if the system fails."""
        with reading(self._path):
            return self._file.read(size)

    def seek(self, *position: Any) -> int:
        """Seek like any file. An impossible position comes from the archive's own content."""
        with reading(self._path):
            try:
                return self._file.seek(*position)
            except OSError as error:
                if error.errno != errno.EINVAL:
                    raise
        raise ValueError("it refers to a place outside the file")

    def __del__(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()


def read_bytes(path: Path) -> bytes:
    """Return the content of a file, or raise `AbsentError` or `AccessError`."""
    with reading(path):
        return path.read_bytes()


def status(path: os.PathLike | str) -> os.stat_result | None:
    """Return the size, type and times of a file or folder, or None if it does not exist."""
    try:
        return os.stat(path)
    except _ABSENCE_ERRORS:
        return None
    except (OSError, MemoryError) as error:
        raise access_error("read", path, error) from error


def exists(path: Path) -> bool:
    """Whether a file or folder exists. Raises `AccessError` if the system cannot tell."""
    return status(path) is not None


def is_folder(path: Path) -> bool:
    """Whether a folder exists at this path."""
    file_status = status(path)
    return file_status is not None and stat.S_ISDIR(file_status.st_mode)


def listing(folder: Path, pattern: str = "*") -> list[Path]:
    """List, in sorted order, the paths in a folder that match a pattern such as `*/*.npz`.

    An absent folder gives an empty list. Unlike `Path.glob`, this reports a failure of the disk.
    """
    first_pattern, _, deeper_pattern = pattern.partition("/")
    try:
        with reading(folder):
            names = os.listdir(folder)
    except AbsentError:
        return []
    paths = [folder / name for name in sorted(names) if fnmatchcase(name, first_pattern)]
    return (
        [inner for path in paths for inner in listing(path, deeper_pattern)]
        if deeper_pattern
        else paths
    )


def contents(path: Path) -> dict[Path, os.stat_result]:
    """Map a path, and every file and folder below it, to its `os.stat` result.

    A folder comes after all that it holds. An absent path gives an empty dict.
    """
    if (file_status := status(path)) is None:
        return {}
    statuses: dict[Path, os.stat_result] = {}
    for child in listing(path) if stat.S_ISDIR(file_status.st_mode) else ():
        statuses |= contents(child)
    return statuses | {path: file_status}


def files_in(path: Path) -> dict[Path, int]:
    """Map each file at or below a path to its size in bytes."""
    statuses = contents(path).items()
    return {file: entry.st_size for file, entry in statuses if stat.S_ISREG(entry.st_mode)}


def size_of(path: Path) -> int:
    """Return the size in bytes of a file, or of all the files in a folder."""
    return sum(files_in(path).values())


def why_unwritable(folder: Path) -> str:
    """Try to write a small file in a folder. Return the error's message, or "" on success."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(os.urandom(_PROBE_BYTES))  # some file systems need no room for zeros
    except OSError as error:
        return str(access_error("write", folder, error))
    return ""
