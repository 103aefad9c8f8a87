"""Finds fonts for names that the figures' own font cannot spell, and warns if there are none."""

import unicodedata
import warnings
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from rpscore.sweep.grid import Sweep

_USUAL_FONT = "DejaVu Sans"  # This font comes with matplotlib.
_MAX_NAMES_SHOWN = 5


@cache
def _letters_in(path: str) -> frozenset[str]:
    """Return the characters that a font file can draw. An unreadable or bitmap font has none."""
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return frozenset()
    return frozenset(map(chr, font.get_charmap())) if font.scalable else frozenset()


@cache
def _other_fonts() -> list[str]:
    """List the fallback font files: the system's, plainest first, and then matplotlib's STIX."""
    from matplotlib.font_manager import findfont, findSystemFonts

    def plainness(path: str) -> tuple:
        """Return a sort key that puts regular, sans-serif and proportional font files first."""
        name = Path(path).name.lower()
        is_styled = any(word in name for word in ("bold", "italic", "oblique", "light", "thin"))
        return is_styled, "sans" not in name, "mono" in name, len(name), path

    usable = [path for path in findSystemFonts() if "lastresort" not in path.lower()]
    return [*sorted(usable, key=plainness), findfont("STIXGeneral")]


def fonts_for(text: str) -> tuple[list[str], set[str]]:
    """Return the fallback font files that a text needs, and the letters that no font has."""
    if text.isascii():
        return [], set()
    from matplotlib.font_manager import findfont

    missing = {letter for letter in text if unicodedata.category(letter)[0] not in "CZ"}
    missing -= _letters_in(findfont(_USUAL_FONT))
    needed = []
    for path in _other_fonts() if missing else ():
        if missing and missing & _letters_in(path):
            needed.append(path)
            missing -= _letters_in(path)
    return needed, missing


def warn_of_missing_letters(sweeps: Iterable[Sweep]) -> None:
    """Warn of the names in each sweep's figures that would show as boxes."""
    for sweep in sweeps:
        names = {*sweep.species, *sweep.axes, *sweep.point_columns}
        names |= {measurement.name for measurement in sweep.measurements}
        for row in sweep.rows:
            labels = (row.parameters.get(name) for name in (*sweep.axes, *sweep.point_columns))
            names.update(row.point.game.species, (text for text in labels if isinstance(text, str)))
        if boxes := sorted(name for name in names if fonts_for(name)[1]):
            warnings.warn(
                f"sweep {sweep.name!r}: no font on this computer can spell"
                f" {', '.join(boxes[:_MAX_NAMES_SHOWN])}, so the figures will show boxes. Install"
                " one, such as Noto Sans for that script, and delete any figures to have them"
                " redrawn",
                stacklevel=3,
            )
