"""A grid point's snapshot for the report: what `plot_snapshot` draws, as a small picture.

The stored arrays are read directly, since opening each run with xarray would take most of the time.
"""

import base64
import math
from typing import Any

import numpy as np
from PIL import Image

from rpscore._rounding import short
from rpscore.models import MODELS
from rpscore.models.point import Trait
from rpscore.plots.site_colours import named_colours, site_colours
from rpscore.plots.snapshot import MAX_NODES, plane_of
from rpscore.report.explorer.axes import Json
from rpscore.report.explorer.pictures import MAX_SIDE, GraphPainter, compressed
from rpscore.spaces.space import SPACE_AXES, Space
from rpscore.spaces.stored_spaces import replica_space, stored_space
from rpscore.store.reader import StoredRun
from rpscore.store.stored_array import StoredArray

_MAX_READ = 2 * MAX_SIDE  # along a longer axis, sites or frames are skipped
_STRIP = 0.15  # the height over the width of the picture of a chain at one time


def snapshot_of(run: StoredRun, most_bytes: int, graphs: GraphPainter) -> Json:
    """Describe the first replica's last state for the page, or say why there is no picture.

    A chain is shown at all its frames, with time running upwards.
    """
    name = next((name for name in ("state", "field", "preview") if name in run), None)
    if not name:
        model = MODELS.get(run.attrs["parameters"]["model"])
        if model and Trait.SPACE not in model.traits:
            return {"caption": "This model has no space, so there is no snapshot."}
        return {"caption": "This run kept no snapshot. Set `frames: 1` in its sweep to keep one."}
    frames = run[name]
    sizes = dict(zip(frames.dims, frames.shape, strict=True))
    shape = tuple(sizes[axis] for axis in SPACE_AXES if axis in sizes)
    if sizes.get("node", 0) > MAX_NODES:
        return {
            "caption": f"A graph of over {MAX_NODES} nodes is not drawn.",
            "isReduced": True,
        }
    space = replica_space(stored_space(run.attrs, shape), run, 0)
    times = run["frame"][...] if "frame" in sizes else np.array([run.attrs["ended_at"]])
    colours = _colours(run, frames, space)
    sentences = [f"The first replica at t = {short(float(times[-1]))}."]
    layout: Json
    if not space.has_geometry:
        assert space.graph
        image, is_circle = graphs.picture(space.graph, colours)
        sentences += ["To save time, the nodes are put on a circle."] * is_circle
        layout, full_size = {"aspect": 1.0}, image.size
    else:
        image = Image.fromarray(colours.reshape(-1, *colours.shape[-2:])[::-1])
        layout, full_size = _layout(space, times), (shape[-1], (len(times), *shape)[-2])
        sentences += ["This is the middle slice."] * (space.dim == 3)
        if "times" in layout:
            sentences = ["The first replica, with time running upwards."]
    shows_sites = space.has_geometry and "species" not in sizes
    data, reduced_size = compressed(image, most_bytes, keeps_colours=shows_sites)
    if is_reduced := bool(reduced_size) or image.size != full_size:
        before, after = (
            "{} × {}".format(*size) for size in (full_size, reduced_size or image.size)
        )
        change = "by compression" if before == after else f"from {before} to {after} pixels"
        sentences.append(f"The picture is reduced {change}, so fine detail is lost.")
    is_full = bool((np.nansum(run["density"][0], -1) > 1 - 1e-6).all())
    keys = named_colours(run.attrs, run["species"][...].tolist(), is_full, "removed" in run)
    return layout | {
        "picture": base64.b64encode(data).decode(),
        "keys": [{"name": name, "colour": colour} for name, colour in keys],
        "caption": " ".join(sentences),
        "isReduced": is_reduced,
        "isSharp": shows_sites or (space.has_geometry and not reduced_size),
    }


def _colours(run: StoredRun, frames: StoredArray, space: Space) -> np.ndarray:
    """Read what the picture shows, and return its RGB colours as bytes, lowest row first."""
    is_chain = space.dim == 1 and space.has_geometry
    chosen: dict[str, Any] = {}
    for dim, length in zip(frames.dims, frames.shape, strict=True):
        step = math.ceil(length / _MAX_READ)
        step += step > 1 and step % 2 == 0  # an even step would see one colour of a chessboard
        single = {"replica": 0, "z": length // 2} | ({} if is_chain else {"frame": length - 1})
        chosen[dim] = single.get(dim, slice((length - 1) % step, None, step))
    values = frames[tuple(chosen.values())]
    dims = [dim for dim, index in chosen.items() if isinstance(index, slice)]
    if "species" in dims:
        values = np.moveaxis(values, dims.index("species"), -1)
    sites = tuple(index for dim, index in chosen.items() if dim in SPACE_AXES)
    removed = ~space.kept[sites] if space.removed_sites else None
    colours = site_colours(run.attrs, values, "species" not in dims, removed)
    return (255 * np.nan_to_num(colours, copy=False) + 0.5).astype(np.uint8)


def _layout(space: Space, times: np.ndarray) -> Json:
    """Return the shape of a lattice's picture, and the ends of the axes of a chain's.

    `aspect` is its height over its whole width, and `shear` is the share of that width by which the
    top row is shifted to the right.
    """
    if space.dim > 1:
        (height, shear), (_, width) = plane_of(space).tolist()
        return {"aspect": height / (width + shear), "shear": shear / (width + shear)}
    if len(times) == 1:
        return {"aspect": _STRIP, "isChain": True}
    return {"aspect": 0.9, "isChain": True, "times": [short(float(t)) for t in times[[0, -1]]]}
