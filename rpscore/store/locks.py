"""Locks that end with their process. They spare work, and no result depends on them."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from rpscore._disk import writing
from rpscore.errors import StoreError

_FOR_A_PREDECESSOR = 600  # seconds


def lock(path: Path, seconds: float) -> IO | None:
    """It is held while the file is open; None if another still has it after some seconds.

    On a file system without locks, everybody gets it.
    """
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("a")
    deadline = time.monotonic() + seconds
    while True:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() > deadline:
                file.close()
                return None
            time.sleep(0.1)
            continue
        except OSError:
            pass
        return file


@contextmanager
def alone_at(path: Path, work: str) -> Iterator[None]:
    """A job can outlive a Snakemake that was killed. Its successor waits for it, for a while."""
    if not (held := lock(path, _FOR_A_PREDECESSOR)):
        raise StoreError(f"a job of an earlier run is still at {work}. Wait for it, or stop it")
    with held:
        yield
