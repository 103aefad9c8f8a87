"""Decodes the text of a file, in whichever encoding people have saved it."""

import codecs
import re
import warnings
from pathlib import Path

from rpscore.errors import ConfigError

_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_PLAIN_ASCII = bytes(range(32, 127)) + b"\t\r\n"
_COMMENT = r"(?m)(?:^|(?<=\s))#.*$"
_NOT_TEXT = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffd]"
_GREEK_KEY = rb"(?<![^\s{,\"])[\xe5\xec\xf3]\"?\s*:"  # epsilon, mu or sigma in code page 1253
_BYTE_PAIRS = r"[^\x00-\x7f]{4}|[^\x00-\x7f\w\s][^\x00-\x7f]|[^\x00-\x7f][^\x00-\x7f\w\s]"


def decoded(data: bytes, path: Path) -> str:
    """Decode a file's bytes to text with plain line ends and spaces. `path` is for the warning.

    The encoding is UTF-8, UTF-16, UTF-32 or, with a warning, a Windows code page. Bytes that are
    not text are refused, unless they stand in a # comment.
    """
    if not data.translate(None, _PLAIN_ASCII):  # most large files, which need none of the checks
        return data.decode().replace("\r\n", "\n").replace("\r", "\n")
    encoding = _marked_encoding(data) or ("utf-8" if _is_mostly_utf8(data) else None)
    code_page = "cp1253" if re.search(_GREEK_KEY, data) else "cp1252"
    try:
        text = data.decode(
            encoding or code_page, "replace" if encoding in ("utf-8", None) else "strict"
        )
    except UnicodeDecodeError:
        raise ConfigError(
            f"it starts like {encoding} text, but is cut short or is not text"
        ) from None
    text = re.sub(r"\r\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a\0"))
    content = re.sub(_COMMENT, "", text)

    def line_of(found: re.Match) -> int:
        """Return the number of the line on which a match in the file's text starts."""
        return content.count("\n", 0, found.start()) + 1

    if not encoding and (found := re.search(_BYTE_PAIRS, content)):
        raise ConfigError(
            f"line {line_of(found)} is not UTF-8 text, but of an encoding such as GBK or Shift JIS:"
            " save the file as UTF-8"
        )
    if found := re.search(_NOT_TEXT, content):
        raise ConfigError(
            f"line {line_of(found)} has a stray byte that is not text, in column"
            f" {found.start() - content.rfind(chr(10), 0, found.start())}: delete it"
        )
    if not encoding and (found := re.search(r"[^\x00-\x7f]", content)):
        warnings.warn(
            f"{path} is not UTF-8, and its encoding was taken to be Windows code page"
            f" {code_page[2:]}, which gives {found[0]!r} on line {line_of(found)}",
            stacklevel=2,
        )
    return re.sub(_NOT_TEXT, "", text).replace("\xa0", " ")


def is_binary(head: bytes) -> bool:
    """Whether the first bytes of a file have many control characters, which no text has."""
    head = head.rstrip(b"\x1a\0")
    controls = sum(byte < 9 for byte in head)
    return controls > max(8, len(head) / 50) and not _marked_encoding(head)


def _marked_encoding(data: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 by a byte-order mark, or UTF-16 by zeros in every other byte."""
    for name, marks in _MARKS.items():
        if data.startswith(marks):
            return name
    even, odd = data[::2].count(0), data[1::2].count(0)
    if abs(even - odd) > len(data) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether at least half of the characters beyond ASCII in a file's bytes are valid UTF-8."""
    text = data.decode("utf-8", "replace")
    unreadable = text.count("\ufffd")
    return unreadable <= len(re.findall(r"[^\x00-\x7f]", text)) - unreadable
