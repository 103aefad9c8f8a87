"""File locks that end with their process.

They only keep work from being done twice, and no result depends on them.
"""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from rpscore._disk import writing
from rpscore.errors import StoreError

_FOR_A_PREDECESSOR = 600  # the seconds that a job waits for one of an earlier run to end


def lock(path: Path, seconds: float) -> IO | None:
    """Lock a file, and return it open. The lock is held until the file is closed.

    Return None if another process still holds the lock after `seconds`. On a file system without
    locks, every caller succeeds.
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
def alone_at(path: Path, activity: str) -> Iterator[None]:
    """Hold the lock at `path` during the block, so that no other job does the same work at once.

    A job can outlive a Snakemake that was killed. Its successor waits for it for a while, and then
    raises an error that names the `activity`.
    """
    if not (lock_file := lock(path, _FOR_A_PREDECESSOR)):
        raise StoreError(f"a job of an earlier run is still at {activity}. Wait for it, or stop it")
    with lock_file:
        yield
