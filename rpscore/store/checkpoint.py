"""Saves and loads checkpoints: the arrays from which an unfinished simulation can resume."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from rpscore._disk import AbsentError, ArchiveFile, DamageError, decoding
from rpscore.store.atomic import replacing

# Raise this when the saved arrays keep their names and shapes, but change their meaning.
_LAYOUT = 3


def save_checkpoint(
    path: Path, identity: str, arrays: dict[str, np.ndarray], compressed: bool = False
) -> None:
    """Write a simulation's state as an .npz file, labelled with its run's `identity` (hash)."""
    save = np.savez_compressed if compressed else np.savez
    with replacing(path) as temporary, temporary.open("wb") as file:
        # The owner is last, so that it is lost if damage cuts the list of arrays short.
        save(file, allow_pickle=False, **arrays, owner=f"{identity} {_LAYOUT}")


@contextmanager
def _open_archive(path: Path, name: str | None = None) -> Iterator[Any]:
    """Open a checkpoint's .npz archive, and verify the checksum of the named array, or else of all.

    NumPy alone would trust the shape in an array's header before it reaches the checksum.
    """
    file: Any = ArchiveFile(path)
    with closing(file), decoding(path), np.lib.npyio.NpzFile(file) as archive:
        assert archive.zip
        if name:
            archive.zip.read(f"{name}.npy")
        elif damaged := archive.zip.testzip():
            raise ValueError(f"{damaged} fails its checksum")
        yield archive


def saved_array(path: Path, name: str) -> np.ndarray:
    """Read one small array of a checkpoint, without the others."""
    with _open_archive(path, name) as archive:
        return archive[name]


def checkpointed_time(path: Path) -> float:
    """Return the simulated time of a checkpoint, or 0 if the file is absent or damaged."""
    try:
        return float(saved_array(path, "progress")[0])
    except (AbsentError, DamageError):
        return 0.0


def load_checkpoint(path: Path, identity: str) -> dict[str, np.ndarray]:
    """Return a checkpoint's arrays. Raise `DamageError` if they are damaged or of another run."""
    with _open_archive(path) as archive:
        arrays = dict(archive)
        owner = str(arrays.pop("owner"))
    if owner != f"{identity} {_LAYOUT}":
        raise DamageError(
            f"the checkpoint {path} is from other parameters or another version of rpscore"
        )
    return arrays
