"""numba compilation, with a cache that is safe on shared disks and after edits."""

import atexit
import os
import shutil
import socket
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from llvmlite import binding

from rpscore._files import fingerprint, source_fingerprint


@cache
def _folder() -> str:
    """One folder for each node, CPU and version of the engines: numba itself misses edits to called functions."""
    target = [binding.get_host_cpu_name(), numba.config.CPU_NAME, numba.config.CPU_FEATURES]  # type: ignore[attr-defined]
    key = fingerprint([socket.gethostname(), target, numba.__version__, source_fingerprint("engines")])
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("rpscore"), key)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="rpscore-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return str(folder)


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """`numba.njit`, cached. Call the result with one set of argument types: numba's index of several can race."""
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, _folder()
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    finally:
        config.CACHE_DIR = previous
