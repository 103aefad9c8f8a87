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

_MOST_OPEN_PACKS = 16


class FinishedRuns:
    """It knows the packs that were there when it was first asked."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self._open: list[Pack] = []

    @cached_property
    def packs(self) -> list[Pack]:
        """Damaged ones included."""
        return [Pack(path) for path in listing(self.folder.packs, "[!.]*.zip")]

    @cached_property
    def _pack_of(self) -> dict[str, Pack]:
        return {identity: pack for pack in self.packs for identity in pack.identities}

    def is_packed(self, identity: str) -> bool:
        """Whether the run is in a pack."""
        return identity in self._pack_of

    def __contains__(self, identity: object) -> bool:
        return identity in self._pack_of or is_stored(self.folder.run(str(identity)))

    def open(self, identity: str) -> StoredRun:
        """Raises `StoreError` if it is not there, or not whole."""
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
        try:
            return self._read_from_pack(identity, name)
        except AbsentError:  # another job, or pruning, has moved the pack's runs to a new one
            for listed in ("packs", "_pack_of"):
                vars(self).pop(listed, None)
            return self._read_from_pack(identity, name)

    def _read_from_pack(self, identity: str, name: str) -> bytes:
        if not self.is_packed(identity):
            raise AbsentError(f"{self.folder.run(identity)} does not exist")
        pack = self._pack_of[identity]
        if pack not in self._open:
            self._open.append(pack)
            if len(self._open) > _MOST_OPEN_PACKS:
                self._open.pop(0).close()
        return pack.read(identity, name)

    def discard(self, identities: Collection[str]) -> None:
        """Make runs count as not yet simulated."""
        by_pack: dict[Pack, set[str]] = defaultdict(set)
        for identity in identities:
            if self.is_packed(identity):
                by_pack[self._pack_of[identity]].add(identity)
            else:
                remove(self.folder.run(identity) / "zarr.json")
        for pack, own in by_pack.items():
            pack.drop(own)
