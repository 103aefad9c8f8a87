"""Pictures, which pillow reads."""

from typing import Any

import numpy as np

from rpscore.formats.file_format import FileFormat, InputFile
from rpscore.formats.pictures import Picture, refuse_no_data

_GDAL_NO_DATA = 42113  # the tag of a GeoTIFF that gives the value of cells without data


def _pages(file: InputFile) -> tuple[list[Any], dict[int, Any]]:
    """Load a picture file with pillow, and return its images and its TIFF tags."""
    from PIL import Image, ImageSequence

    with file.open() as stream, Image.open(stream) as image:
        pages = [page.copy() for page in ImageSequence.Iterator(image)]
        return pages, dict(getattr(image, "tag_v2", {}))


class Png(FileFormat):
    """A picture with one pixel for each site."""

    name = "PNG"
    suffixes = (".png",)
    signature = rb"\x89PNG"

    def read(self, file: InputFile) -> Picture:
        (image, *_), _ = _pages(file)
        has_16_bit_greys = image.mode.startswith("I")
        return Picture(np.asarray(image if has_16_bit_greys else image.convert("RGBA")))


class Tiff(FileFormat):
    """A picture, or a stack of them along z. A TIFF in grey holds data, and is not rescaled."""

    name = "TIFF"
    suffixes = ".tif", ".tiff"
    signature = rb"II[*+]\x00|MM\x00[*+]"

    def read(self, file: InputFile) -> Picture | np.ndarray:
        """Load a TIFF in grey or with a palette as its numbers, and any other as a picture."""
        pages, tags = _pages(file)
        is_data = pages[0].mode.startswith(("1", "I", "F")) or pages[0].mode in ("L", "P")
        stack = np.stack([np.asarray(page if is_data else page.convert("RGBA")) for page in pages])
        if is_data and _GDAL_NO_DATA in tags:
            refuse_no_data(stack, float(tags[_GDAL_NO_DATA]))
        pixels = stack[0] if len(stack) == 1 else stack
        return pixels if is_data else Picture(pixels)
