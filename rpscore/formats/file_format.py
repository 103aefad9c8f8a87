"""The table of file formats, and the one function that reads a file in any of them."""

from __future__ import annotations

import bz2
import gzip
import lzma
import os
import re
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any, ClassVar

from rpscore.errors import ConfigError, unknown
from rpscore.formats.decoding import decoded, is_binary
from rpscore.formats.file_options import FileOptions
from rpscore.formats.named_files import located
from rpscore.formats.sheets import Sheet

FORMATS: dict[str, FileFormat] = {}  # by name
MAX_TEXT_BYTES = 2**26
_HEAD_BYTES = 4096
# For each suffix of a compressed file: a pattern for its first bytes, and how to open it.
_COMPRESSIONS: dict[str, tuple[bytes, Any]] = {
    ".gz": (b"\x1f\x8b", gzip.open),
    ".bz2": (rb"BZh\d1AY&SY", bz2.open),
    ".xz": (b"\xfd7zXZ", lzma.open),
}


@dataclass(frozen=True)
class InputFile:
    """A file that a config names. If it is compressed, it is unpacked as it is read."""

    path: Path
    variable: str | None = None  # the array that the user asked for, in a file with several

    def open(self) -> IO[bytes]:
        """Open the file's content for reading, as bytes."""
        with self.path.open("rb") as stream:
            first_bytes = stream.read(10)
        for signature, open_compressed in _COMPRESSIONS.values():
            if re.match(signature, first_bytes):
                return open_compressed(self.path)
        return self.path.open("rb")

    @cached_property
    def head(self) -> bytes:
        """The first bytes of the content, by which most formats are recognised."""
        with self.open() as stream:
            return stream.read(_HEAD_BYTES)

    def text(self) -> str:
        """Return the content as text, in whichever encoding it was saved."""
        with self.open() as stream:
            data = stream.read(MAX_TEXT_BYTES + 1)
        if len(data) > MAX_TEXT_BYTES:
            raise ValueError(f"it is larger than the limit of {MAX_TEXT_BYTES >> 20} MiB")
        return decoded(data, self.path)

    def chosen_array(self, arrays: Mapping[str, Any]) -> Any:
        """Return the array that the key `variable` names, or else the file's only array."""
        if not arrays:
            raise ValueError("it holds no array of numbers")
        if self.variable is None and len(arrays) != 1:
            raise ValueError(
                f"it holds {len(arrays)} arrays ({', '.join(arrays)}):"
                f" choose one, as in {{file: ..., variable: {next(iter(arrays))}}}"
            )
        if self.variable is not None and self.variable not in arrays:
            raise ValueError(unknown("variable", self.variable, arrays))
        return arrays[self.variable or next(iter(arrays))]


class FileFormat:
    """A file format. A subclass with a `name` registers itself, and defines `read`."""

    name: ClassVar[str]
    suffixes: ClassVar[tuple[str, ...]]  # in lower case, with the dot
    # A pattern for the first bytes of the content. It counts for more than the file's suffix.
    signature: ClassVar[bytes | None] = None
    # Whether people also give these suffixes to plain tables, so that only the signature counts.
    shares_suffix_with_tables: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            FORMATS[cls.name] = cls()

    def has_signature(self, file: InputFile) -> bool:
        """Whether the file's content shows that it is in this format."""
        return bool(self.signature and re.match(self.signature, file.head))

    def read(self, file: InputFile) -> Any:
        """Return the file's content, or raise an error that says what is wrong with the file.

        The content is a `Sheet`, a `Picture`, a NumPy array, a SciPy sparse array or a networkx
        graph.
        """
        raise NotImplementedError


class DelimitedText(FileFormat):
    """A table or an edge list as text. Any file that no other format claims is read as this."""

    name = "delimited text"
    suffixes = ".csv", ".tsv", ".txt", ".dat", ".edges", ".edgelist"

    def read(self, file: InputFile) -> Sheet:
        if is_binary(file.head):
            raise ValueError(
                "it is not text, and its format is not one that rpscore reads:"
                " save it as CSV, or with numpy.save"
            )
        return Sheet(file.text())


def read_file(options: FileOptions) -> Any:
    """Find the file that `options` names, and return its content as its format reads it."""
    file = InputFile(located(options.file), options.variable)
    with naming_file(options.file):
        file_format = _format_of(file)
        try:
            return file_format.read(file)
        except (OSError, ValueError):
            raise
        except Exception as error:  # each library reports damage with exceptions of its own
            raise ValueError(f"it is not a valid {file_format.name} file: {error}") from None


def read_text(name: str) -> str:
    """Find the file with this name, and return its content as text."""
    file = InputFile(located(name))
    with naming_file(name):
        return file.text()


@contextmanager
def naming_file(name: str) -> Iterator[None]:
    """Turn any failure to read or understand a file into a `ConfigError` with the file's name."""
    try:
        yield
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or "it is damaged"
        raise ConfigError(f"cannot read {name}: {cause}") from None
    except ValueError as error:
        raise ConfigError(f"{name}: {error}") from None


def _format_of(file: InputFile) -> FileFormat:
    """Choose a file's format: by its first bytes, then by its suffix, and otherwise as text."""
    suffix = _without_compression(file.path.name).suffix.lower()
    by_content = [candidate for candidate in FORMATS.values() if candidate.has_signature(file)]
    by_suffix = [
        candidate
        for candidate in FORMATS.values()
        if suffix in candidate.suffixes and not candidate.shares_suffix_with_tables
    ]
    return [*by_content, *by_suffix, FORMATS[DelimitedText.name]][0]


def names_a_file(value: Any) -> bool:
    """Whether a config's value is a file, and not a number, a formula or the name of a start."""
    if isinstance(value, Mapping):
        return "file" in [str(key).strip().lower() for key in value]
    if not isinstance(value, str):
        return isinstance(value, os.PathLike)
    suffixes = [suffix for file_format in FORMATS.values() for suffix in file_format.suffixes]
    return value.strip().lower().endswith((*suffixes, *_COMPRESSIONS))


def stem_of(name: str) -> str:
    """Return a file's name without its folder and suffix: "roads" for data/roads.csv.gz."""
    return _without_compression(name).stem


def _without_compression(name: str) -> Path:
    """Return the path that a compressed file has once it is unpacked. Other paths are unchanged."""
    path = Path(name)
    return path.with_suffix("") if path.suffix.lower() in _COMPRESSIONS else path
