"""Finds the runs that earlier releases stored.

The grid points of those runs keep their release's defaults, so that they are not simulated again.
"""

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
    """Return the identities of the runs that earlier releases stored in a results folder.

    They are grouped by the release whose defaults they have, with the earliest release first.
    """
    identities: dict[str, set[str]] = defaultdict(set)
    for path in listing(folder.runs, "*.zarr"):
        with suppress(AbsentError):
            if release := _release_of(path / "zarr.json", 512):
                identities[release].add(path.stem)
    for path in listing(folder.packs, "[!.]*.zip"):  # all the runs of a pack are of one release
        with suppress(AbsentError):
            if release := _release_of(path, 2**16, 2 * MOST_RUN_BYTES):
                identities[release].update(Pack(path).identities)
    return dict(sorted(identities.items()))


def _release_of(path: Path, *sizes: int) -> str | None:
    """Return the earlier release of rpscore that wrote a file, or None if no earlier one did.

    The file is read in pieces of `sizes` bytes, until its first "code_version" appears.
    """
    text = b""
    with reading(path), path.open("rb") as file:
        for size in sizes:
            if version := _VERSION.search(text := text + file.read(size)):
                return _RELEASE_OF_VERSION.get(version[1])
    return None
