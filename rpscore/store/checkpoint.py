"""The state of an unfinished run."""

import zipfile
from pathlib import Path

import numpy as np

from rpscore.errors import StoreError
from rpscore.store.atomic import replacing


def save_checkpoint(path: Path, owner: str, arrays: dict[str, np.ndarray]) -> None:
    with replacing(path) as aside, aside.open("wb") as file:
        np.savez(file, allow_pickle=False, owner=owner, **arrays)


def load_checkpoint(path: Path, owner: str) -> dict[str, np.ndarray]:
    """The saved arrays. The archive's checksums vouch for them, and `owner` for the parameters."""
    try:
        with path.open("rb") as file, np.load(file) as archive:
            arrays = dict(archive)
        found = str(arrays.pop("owner"))
    except (OSError, ValueError, KeyError, EOFError, RuntimeError, TypeError, zipfile.BadZipFile) as error:
        raise StoreError(f"the checkpoint {path} is damaged ({error})") from error
    if found != owner:
        raise StoreError(f"the checkpoint {path} is from other parameters or another version of rpscore")
    return arrays
