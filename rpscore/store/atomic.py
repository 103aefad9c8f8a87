"""Writing aside and renaming, so that whatever has its final name is whole."""

import errno
import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rpscore._disk import AccessError, contents, is_folder, writing

ASIDE = ".writing-"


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


def aside_of(path: Path) -> Path:
    """A hidden name beside it that no other process uses, on this node or another."""
    return path.with_name(f"{ASIDE}{secrets.token_hex(4)}{path.suffix}")


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # as for some systems' folders
            raise
    finally:
        os.close(descriptor)


def publish(written: Path, path: Path) -> None:
    """Give a file or a folder its name, once its content has reached the disk."""
    for part in contents(written):
        _sync(part)
    if is_folder(written):
        remove(path)
    os.replace(written, path)
    _sync(path.parent)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path at which to write a file or folder. It takes the place of `path` on success."""
    aside = aside_of(path)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield aside
            publish(aside, path)
        except BaseException:
            with suppress(AccessError):  # the first error is the one to report
                remove(aside)
            raise
