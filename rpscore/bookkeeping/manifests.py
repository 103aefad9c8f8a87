"""Manifests record which tables and figures each step wrote, and from which inputs."""

import json
import zlib
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path

from rpscore._disk import AbsentError, DamageError, decoding, files_in, read_bytes, size_of
from rpscore.store.atomic import remove, replacing
from rpscore.store.folder import Folder

_OUTPUT_SUFFIXES = ".csv", ".zarr", ".png", ".pdf", ".webm"
_EXPLORER_SUFFIX = ".gz"


@dataclass(frozen=True)
class Manifest:
    """The record of the files that one step wrote. It is saved beside the step's stamp."""

    fingerprint: str | None = None  # a hash of the step's inputs
    source: str | None = None  # the config that asked for the step
    files: list[str] = field(default_factory=list)  # relative to the results folder
    captions: dict[str, str] = field(default_factory=dict)  # by the figure's file name
    sizes: list[int] = field(default_factory=list)  # the bytes in each file
    checksums: list[int] = field(default_factory=list)  # the CRC-32 of each file


def _checksum_of(path: Path) -> int:
    """Return the CRC-32 of a file, or of all the files in a folder, or -1 if there is no file."""
    checksum, files = 0, files_in(path)
    for file in files:
        checksum = zlib.crc32(read_bytes(file), checksum)
    return checksum if files else -1


class Manifests:
    """Reads and writes the manifests of a results folder: the records of what each step wrote.

    The methods name a step by its kind `step`, such as "draw", and by its `name`.
    """

    def __init__(self, folder: Folder) -> None:
        self.folder = folder

    def path(self, step: str, name: str) -> Path:
        """Return the path of the JSON file that lists what a step wrote."""
        return self.folder.work / step / f"{name}.json"

    def explorer(self, name: str) -> Path:
        """Return the path at which a drawing step leaves a sweep's charts for the report."""
        return self.folder.work / "draw" / f"{name}{_EXPLORER_SUFFIX}"

    def read(self, step: str, name: str) -> Manifest:
        """Read the record of what a step wrote. Return an empty one if it is absent or damaged."""
        path = self.path(step, name)
        try:
            with decoding(path):
                return Manifest(**json.loads(read_bytes(path)))
        except (AbsentError, DamageError):
            return Manifest()

    def is_up_to_date(self, step: str, name: str, fingerprint: str) -> bool:
        """Whether a step was done from inputs with this hash, and its files are unchanged."""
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
        self,
        step: str,
        name: str,
        planned: Manifest,
        files: Iterable[Path],
        captions: dict[str, str],
    ) -> None:
        """Record the files that a step wrote, and delete those that only its previous result had.

        `planned` supplies the fingerprint of the step's inputs, and the config's path.
        """
        paths = list(files)
        names = [str(path.relative_to(self.folder.root)) for path in paths]
        self.remove_files(set(self.read(step, name).files) - set(names))
        sizes, checksums = list(map(size_of, paths)), list(map(_checksum_of, paths))
        manifest = Manifest(planned.fingerprint, planned.source, names, captions, sizes, checksums)
        with replacing(self.path(step, name)) as temporary:
            temporary.write_text(json.dumps(asdict(manifest)))

    def remove_files(self, files: Iterable[str]) -> None:
        """Delete tables, datasets, figures or the report, given by paths within the results folder.

        The paths come from a manifest, which anyone could have edited, so all others are ignored.
        """
        folder = self.folder
        output_folders = folder.tables, folder.sweeps, folder.samples, folder.figures
        for path in (folder.root / file for file in files):
            is_output = path.parent in output_folders and path.suffix in _OUTPUT_SUFFIXES
            if is_output or path in (folder.report, folder.methods, self.explorer(path.stem)):
                remove(path)
