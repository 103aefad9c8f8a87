"""Writes files under a temporary name and then renames them, so that none is seen half written."""

import errno
import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rpscore._disk import AccessError, contents, is_folder, writing

TEMPORARY_PREFIX = ".writing-"  # starts the name of a file or folder that is still being written


def remove(path: Path) -> None:
    """Delete a file or a folder, if it is there."""
    with writing(path):
        try:
            mode = os.lstat(path).st_mode
        except (FileNotFoundError, NotADirectoryError):
            return
        if stat.S_ISDIR(mode):
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def temporary_path_for(path: Path) -> Path:
    """Return a hidden temporary path beside `path`, which no process on any machine also uses."""
    return path.with_name(f"{TEMPORARY_PREFIX}{secrets.token_hex(4)}{path.suffix}")


def _sync(path: Path) -> None:
    """Wait until a file or folder has reached the disk, so that it survives a power cut."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some systems cannot sync a folder
            raise
    finally:
        os.close(descriptor)


def publish(temporary: Path, path: Path) -> None:
    """Rename a temporary file or folder to `path`, once all its content has reached the disk."""
    for part in contents(temporary):
        _sync(part)
    if is_folder(temporary):
        remove(path)
    os.replace(temporary, path)
    _sync(path.parent)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path at which to write a file or folder, and then rename it to `path`.

    If the block fails, the temporary path is deleted, and `path` stays as it was.
    """
    temporary = temporary_path_for(path)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            publish(temporary, path)
        except BaseException:
            with suppress(AccessError):  # the first error is the one to report
                remove(temporary)
            raise
