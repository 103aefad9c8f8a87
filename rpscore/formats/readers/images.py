"""Pictures, which pillow reads."""

from typing import Any

import numpy as np

from rpscore.formats.file_format import FileFormat, InputFile
from rpscore.formats.pictures import Picture


def _pages(file: InputFile) -> list[Any]:
    """Load a picture file with pillow, and return its images. A TIFF file may hold a stack."""
    from PIL import Image, ImageSequence

    with file.open() as stream, Image.open(stream) as image:
        return [page.copy() for page in ImageSequence.Iterator(image)]


class Png(FileFormat):
    """A picture with one pixel for each site."""

    name = "PNG"
    suffixes = (".png",)
    signature = rb"\x89PNG"

    def read(self, file: InputFile) -> Picture:
        image = _pages(file)[0]
        has_16_bit_greys = image.mode.startswith("I")
        return Picture(np.asarray(image if has_16_bit_greys else image.convert("RGBA")))


class Tiff(FileFormat):
    """A picture, or a stack of them along z. A TIFF in grey holds data, and is not rescaled."""

    name = "TIFF"
    suffixes = ".tif", ".tiff"
    signature = rb"II[*+]\x00|MM\x00[*+]"

    def read(self, file: InputFile) -> Picture | np.ndarray:
        """Load a TIFF in grey as the numbers that it stores, and one in colour as a picture."""
        pages = _pages(file)
        is_grey = pages[0].mode.startswith(("1", "I", "F")) or pages[0].mode == "L"
        stack = np.stack([np.asarray(page if is_grey else page.convert("RGBA")) for page in pages])
        pixels = stack[0] if len(stack) == 1 else stack
        return pixels if is_grey else Picture(pixels)
