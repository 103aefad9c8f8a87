"""Pictures of a run: snapshots and space-time plots."""

import textwrap
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from rpscore._rounding import short
from rpscore.errors import ConfigError
from rpscore.plots import style
from rpscore.plots.site_colours import named_colours, site_colours
from rpscore.spaces.site_values import HashedArray
from rpscore.spaces.space import SPACE_AXES, Space
from rpscore.spaces.stored_spaces import replica_space, stored_space
from rpscore.starts.frames import FEW_SPECIES, UNSTATED, read_frames
from rpscore.store.run_dataset import HasRun, run_in

MAX_NODES = 1000
# a longer line is thinned, since blending it into a few hundred pixels takes seconds
_MAX_COLUMNS = 2000
_MAX_BYTES_READ = 2**25  # frames are read up to this many bytes at a time
_AS_IMAGE: dict[str, Any] = {"origin": "lower", "interpolation_stage": "rgba"}


def has_pictures(run: xr.Dataset) -> bool:
    """Whether the run kept a snapshot that can be drawn. That of a large graph cannot."""
    has_states = bool({"state", "field", "preview"} & set(run.data_vars))
    return has_states and run.sizes.get("node", 0) <= MAX_NODES


def frames_of(run: xr.Dataset, replica: int = 0) -> xr.DataArray:
    """Return the frames of one replica, with the axes (frame, ...).

    A run that kept no frames still has a `preview`, which is its first replica's last state.
    """
    for name in ("state", "field"):
        if name in run:
            frames = run[name].isel(replica=replica) if "replica" in run.dims else run[name]
            return frames if "frame" in frames.dims else frames.expand_dims("frame")
    number = np.atleast_1d(run["replica"])[replica] if "replica" in run.coords else replica
    if "preview" in run and number == 0:
        return run["preview"].expand_dims(frame=[run.attrs["ended_at"]])
    raise ConfigError(
        f"this run kept no picture of replica {number}: set `frames` to 1 or more in its sweep"
    )


