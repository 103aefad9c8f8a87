"""Packs: zip files that each hold the stores of many small runs, to keep the number of files low.

The comment at the end of the zip file lists the identities of its runs.
"""

import json
import logging
import os
import re
import struct
import time
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import cached_property
from pathlib import Path

from rpscore._disk import ArchiveFile, DamageError, decoding, read_bytes, reading
from rpscore._files import fingerprint
from rpscore.store.atomic import remove, replacing

MOST_RUN_BYTES = 2**22  # the largest run that may go into a pack, before compression
_MAX_RUNS, _MAX_BYTES = 1024, 2**26  # in one pack
_MARK, _END = b"rpscore runs:", b" end"
_LONGEST_COMMENT = 2**16
# The header before each file of a zip archive, with its checksum, its size, and the lengths of its
# name and of an extra field.
_FILE_SIGNATURE, _FILE_HEADER = b"PK\x03\x04", struct.Struct("<14xLL4xHH")


class Pack:
    """A zip file that holds the stores of many small runs.

    Its list of runs is read from its last bytes, so a truncated pack counts as holding none.
    """

    def __init__(self, path: Path) -> None:
        """Read the identities of the runs from the end of the zip file, and warn if that fails."""
        self.path = path
        with reading(path), path.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - _LONGEST_COMMENT))
            _, mark, comment = file.read().rpartition(_MARK)
        is_whole = mark and comment.endswith(_END)
        self.identities = (
            comment.removesuffix(_END).decode("ascii", "replace").split() if is_whole else []
        )
        if not is_whole:
            logging.getLogger("rpscore").warning(
                "%s is truncated or damaged. Its runs count as not yet simulated", path
            )

    @cached_property
    def _archive(self) -> zipfile.ZipFile:
        """The open zip file, from which single files of the runs are read."""
        return zipfile.ZipFile(ArchiveFile(self.path))

    @cached_property
    def _salvaged_runs(self) -> dict[str, dict[str, bytes]]:
        """The files of the runs that are still intact, by identity, for when `zipfile` fails."""
        return _intact_runs(read_bytes(self.path))

    def read(self, identity: str, name: str) -> bytes:
        """Return the file `name` of one run in this zip file.

        If the archive is damaged, the run is salvaged. `DamageError` means that it is damaged
        itself.
        """
        try:
            with decoding(self.path):
                return self._archive.read(f"{identity}.zarr/{name}")
        except DamageError:
            if name not in self._salvaged_runs.get(identity, ()):
                raise
            return self._salvaged_runs[identity][name]

    def close(self) -> None:
        """Release the file, and what was read of it. It is opened again by the next read."""
        for cached_name in ("_archive", "_salvaged_runs"):
            vars(self).pop(cached_name, None)

    def copy_without(self, identities: Collection[str]) -> Path | None:
        """Write a new pack (zip file) with this one's intact runs, except for the given ones.

        Return the new pack's path, or None if no run is left.
        """
        intact = _intact_runs(read_bytes(self.path))
        remaining = [run for run in self.identities if run in intact and run not in identities]
        return _write(self.path.parent, {run: intact[run] for run in remaining})

    def drop(self, identities: Collection[str]) -> None:
        """Replace the pack by one without these runs, and without any that are damaged."""
        self.close()
        if self.copy_without(identities) != self.path:
            remove(self.path)


def _intact_runs(data: bytes) -> dict[str, dict[str, bytes]]:
    """Recover the undamaged runs from the bytes of a zip file, as {identity: {file name: content}}.

    A run counts if all its files pass their checksums. The files are found by their own headers.
    `zipfile` would use the index at the end of the archive, where one wrong bit can hide every run.
    """
    runs: dict[str, dict[str, bytes]] = defaultdict(dict)
    for match in re.finditer(_FILE_SIGNATURE, data):
        name_start = match.start() + _FILE_HEADER.size
        if name_start > len(data):
            break
        checksum, size, name_length, extra_length = _FILE_HEADER.unpack_from(data, match.start())
        start = name_start + name_length + extra_length
        if zlib.crc32(content := data[start : start + size]) == checksum:
            member = data[name_start : name_start + name_length].decode("utf-8", "replace")
            identity, _, name = member.partition(".zarr/")
            runs[identity].setdefault(name, content)
    return {identity: files for identity, files in runs.items() if _is_complete(identity, files)}


def _is_complete(identity: str, files: Mapping[str, bytes]) -> bool:
    """Whether these files include a run's metadata, and all that it lists at the right size."""
    attributes = json.loads(files.get("zarr.json", b"{}")).get("attributes", {})
    return attributes.get("identity") == identity and all(
        name in files and len(files[name]) == size
        for name, size in attributes.get("file_sizes", {}).items()
    )


def _write(folder: Path, runs: Mapping[str, Mapping[str, bytes]]) -> Path | None:
    """Write runs, given as {identity: {file name: content}}, into one new zip file in `folder`.

    Return its path, or None if there are no runs. The archive's comment lists the identities.
    """
    if not runs:
        return None
    path = folder / f"{fingerprint(list(runs))}.zip"
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for identity, files in runs.items():
            for name, data in files.items():
                archive.writestr(zipfile.ZipInfo(f"{identity}.zarr/{name}"), data)
        archive.comment = _MARK + " ".join(runs).encode() + _END
    return path


class PackWriter:
    """Collects small runs in memory, and writes them together as a pack (one zip file).

    It writes when the pack is full, or when a run arrives more than `seconds` after the last write.
    """

    def __init__(self, folder: Path, seconds: float) -> None:
        self._folder, self._seconds = folder, seconds
        self._runs: dict[str, Mapping[str, bytes]] = {}
        self._bytes, self._since = 0, time.monotonic()

    def add(self, identity: str, files: Mapping[str, bytes]) -> None:
        """Add a finished run's files, and write the pack if it is full or has waited too long."""
        self._runs[identity] = files
        self._bytes += sum(map(len, files.values()))
        is_full = len(self._runs) >= _MAX_RUNS or self._bytes >= _MAX_BYTES
        if is_full or time.monotonic() - self._since > self._seconds:
            self.flush()

    def flush(self) -> None:
        """Write the runs collected so far as one zip file, and start an empty collection."""
        _write(self._folder, self._runs)
        self._runs, self._bytes, self._since = {}, 0, time.monotonic()
