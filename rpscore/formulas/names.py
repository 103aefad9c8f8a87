"""The rules for the names of species, rates and parameters, which may be in any script."""

import re
import unicodedata
from collections.abc import Iterable

# Accents, and the vowel signs of scripts such as Devanagari and Thai, are not letters to `re`.
_MARKS = "".join(
    sign for sign in map(chr, range(0x300, 0x1F000)) if unicodedata.category(sign)[0] == "M"
)
_MARKS += "\u200c\u200d"  # the joiners, with which Persian and Sinhala words are spelt
NAME_CHARACTER = rf"[\w{_MARKS}]"
NAME = re.compile(rf"[^\W\d]{NAME_CHARACTER}{{0,39}}")
_WORD = re.compile(rf"{NAME_CHARACTER}+")


def composed(text: str) -> str:
    """Join each letter with its accents, so that both ways of encoding é give one name.

    A word without a combining mark stays as it is, even where Unicode prefers another character.
    The names of species enter the identity of a run.
    """

    def joined(word: re.Match) -> str:
        """Return the matched word with its combining marks joined to their letters."""
        has_marks = re.search(r"\W", word[0])
        return unicodedata.normalize("NFC", word[0]) if has_marks else word[0]

    return text if text.isascii() else _WORD.sub(joined, text)


def as_spelt_in(known: Iterable[str], name: str) -> str:
    """Return `name` as it is spelt among the `known` names, if exactly one of them looks the same.

    For example, the micro sign looks like the Greek μ. Otherwise `name` is returned unchanged.
    """
    if name.isascii() or name in (known := list(known)):
        return name
    normalised = unicodedata.normalize("NFKC", name)
    lookalikes = [other for other in known if unicodedata.normalize("NFKC", other) == normalised]
    return lookalikes[0] if len(lookalikes) == 1 else name
