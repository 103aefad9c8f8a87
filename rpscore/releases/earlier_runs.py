"""Finds the runs that earlier releases stored, whose points keep those releases' defaults."""

import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from rpscore._disk import AbsentError, listing, reading
from rpscore.store.folder import Folder
from rpscore.store.packs import MOST_RUN_BYTES, Pack

# For each version that a stored run can name, its key in `defaults.EARLIER_RELEASES`.
_RELEASE_OF_VERSION = {b"0.1.0": "0.1.0", b"0.2.0": "0.2.0", b"0.3.0": "0.2.0"}
_VERSION = re.compile(rb'"code_version": "([^"]*)"')


def earlier_runs(folder: Folder) -> dict[str, set[str]]:
    """Return their identities, by the release whose defaults they have, from the earliest."""
    found: dict[str, set[str]] = defaultdict(set)
    for path in listing(folder.runs, "*.zarr"):
        with suppress(AbsentError):
            if release := _release_of(path / "zarr.json", 512):
                found[release].add(path.stem)
    for path in listing(folder.packs, "[!.]*.zip"):  # all the runs of a pack are of one release
        with suppress(AbsentError):
            if release := _release_of(path, 2**16, 2 * MOST_RUN_BYTES):
                found[release].update(Pack(path).identities)
    return dict(sorted(found.items()))


def _release_of(path: Path, *sizes: int) -> str | None:
    """Look for the first version in a file, reading on by each of these numbers of bytes."""
    text = b""
    with reading(path), path.open("rb") as file:
        for size in sizes:
            if version := _VERSION.search(text := text + file.read(size)):
                return _RELEASE_OF_VERSION.get(version[1])
    return None
