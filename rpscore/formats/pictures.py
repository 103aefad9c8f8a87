"""Turns the pixels of a picture into the numbers of a map, or into the labels of a start."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rpscore.formats.file_options import FileOptions, two_readings

FEW_SPECIES = 15  # more labels than this are taken for a mistake, unless they are expected


@dataclass(frozen=True, eq=False)
class Picture:
    """The pixels of a picture: 8-bit RGBA along the last axis, or 16-bit greys as (y, x)."""

    pixels: np.ndarray

    @property
    def _colours(self) -> np.ndarray:
        """The red, green and blue of each pixel, from 0 to 255. Transparent pixels are black."""
        return self.pixels[..., :3].astype(np.uint32) * (self.pixels[..., 3:] > 0)

    def numbers(self, options: FileOptions) -> np.ndarray:
        """Return each pixel's brightness from 0 to 1, or its opacity if that holds the picture."""
        if self.pixels.ndim == 2:
            return self.pixels / 65535
        colours, opacity = self._colours, self.pixels[..., 3] / 255
        if self._is_drawn_in_opacity(options):
            return opacity
        if not options.channel and np.ptp(colours, axis=-1).any():
            options.warn(
                "the picture is in colour, and was read by its brightness, from 0 for black to 1"
                " for white. If its colours are a scale such as viridis, save the numbers"
                " themselves. If not, `channel: brightness` ends this warning"
            )
        elif not options.channel and len(np.unique(opacity[opacity > 0])) > 1:
            options.warn(
                two_readings(
                    "the picture is partly transparent, and was read by its brightness",
                    "its opacity holds the values",
                    "channel: opacity",
                    "channel: brightness",
                )
            )
        return colours.mean(-1) / 255

    def labels(self, options: FileOptions) -> np.ndarray:
        """Return a label for each pixel: its colour, such as #ff0000, or a state.

        A picture whose greys are all small numbers holds the states themselves.
        """
        if self.pixels.ndim == 2:
            return self.pixels
        colours = self._colours
        if (options.channel or not colours.any()) and self._is_drawn_in_opacity(options):
            return (self.pixels[..., 3] > 0).astype(np.uint8)
        red, green, blue = np.moveaxis(colours, -1, 0)
        if (red == green).all() and (red == blue).all() and red.max() <= FEW_SPECIES:
            return red
        codes, code_of_pixel = np.unique(red << 16 | green << 8 | blue, return_inverse=True)
        if len(codes) > FEW_SPECIES + 1:
            raise ValueError(
                f"it has {len(codes):,} colours: save it with one pixel for each site, and without"
                " smoothing"
            )
        return np.array([f"#{code:06x}" for code in codes])[code_of_pixel.reshape(red.shape)]

    def _is_drawn_in_opacity(self, options: FileOptions) -> bool:
        """Whether the opacity holds the values: the user says so, or the brightness is uniform.

        The second is the case for black ink on a transparent ground, and gets a warning.
        """
        if options.channel:
            return options.channel == "opacity"
        if np.ptp(self._colours) or not np.ptp(self.pixels[..., 3]):
            return False
        options.warn(
            two_readings(
                "only the opacity of the picture varies, so it was read as 1 for opaque and 0 for"
                " transparent",
                "its uniform brightness is meant",
                "channel: brightness",
                "channel: opacity",
            )
        )
        return True


def label_of_colour(colour: Any) -> str:
    """Spell a colour such as "red" or "#f00" as a picture's labels do: "#ff0000"."""
    from PIL import ImageColor

    return "#{:02x}{:02x}{:02x}".format(*ImageColor.getrgb(str(colour)))


def refuse_no_data(values: np.ndarray, no_data: float | None) -> None:
    """Refuse a geographic raster in which some cells have the value that marks missing data."""
    if no_data is not None and (count := np.count_nonzero(np.isclose(values, no_data))):
        raise ValueError(
            f"{count:,} of its cells are marked as without data, by the value {no_data:g}: give"
            " them a real value. To leave such sites out, give `removed` a file with 1 for them"
            " and 0 for all others"
        )
