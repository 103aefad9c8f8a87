"""The finished runs of a results folder, whether each is a folder of its own or in a pack."""

import json
from collections import defaultdict
from collections.abc import Collection
from functools import cached_property, partial

from rpscore._disk import AbsentError, listing
from rpscore.store.atomic import remove
from rpscore.store.folder import Folder
from rpscore.store.packs import Pack
from rpscore.store.reader import StoredRun, decoding_run, is_stored, require_known_format

_MAX_OPEN_PACKS = 16


class FinishedRuns:
    """The finished runs of a results folder, looked up by identity (the hash that names a run).

    A run is either a folder or part of a pack, which is a zip file of many small runs. The packs
    are listed when they are first needed, so one that is written later may not be seen.
    """

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self._open_packs: list[Pack] = []

    @cached_property
    def packs(self) -> list[Pack]:
        """All zip files of small runs in the results folder, including damaged ones."""
        return [Pack(path) for path in listing(self.folder.packs, "[!.]*.zip")]

    @cached_property
    def _pack_of(self) -> dict[str, Pack]:
        """The pack (zip file) that holds each packed run, by the run's identity."""
        return {identity: pack for pack in self.packs for identity in pack.identities}

    def is_packed(self, identity: str) -> bool:
        """Whether the run lies in a zip file of many small runs, and not in a folder of its own."""
        return identity in self._pack_of

    def __contains__(self, identity: object) -> bool:
        """Whether the run with this identity is stored in full, in a pack or in a folder."""
        return identity in self._pack_of or is_stored(self.folder.run(str(identity)))

    def open(self, identity: str) -> StoredRun:
        """Open a finished run for reading. Raise `StoreError` if it is absent or damaged."""
        path = self.folder.run(identity)
        if not self.is_packed(identity):
            return StoredRun.at(path)
        read = partial(self._read, identity)
        with decoding_run(
            path, f"its metadata in {self._pack_of[identity].path} cannot be decoded"
        ):
            group = json.loads(read("zarr.json"))
        require_known_format(self._pack_of[identity].path, group["attributes"]["format_version"])
        return StoredRun(path, group, read)

    def _read(self, identity: str, name: str) -> bytes:
        """Read one file of a zipped run. If its pack has vanished, look again and retry."""
        try:
            return self._read_from_pack(identity, name)
        except AbsentError:  # another job, or pruning, has moved the runs to a new pack
            for cached_name in ("packs", "_pack_of"):
                vars(self).pop(cached_name, None)
            return self._read_from_pack(identity, name)

    def _read_from_pack(self, identity: str, name: str) -> bytes:
        """Read one file of a run from its pack (zip file), keeping only a few packs open."""
        if not self.is_packed(identity):
            raise AbsentError(f"{self.folder.run(identity)} does not exist")
        pack = self._pack_of[identity]
        if pack not in self._open_packs:
            self._open_packs.append(pack)
            if len(self._open_packs) > _MAX_OPEN_PACKS:
                self._open_packs.pop(0).close()
        return pack.read(identity, name)

    def discard(self, identities: Collection[str]) -> None:
        """Make these runs count as not yet simulated, so that they are simulated again.

        A run in a folder loses its metadata file. A run in a pack (zip file) is taken out of it.
        """
        by_pack: dict[Pack, set[str]] = defaultdict(set)
        for identity in identities:
            if self.is_packed(identity):
                by_pack[self._pack_of[identity]].add(identity)
            else:
                remove(self.folder.run(identity) / "zarr.json")
        for pack, unwanted in by_pack.items():
            pack.drop(unwanted)
