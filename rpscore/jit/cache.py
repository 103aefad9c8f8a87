"""Compiles functions with numba, with a cache that is safe on shared disks and after edits."""

import socket
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numba
from llvmlite import binding

from rpscore._disk import why_unwritable
from rpscore._files import cache_folder, fingerprint, source_fingerprint


@cache
def _folder() -> str | None:
    """Return the folder that caches compiled kernels, or None if it cannot be written.

    Each node, CPU and version of the source code has a separate folder. The version matters because
    numba does not notice edits to the functions that a kernel calls.
    """
    config: Any = numba.config
    target = [binding.get_host_cpu_name(), config.CPU_NAME, config.CPU_FEATURES]
    code = numba.__version__, source_fingerprint("jit", "models", "formulas", "_random.py")
    key = fingerprint([socket.gethostname(), target, code])
    root = cache_folder()
    return None if root is None or why_unwritable(root / key) else str(root / key)


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Decorate a function with `numba.njit`, and cache its machine code on disk if possible.

    Call the result with only one set of argument types. With several, processes can race to write
    numba's index of them.
    """
    jit: Any = partial(numba.njit, function, nogil=True, error_model="numpy")
    if folder := _folder():
        config: Any = numba.config
        previous, config.CACHE_DIR = config.CACHE_DIR, folder
        try:
            with suppress(OSError, RuntimeError):  # numba has found no folder that it can write
                dispatcher = jit(cache=True)
                is_in_folder = dispatcher.stats.cache_path.startswith(folder)  # not in a fallback
                if is_in_folder and _tolerate_cache_failures(dispatcher):
                    return dispatcher
        finally:
            config.CACHE_DIR = previous
    return jit()


def _tolerate_cache_failures(dispatcher: Any) -> bool:
    """Make a numba function survive a cache file that is damaged, or that cannot be saved.

    numba has no hook for this, so its private cache is patched. Return whether that was possible.
    """
    try:
        cache = dispatcher._cache
        load, save, flush = cache.load_overload, cache.save_overload, cache.flush
    except AttributeError:
        message = "kernels are compiled anew in each job, since this numba's cache is unfamiliar"
        warnings.warn(message, stacklevel=1)
        return False

    def load_or_forget(*arguments: Any) -> Any:
        """Load cached machine code. On failure, clear the cache and return None to recompile."""
        try:
            return load(*arguments)
        except Exception:
            with suppress(OSError):
                flush()
            return None

    def save_if_possible(*arguments: Any) -> None:
        """Save machine code to numba's cache, and ignore any failure, such as a full disk."""
        with suppress(Exception):  # saving reads the index too, which may still be damaged
            save(*arguments)

    cache.load_overload, cache.save_overload = load_or_forget, save_if_possible
    return True