def each_frame(frames: xr.DataArray) -> Iterator[xr.DataArray]:
    """Go through stored frames, reading many at a time, since they are compressed together."""
    at_a_time = max(1, _MAX_BYTES_READ * len(frames) // frames.nbytes)
    for first in range(0, len(frames), at_a_time):
        yield from frames[first : first + at_a_time].compute()


def space_of(run: xr.Dataset, replica: int = 0) -> Space:
    """Return the space of one replica, with its removed sites and the edges of its graph."""
    shape = tuple(run.sizes[axis] for axis in SPACE_AXES if axis in run.dims)
    return replica_space(stored_space(run.attrs, shape), run, replica)


def colours_of(run: xr.Dataset, frame: xr.DataArray, space: Space) -> np.ndarray:
    """Return the RGB colour of each site of a frame, or in 3D of its middle slice.

    A site with densities gets a mixture of its species' colours. Empty sites are black, and removed
    ones grey.
    """
    removed = ~space.kept if space.removed_sites else None
    if "z" in frame.dims:
        middle = frame.sizes["z"] // 2
        frame, removed = frame.isel(z=middle), None if removed is None else removed[middle]
    are_states = "species" not in frame.dims
    values = frame.values if are_states else frame.transpose(..., "species").values
    return site_colours(run.attrs, values, are_states, removed)


def plane_of(space: Space) -> np.ndarray:
    """Return the two sides of a picture of the space, as rows (y, x) in units of the system's side.

    For a lattice with oblique axes, the picture is a parallelogram.
    """
    return space.basis[-2:, -2:] * np.array(space.shape[-2:])[:, None] / space.side


def as_dataset(
    frames: ArrayLike, dim: int | None, empty: Any, species: Sequence[Any] | None
) -> xr.Dataset:
    """Wrap a user's array of frames in a Dataset that is enough like a run to be drawn.

    `dim`, `empty` and `species` say how to read the array, as in `rpscore.measure`.
    """
    read = read_frames(frames, dim or 2, empty, species, any_shape=dim is not None)
    space = Space(read.values.shape[-(dim or 2) :])
    name, layers = ("state", ()) if read.are_states else ("field", ("species",))
    variables = {name: (("replica", "frame", *layers, *space.axis_names), read.values)}
    coords = {"frame": np.arange(read.values.shape[1]), "species": list(read.species)}
    attrs = {"parameters": {"boundary": space.boundary}, "reading": read.reading}
    return xr.Dataset(variables, coords, attrs)


def plot_snapshot(
    run: xr.Dataset | HasRun | ArrayLike,
    *,
    replica: int = 0,
    frame: int = -1,
    ax: Axes | None = None,
    dim: int | None = None,
    empty: Any = UNSTATED,
    species: Sequence[Any] | None = None,
    legend: bool = True,
    space_time: bool = False,
) -> Axes:
    """Draw one frame of a run, with a colour for each species.

    In 3D the middle slice is drawn, and in 1D all frames are drawn against time. A run without
    space, or on a graph of over 1000 nodes, gets its densities against time instead.

    Parameters
    ----------
    run : xarray.Dataset, Simulation or array_like
        A run from `rpscore.simulate` or `Results.run`. It may also be your own frames, as states
        with the axes `(frame, *space)` or densities with the axes `(frame, species, *space)`. These
        are read as `rpscore.measure` reads them, and the legend says how.
    replica : int, default 0
        The position in `run` of the replica to draw.
    frame : int, default -1
        The position of the frame to draw. By default it is the last one.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.
    dim : int, optional
        For your own frames, the number of axes of space. By default there are two, of equal length.
    empty : label or None, optional
        For your own frames, the label of an empty site, or the layer that holds the empty sites.
        None says that there is none. By default the label 0 is empty, and no layer is.
    species : sequence, optional
        For your own frames, the labels or layers of the species in the order of their cycle, or
        else their names.
    legend : bool, default True
        Whether a legend of the colours stands beside the picture.
    space_time : bool, default False
        Whether to draw the middle row of every frame against time, instead of one frame.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import rpscore
    >>> run = rpscore.simulate(L=16, D=1e-3, time=4, progress=False)
    >>> ax = rpscore.plot_snapshot(run)
    >>> [text.get_text() for text in ax.get_legend().texts]
    ['A', 'B', 'C', 'empty']
    >>> ax.figure.savefig("snapshot.png")
    """
    if not isinstance(run := run_in(run), xr.Dataset):
        run = as_dataset(run, dim, empty, species)
    if not has_pictures(run):
        return _plot_densities(run, replica, style.axes_or_new(ax))
    frames, ax, space = frames_of(run, replica), style.axes_or_new(ax), space_of(run, replica)
    if not space.has_geometry:
        _plot_graph(space, colours_of(run, frames[frame], space), ax)
    elif space.dim > 1 and not space_time:
        _plot_plane(space, colours_of(run, frames[frame], space), ax)
    else:
        if space.dim > 1:
            planes = (colours_of(run, plane, space) for plane in each_frame(frames))
            colours = np.array([plane[len(plane) // 2].copy() for plane in planes])
        else:
            colours = colours_of(run, frames, space)
        _plot_history(frames["frame"].values, colours, ax)
    if not ax.get_xlabel() and "reading" not in run.attrs:
        ax.set_xlabel(f"$t$ = {short(float(frames['frame'][frame]))}")
    keys, names = legend_of(run)
    if legend and names:
        title = textwrap.fill(style.escape_maths(run.attrs.get("reading", "")), 24)
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
        ax.legend(keys, names, title=title, title_fontsize="small", handlelength=1, **place)
    style.find_fonts(ax)
    return ax


def legend_of(run: xr.Dataset) -> tuple[list[Patch], tuple[str, ...]]:
    """Return the colour patches and the names for the legend of a run's pictures.

    A game with very many species gets no legend.
    """
    is_full = "density" in run and bool((run["density"].sum("species") > 1 - 1e-6).all())
    species = np.ravel(run["species"].values).tolist()
    keys = named_colours(run.attrs, species, is_full, "removed" in run)
    patches = [Patch(facecolor=colour, edgecolor="0.3", linewidth=0.5) for _, colour in keys]
    return patches, tuple(style.escape_maths(name) for name, _ in keys)


def picture_aspect(run: xr.Dataset, space_time: bool) -> float:
    """Return roughly the height over the width of the run's picture from `plot_snapshot`."""
    if space_time or not has_pictures(run) or "y" not in run.dims:
        return 0.9
    (height, shear), (_, width) = plane_of(space_of(run))
    return float(np.clip(height / (width + shear), 0.2, 1.5))


def _plot_plane(space: Space, colours: np.ndarray, ax: Axes) -> None:
    """Draw the sites' RGB `colours` as an image, sheared if the lattice has oblique axes."""
    (height, shear), (_, width) = plane_of(space)
    image = ax.imshow(colours, extent=(0, width, 0, height), **_AS_IMAGE)
    if shear:
        image.set_transform(Affine2D().skew(np.arctan2(shear, height), 0) + ax.transData)
        ax.set_xlim(0, width + shear)
    ax.set(xticks=[], yticks=[], frame_on=not shear)
    ax.spines[:].set(visible=True, linewidth=0.5)


def _plot_history(times: np.ndarray, colours: np.ndarray, ax: Axes) -> None:
    """Draw a space-time plot of a line of sites, from RGB `colours` with the axes (time, x, 3)."""
    first, last = times[[0, -1]] if len(times) > 1 else (0, 1)
    colours = colours[:, :: max(1, colours.shape[1] // _MAX_COLUMNS)]
    ax.imshow(colours, extent=(0, 1, first, last), aspect="auto", **_AS_IMAGE)
    if len(times) > 1:
        ax.set(xlabel="position $x$", ylabel="time $t$")
    else:
        ax.set(yticks=[], xlabel=f"position $x$, at $t$ = {short(float(times[0]))}")


def _plot_graph(space: Space, colours: np.ndarray, ax: Axes) -> None:
    """Draw a space that is a graph, with grey edges and with the nodes in their RGB `colours`."""
    assert space.graph
    positions = node_positions(space.graph, space.sites)
    ax.add_collection(
        LineCollection(list(positions[space.graph.values]), color="0.75", linewidth=0.4, zorder=0)
    )
    size = min(120, 8000 / space.sites)
    ax.scatter(
        positions[:, 0], positions[:, 1], s=size, c=colours, edgecolors="0.3", linewidths=0.2
    )
    ax.set(xticks=[], yticks=[], aspect="equal", frame_on=False)


@lru_cache(maxsize=32)
def node_positions(edges: HashedArray, nodes: int) -> np.ndarray:
    """Return a position (x, y) for each node of a graph, from a repeatable spring layout."""
    import networkx

    graph = networkx.empty_graph(nodes)
    graph.add_edges_from(edges.values.tolist())
    return np.array(list(networkx.spring_layout(graph, seed=0).values()))


def _plot_densities(run: xr.Dataset, replica: int, ax: Axes) -> Axes:
    """Draw each species' mean density in one replica against time, and return the axes."""
    density = run["density"].isel(replica=replica) if "replica" in run.dims else run["density"]
    count = run.sizes["species"]
    for index, name in enumerate(run["species"].values):
        ax.plot(
            run["time"],
            density[:, index],
            color=style.line_colour(index),
            marker=style.marker(index) if 1 < count <= FEW_SPECIES else "",
            markevery=style.few_markers(len(density), index, count),
            label=style.escape_maths(name),
        )
    ax.set(xlabel="time $t$", ylabel="density")
    if count <= FEW_SPECIES:
        ax.legend(*style.legend_entries(ax), fontsize="small")
    style.find_fonts(ax)
    return ax
