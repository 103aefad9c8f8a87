"""A stand-in for a disk that fails once, at a chosen read or write."""

import asyncio
import builtins
import io
import os
import re
import sys
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest
from zarr.core.sync import sync

import rpscore

_PACKAGE = str(Path(rpscore.__file__).parent)
_CALLS = "stat lstat listdir scandir open mkdir replace link unlink rmdir".split()  # noqa: SIM905
_SHARED_HELPERS = "_disk.py", "atomic.py"


class Access(NamedTuple):
    """A kind of read or write: the call, the kind of file, and the functions that asked for it."""

    call: str
    file: str
    callers: tuple[str, ...]


def _kind_of_file(relative):
    """Replace the hashes and variables' names in a path, so that like files compare equal."""
    kind = re.sub(r"[0-9a-f]{8,}", "*", relative)
    kind = re.sub(r"(\.writing-\*\.zarr)/.*", r"\1/part", kind)
    kind = re.sub(r"(\.zarr)/(?!zarr\.json).*?(/zarr\.json|/c\b.*)?$", r"\1/variable\2", kind)
    return re.sub(r"/variable/c\b.*", "/variable/chunk", kind)


def _callers():
    """Name the two innermost rpscore functions on the stack, apart from the disk helpers."""
    names, frame = [], sys._getframe()
    while frame and len(names) < 2:
        file, name = frame.f_code.co_filename, frame.f_code.co_name
        if file.startswith(_PACKAGE) and not file.endswith(_SHARED_HELPERS) and name[0] != "<":
            names.append(name)
        frame = frame.f_back
    return tuple(names)


class _File:
    """An open file whose reads and writes can fail."""

    def __init__(self, file, attempt):
        self._file, self._attempt = file, attempt

    def __getattr__(self, name):
        attribute = getattr(self._file, name)
        if name not in ("read", "readline", "read1", "readinto", "write"):
            return attribute

        def method(*arguments):
            self._attempt("write" if name == "write" else "read")
            return attribute(*arguments)

        return method

    def __iter__(self):
        self._attempt("read")
        return iter(self._file)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._file.close()


async def _other_tasks_ended():
    """Wait for zarr's pending writes, which go on in a thread after one of them has failed."""
    while others := asyncio.all_tasks() - {asyncio.current_task()}:
        await asyncio.gather(*others, return_exceptions=True)


@contextmanager
def failing_disk(root, failing=None, error=None):
    """Record every access to the files below `root`, and yield the list of these accesses.

    The first access that equals `failing` raises `error`, as a faulty disk would.
    """
    accesses, prefix, open_file, path_of = [], f"{root}/", io.open, {}

    def attempt(call, path):
        """Record an access to a watched path, and raise the error if this one must fail."""
        if isinstance(path, str | os.PathLike) and f"{path}/".startswith(prefix):
            access = Access(call, _kind_of_file(str(path)[len(prefix) :]), _callers())
            is_first = access == failing and access not in accesses
            accesses.append(access)
            if is_first:
                raise error

    def watched(call, function):
        """Wrap a function of `os`, so that each call is recorded and can be made to fail."""

        def replacement(path=".", *arguments, **options):
            attempt(call, path)
            result = function(path, *arguments, **options)
            if call == "open":
                path_of[result] = path
            return result

        return replacement

    def opening(path, *arguments, **options):
        """Open a file as `open` does, but let the reads and writes of a watched file fail."""
        attempt("open", path)
        file = open_file(path, *arguments, **options)
        is_watched = str(path).startswith(prefix)
        return _File(file, lambda call: attempt(call, path)) if is_watched else file

    with pytest.MonkeyPatch.context() as patch:
        for call in _CALLS:
            patch.setattr(os, call, watched(call, getattr(os, call)))
        patch.setattr(os, "fsync", lambda descriptor: attempt("fsync", path_of.get(descriptor)))
        patch.setattr(io, "open", opening)
        patch.setattr(builtins, "open", opening)
        yield accesses
    sync(_other_tasks_ended())
