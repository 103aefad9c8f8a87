"""Draws a sweep as a coloured map, over two parameters or the simplex of starting densities."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from rpscore.plots import style
from rpscore.plots.quantity import Quantity
from rpscore.starts.start import START_DENSITY

CORNERS = np.array([[0, 0], [1, 0], [0.5, np.sqrt(3) / 2]])
_PIXELS = 700  # along the base of a triangle


class SideLabel(NamedTuple):
    """A number or a title beside a ternary diagram."""

    text: str
    place: np.ndarray
    rotation: float  # in degrees, anticlockwise
    tick: np.ndarray | None  # the two ends of a number's tick; a title has none


def draw_plane(
    ax: Axes, quantity: Quantity, values: xr.DataArray, x: str, y: str, look: dict[str, Any]
) -> Any:
    """Draw `values` as a heatmap over the parameters `x` and `y`, and return matplotlib's mesh.

    Each cell reaches halfway to the next grid point, on the scale of its axis.
    """
    edges = []
    for side, dim in (("x", x), ("y", y)):
        positions = values[dim].values
        if quantity.is_numeric(dim):
            getattr(ax, f"set_{side}lim")(positions[0], positions[-1])
            style.fit_scale(ax, side, positions)
        else:
            getattr(ax, f"set_{side}ticks")(
                range(len(positions)), map(style.escape_maths, positions)
            )
            positions = np.arange(len(positions))
        edges.append(cell_edges(positions, getattr(ax, f"{side}axis").get_transform()))
    mesh = ax.pcolormesh(*edges, values.transpose(y, x).values, rasterized=True, **look)
    ax.set(xlabel=quantity.label_along(x), ylabel=quantity.label_along(y))
    ax.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
    ax.spines[:].set_visible(True)
    return mesh


def cell_edges(positions: np.ndarray, scale: Any) -> np.ndarray:
    """Return the edges of cells round `positions`, halfway between them on the axis's scale."""
    scaled = scale.transform(positions.astype(float))
    padded = (
        np.pad(scaled, 1, "reflect", reflect_type="odd")
        if len(scaled) > 1
        else scaled + np.array([-1, 0, 1])
    )
    return scale.inverted().transform((padded[1:] + padded[:-1]) / 2)


def simplex_of(sweep: xr.Dataset) -> dict[str, xr.DataArray] | None:
    """Return each species' starting share at every grid point, for a ternary diagram.

    Return None unless exactly three species are present, and their shares span a plane.
    """
    starts = {
        str(variable).removeprefix(START_DENSITY): sweep[variable]
        for variable in sweep.data_vars
        if str(variable).startswith(START_DENSITY)
    }
    present = {name: density for name, density in starts.items() if density.max() > 0}
    if len(present) != 3:
        return None
    total = sum(present.values())
    shares = {name: density / total for name, density in present.items()}
    points = np.array([share.values.ravel() for share in shares.values()]).T
    is_plane = np.isfinite(points).all() and np.linalg.matrix_rank(points - points[0], 1e-6) == 2
    return shares if is_plane else None


def draw_ternary(
    ax: Axes, values: xr.DataArray, shares: dict[str, xr.DataArray], look: dict[str, Any]
) -> Any:
    """Draw `values` on the triangle of three species' starting `shares`, and return the image.

    Each pixel takes the colour of the nearest grid point, unless it lies far from all of them.
    """
    points = (
        np.array(
            [
                share.broadcast_like(values).transpose(*values.dims).values.ravel()
                for share in shares.values()
            ]
        ).T
        @ CORNERS
    )
    points, first = np.unique(points.round(9), axis=0, return_index=True)
    tree, height = scipy.spatial.KDTree(points), CORNERS[2, 1]
    x, y = np.meshgrid(np.linspace(0, 1, _PIXELS), np.linspace(0, height, round(_PIXELS * height)))
    distance, nearest = tree.query(np.stack([x, y], -1))
    spacing = tree.query(points, min(5, len(points)))[0][:, -1]
    picture = np.where(distance < spacing[nearest], values.values.ravel()[first][nearest], np.nan)
    look = {"interpolation": "nearest"} | look
    image = ax.imshow(picture, origin="lower", extent=(0, 1, 0, height), **look)
    image.set_clip_path(ax.add_patch(Polygon(CORNERS, fill=False, edgecolor="0.15", linewidth=0.8)))
    _label_sides(ax, list(shares))
    return image


def side_labels(species: list[str]) -> Iterator[SideLabel]:
    """Yield a ternary diagram's labels: each side shows the share of the species at its end."""
    for index, rotation in enumerate((0, -60, 60)):
        start, end, opposite = np.roll(CORNERS, -index, 0)
        outward, along_level = (start + end) / 2 - opposite, start - opposite
        outward /= np.linalg.norm(outward)
        for share in (0.2, 0.4, 0.6, 0.8):
            place = start + share * (end - start)
            tick = np.array([place, place + 0.02 * along_level])
            yield SideLabel(f"{share:g}", place + 0.06 * along_level, 0, tick)
        title = f"starting share of {species[(index + 1) % 3]}"
        yield SideLabel(title, (start + end) / 2 + 0.16 * outward, rotation, None)


def _label_sides(ax: Axes, species: list[str]) -> None:
    """Draw the ticks and the titles of a ternary diagram, in place of the usual axes."""
    for text, (x, y), rotation, tick in side_labels(species):
        if tick is not None:
            ax.plot(*tick.T, color="0.15", linewidth=0.8)
        size = "small" if tick is None else "x-small"
        text = style.escape_maths(text)
        ax.text(x, y, text, ha="center", va="center", rotation=rotation, size=size)
    ax.set(xlim=(-0.05, 1.05), ylim=(-0.2, CORNERS[2, 1] + 0.02), aspect="equal")
    ax.set_axis_off()
