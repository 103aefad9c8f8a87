"""Draws the sites of a simulation as small compressed images, in the colours of `plot_snapshot`."""

import io
import math
from typing import Any

import numpy as np
import xarray as xr
from PIL import Image, ImageColor

from rpscore.plots import style
from rpscore.plots.site_colours import site_colours
from rpscore.plots.snapshot import has_pictures, node_positions, plane_of, space_of
from rpscore.viewer.history import History

_MAX_CHAIN_COLUMNS = 1000
_MAX_EDGES = 20_000  # More would only fill the picture with grey.
_MAX_LOSSLESS_PIXELS = 128**2  # Larger pictures of mixed colours are sent as JPEG.


class Pictures:
    """Draws the states of one simulation.

    `kind` is "plane", "chain", "graph", or None if there is nothing to draw. An image's first row
    belongs at the bottom of the picture. That of a graph has a pixel for each node.
    """

    def __init__(self, snapshot: xr.Dataset) -> None:
        """Prepare to draw states like the one in a simulation's `snapshot`."""
        self._snapshot = snapshot
        self._has_densities = "field" in snapshot
        self.kind: str | None = None
        if has_pictures(snapshot):
            self._space = space = space_of(snapshot)
            self.kind = "plane" if space.dim > 1 else "chain" if space.has_geometry else "graph"
            self._removed = ~space.kept if space.removed_sites else None
            colours = ["black", *style.SPECIES_COLOURS[: snapshot.sizes["species"]], style.REMOVED]
            self._palette = np.array([ImageColor.getrgb(colour) for colour in colours], np.uint8)

    def geometry(self) -> dict[str, Any] | None:
        """Describe the shape of the picture for the page, or return None if there is no picture."""
        if self.kind == "plane":
            (height, shear), (_, width) = plane_of(self._space).tolist()
            caption = "middle slice" if self._space.dim == 3 else ""
            sides = {"width": width, "height": height, "shear": shear}
            return {"kind": self.kind, "caption": caption, **sides}
        if self.kind == "graph":
            assert self._space.graph
            edges = self._space.graph.values
            return {
                "kind": self.kind,
                "nodes": node_positions(self._space.graph, self._space.sites).round(4).tolist(),
                "edges": edges[:: 1 + len(edges) // _MAX_EDGES].tolist(),
            }
        return {"kind": self.kind} if self.kind else None

    def chain_sites(self, state: np.ndarray) -> np.ndarray:
        """Return a copy of as many evenly spaced sites of a chain as its picture shows."""
        return state[..., :: math.ceil(state.shape[-1] / _MAX_CHAIN_COLUMNS)].copy()

    def chain_image(self, history: History) -> bytes:
        """Return the image of a chain, with position along its rows and a row for each time."""
        states = history.evenly_spaced_sites()
        removed = None if self._removed is None else self.chain_sites(self._removed)
        return self._image(states.swapaxes(0, 1) if self._has_densities else states, removed)

    def image(self, state: np.ndarray, pixels: int) -> bytes:
        """Return the image of a plane or a graph, for a picture that is about `pixels` wide.

        Of a lattice with more sites than that, only every second, third, ... site is sent.
        """
        shown: tuple[Any, ...] = (..., np.newaxis, slice(None))
        if self.kind == "plane":
            shape = state.shape[-self._space.dim :]
            thinned = slice(None, None, max(1, round(max(shape[-2:]) / pixels)))
            middle = (shape[0] // 2,) if len(shape) == 3 else ()
            shown = (..., *middle, thinned, thinned)
        return self._image(state[shown], None if self._removed is None else self._removed[shown])

    def _image(self, values: np.ndarray, removed: np.ndarray | None) -> bytes:
        """Compress states (row, column) or densities (species, row, column) into an image file."""
        options: dict[str, Any] = {"format": "png", "compress_level": 1}
        if self._has_densities or len(self._palette) > 256:
            colours = self._colours(values)
            if removed is not None:
                colours[..., removed, :] = self._palette[-1]
            image = Image.fromarray(colours)
            if image.width * image.height > _MAX_LOSSLESS_PIXELS and self._has_densities:
                options = {"format": "jpeg", "quality": 85, "subsampling": 0}
        else:
            # Without a colour for removed sites, three species need only two bits for each site.
            palette = self._palette[:-1] if removed is None else self._palette
            indices = values if removed is None else np.where(removed, len(palette) - 1, values)
            image = Image.fromarray(np.ascontiguousarray(indices, np.uint8))
            image.putpalette(palette.tobytes())
        file = io.BytesIO()
        image.save(file, **options)
        return file.getvalue()

    def _colours(self, values: np.ndarray) -> np.ndarray:
        """Return the red, green and blue of each site as bytes, without regard to removed sites."""
        if not self._has_densities:
            return self._palette[values]
        densities = np.moveaxis(np.nan_to_num(values), 0, -1)
        colours = site_colours(self._snapshot.attrs, densities, False, None)
        return (255 * colours + 0.5).astype(np.uint8)
