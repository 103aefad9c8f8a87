"""What the steps after measuring have made, and from what."""

import json
import zlib
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path

from rpscore._disk import AbsentError, DamageError, decoding, files_in, read_bytes
from rpscore.store.atomic import remove, replacing
from rpscore.store.folder import Folder

_WRITTEN = ".csv", ".zarr", ".png", ".pdf", ".webm"


@dataclass(frozen=True)
class Manifest:
    """It lies beside the step's stamp."""

    fingerprint: str | None = None
    source: str | None = None  # the config
    files: list[str] = field(default_factory=list)  # within the results folder
    captions: dict[str, str] = field(default_factory=dict)  # of its figures, by file name
    sizes: list[int] = field(default_factory=list)  # of the files, in bytes
    checksums: list[int] = field(default_factory=list)  # of the files


def size_of(path: Path) -> int:
    """The size in bytes of a file, or of all the files in a folder."""
    return sum(files_in(path).values())


def _checksum_of(path: Path) -> int:
    """The CRC-32 of a file, or of all the files in a folder; -1 if there is none."""
    checksum, files = 0, files_in(path)
    for file in files:
        checksum = zlib.crc32(read_bytes(file), checksum)
    return checksum if files else -1


class Manifests:
    """Those of a results folder."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder

    def path(self, step: str, name: str) -> Path:
        """Where one lies."""
        return self.folder.work / step / f"{name}.json"

    def read(self, step: str, name: str) -> Manifest:
        """A step's receipt, or an empty one if it is absent or damaged."""
        path = self.path(step, name)
        try:
            with decoding(path):
                return Manifest(**json.loads(read_bytes(path)))
        except (AbsentError, DamageError):
            return Manifest()

    def holds(self, step: str, name: str, fingerprint: str) -> bool:
        """Whether the step has been done from these inputs, and its files are as it wrote them."""
        manifest = self.read(step, name)
        paths = [self.folder.root / file for file in manifest.files]
        return (
            manifest.fingerprint == fingerprint
            and manifest.sizes == list(map(size_of, paths))
            and manifest.checksums == list(map(_checksum_of, paths))
        )

    def remove_changed(self, step: str, name: str) -> None:
        """Delete the tables and figures that were edited or damaged after this step wrote them."""
        manifest = self.read(step, name)
        for file, checksum in zip(manifest.files, manifest.checksums, strict=False):
            if _checksum_of(self.folder.root / file) != checksum:
                self.remove_files([file])

    def write(
        self, step: str, name: str, blank: Manifest, files: Iterable[Path], captions: dict[str, str]
    ) -> None:
        """Note what a step wrote, and take away what only its previous result had."""
        paths = list(files)
        names = [str(path.relative_to(self.folder.root)) for path in paths]
        self.remove_files(set(self.read(step, name).files) - set(names))
        sizes, checksums = list(map(size_of, paths)), list(map(_checksum_of, paths))
        manifest = Manifest(blank.fingerprint, blank.source, names, captions, sizes, checksums)
        with replacing(self.path(step, name)) as aside:
            aside.write_text(json.dumps(asdict(manifest)))

    def remove_files(self, files: Iterable[str]) -> None:
        """A receipt is only data, so nothing is removed outside the folders that steps write to."""
        folder = self.folder
        written_to = folder.tables, folder.sweeps, folder.samples, folder.figures
        for path in (folder.root / file for file in files):
            if path == folder.report or (path.parent in written_to and path.suffix in _WRITTEN):
                remove(path)
