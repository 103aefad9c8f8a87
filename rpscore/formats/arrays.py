"""The array in a file: NumPy's own, a grid of cells or letters, or a picture."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from rpscore.formats.named_files import located
from rpscore.formats.sheets import Cells, is_count, is_number, read_cells
from rpscore.formulas.names import composed

FEW_SPECIES = 15  # more labels than this are taken for a mistake, unless they are expected
SUFFIXES = (".npy", ".csv", ".tsv", ".txt", ".dat", ".png")


def array_in_file(name: str) -> np.ndarray:
    """Numbers where it holds only numbers, and otherwise text. Colours are text such as #ff0000."""
    path = located(name)
    with _reading(name):
        if path.suffix.lower() == ".npy":
            return _numpy_array(path)
        if path.suffix.lower() == ".png":
            return _pixels(path)
    return as_numbers(np.squeeze(np.array(_cells_of_grid(name))))


def numbers_in_file(name: str) -> np.ndarray:
    """A map or a mask. A picture gives its brightness, from 0 for black to 1 for white."""
    path = located(name)
    if path.suffix.lower() == ".png":
        with _reading(name):
            pixels = _colours(path)
        return pixels / 65535 if pixels.ndim == 2 else pixels.mean(-1) / 255
    if path.suffix.lower() == ".npy":
        return array_in_file(name)
    return as_numbers(np.squeeze(np.array(_without_header(_cells_of_grid(name)))))


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ValueError(f"cannot read {name}: {error.strerror or 'it is damaged'}") from None
    except ValueError as error:
        raise ValueError(f"cannot read {name}: {error}") from None


def _cells_of_grid(name: str) -> Cells:
    cells = read_cells(name)
    spelling = {cell: composed(cell) for cell in set().union(*cells)}
    return _without_numbering(_letters_apart([[spelling[cell] for cell in row] for row in cells]))


def _without_header(cells: Cells) -> Cells:
    return cells[1:] if len(cells) > 1 and not any(map(is_number, cells[0])) else cells


def as_numbers(array: np.ndarray) -> np.ndarray:
    """Text as numbers, if all of it is."""
    try:
        return array.astype(float) if array.dtype.kind == "U" else array
    except ValueError:
        return array


def label_of_colour(colour: Any) -> str:
    """From a name such as red, or from #f00."""
    from PIL import ImageColor

    return "#{:02x}{:02x}{:02x}".format(*ImageColor.getrgb(str(colour)))


def _numpy_array(path: Path) -> np.ndarray:
    try:
        loaded = np.load(path)
    except (ValueError, EOFError):
        loaded = None
    if not isinstance(loaded, np.ndarray):
        raise ValueError("it is not an array saved by numpy.save")
    return loaded


def _colours(path: Path) -> np.ndarray:
    """(y, x, RGB), or (y, x) for greys of 16 bits. Transparent pixels count as black."""
    from PIL import Image

    try:
        with Image.open(path) as image:
            is_deep_grey = image.mode.startswith("I")
            pixels = np.asarray(image if is_deep_grey else image.convert("RGBA")).astype(np.uint32)
    except (Image.DecompressionBombError, SyntaxError) as error:
        raise ValueError(str(error)) from None
    return pixels if is_deep_grey else pixels[..., :3] * (pixels[..., 3:] > 0)


def _pixels(path: Path) -> np.ndarray:
    """A picture whose greys are small numbers holds states."""
    if (pixels := _colours(path)).ndim == 2:
        return pixels
    red, green, blue = np.moveaxis(pixels, -1, 0)
    if (red == green).all() and (red == blue).all() and red.max() <= FEW_SPECIES:
        return red
    colours, which = np.unique(red << 16 | green << 8 | blue, return_inverse=True)
    if len(colours) > FEW_SPECIES + 1:
        raise ValueError(
            f"it has {len(colours):,} colours: save it with one pixel for each site, and without"
            " smoothing"
        )
    return np.array([f"#{colour:06x}" for colour in colours])[which.reshape(red.shape)]


def _letters_apart(cells: Cells) -> Cells:
    """Rows such as ..AB. or 00120 have a character for each site."""
    lengths = {len(row[0]) for row in cells}
    is_one_word = (
        len(cells[0]) == 1 and len(lengths) == 1 and not re.fullmatch(r"\d\.\d+", cells[0][0])
    )
    return [list(row[0]) for row in cells] if is_one_word and len(cells) in (1, *lengths) else cells


def _without_numbering(cells: Cells) -> Cells:
    """pandas and spreadsheets number the rows and the columns."""
    if len(cells) > 2 and not cells[0][0] and is_count([row[0] for row in cells[1:]]):
        return [row[1:] for row in cells[1:]]
    if len(cells) == len(cells[0]) + 1 > 2 and is_count(cells[0]):
        return cells[1:]
    return cells
