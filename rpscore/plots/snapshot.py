"""Pictures of a run: snapshots and space-time plots."""

import textwrap
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb, to_rgba_array
from matplotlib.patches import Patch
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from rpscore._rounding import short
from rpscore.errors import ConfigError
from rpscore.models import MODELS
from rpscore.models.point import Trait
from rpscore.plots import style
from rpscore.spaces.site_values import HashedArray
from rpscore.spaces.space import Space
from rpscore.spaces.stored_spaces import replica_space, stored_space
from rpscore.starts.frames import FEW_SPECIES, UNSTATED, read_frames

_MOST_NODES = 1000
_MOST_COLUMNS = 2000  # of a long line. Blending more into a few hundred pixels takes seconds
_MOST_BYTES_READ = 2**25  # of frames at a time
_AS_IMAGE: dict[str, Any] = {"origin": "lower", "interpolation_stage": "rgba"}
_COLOURS = to_rgba_array(["black", *style.SPECIES_COLOURS])[:, :3].astype(np.float32)


def has_pictures(run: xr.Dataset) -> bool:
    """Whether it holds any state in a space that can be drawn."""
    has_states = bool({"state", "field", "preview"} & set(run.data_vars))
    return has_states and run.sizes.get("node", 0) <= _MOST_NODES


def frames_of(run: xr.Dataset, replica: int = 0) -> xr.DataArray:
    """(frame, ...) of one replica. Without frames, a run has its first replica's last state."""
    for name in ("state", "field"):
        if name in run:
            own = run[name].isel(replica=replica) if "replica" in run.dims else run[name]
            return own if "frame" in own.dims else own.expand_dims("frame")
    number = np.atleast_1d(run["replica"])[replica] if "replica" in run.coords else replica
    if "preview" in run and number == 0:
        return run["preview"].expand_dims(frame=[run.attrs["ended_at"]])
    raise ConfigError(
        f"this run kept no picture of replica {number}: set `frames` to 1 or more in its sweep"
    )


def each_frame(frames: xr.DataArray) -> Iterator[xr.DataArray]:
    """Go through stored frames, reading many at a time, since they are compressed together."""
    at_a_time = max(1, _MOST_BYTES_READ * len(frames) // frames.nbytes)
    for first in range(0, len(frames), at_a_time):
        yield from frames[first : first + at_a_time].compute()


def space_of(run: xr.Dataset, replica: int = 0) -> Space:
    """That of one replica's frames."""
    shape = tuple(run.sizes[axis] for axis in ("z", "y", "x", "node") if axis in run.dims)
    return replica_space(stored_space(run.attrs, shape), run, replica)


def colours_of(run: xr.Dataset, frame: xr.DataArray, space: Space) -> np.ndarray:
    """RGB for each site; in 3D, of the middle slice. Densities mix their species' colours."""
    kept = space.kept
    if "z" in frame.dims:
        frame, kept = frame.isel(z=len(kept) // 2), kept[len(kept) // 2]
    if "species" in frame.dims:
        values = frame.transpose(..., "species").values
        if _is_amplitude(run):
            values = _as_densities(values[..., :1] + 1j * values[..., 1:])
        colours = np.clip(values @ _COLOURS[1 : values.shape[-1] + 1], 0, 1)
    else:
        colours = _COLOURS.take(frame.values, 0)
    if space.removed_sites:
        colours[..., ~kept, :] = to_rgb(style.REMOVED)
    return colours


def plane_of(space: Space) -> np.ndarray:
    """(2, 2): the sides of a picture, as steps (y, x) in the unit of length."""
    return space.basis[-2:, -2:] * np.array(space.shape[-2:])[:, None] / space.side


def _is_amplitude(run: xr.Dataset) -> bool:
    model = MODELS.get(run.attrs["parameters"].get("model"))
    return bool(model and Trait.AMPLITUDE in model.traits)


def _as_densities(amplitude: np.ndarray) -> np.ndarray:
    """Each of three species peaks at its own phase."""
    turned = amplitude * np.exp(1j * np.pi * (1 / 6 - 2 * np.arange(3) / 3))
    return (1 + 1.9 * turned.real / max(np.abs(turned).max(), 1e-30)).clip(0) / 3


def as_dataset(
    frames: ArrayLike, dim: int | None, empty: Any, species: Sequence[Any] | None
) -> xr.Dataset:
    """The user's own frames, as far like a run as pictures need."""
    read = read_frames(frames, dim or 2, empty, species, any_shape=dim is not None)
    space = Space(read.values.shape[-(dim or 2) :])
    name, layers = ("state", ()) if read.are_states else ("field", ("species",))
    variables = {name: (("replica", "frame", *layers, *space.axis_names), read.values)}
    coords = {"frame": np.arange(read.values.shape[1]), "species": list(read.species)}
    attrs = {"parameters": {"boundary": space.boundary}, "reading": read.reading}
    return xr.Dataset(variables, coords, attrs)


def plot_snapshot(
    run: xr.Dataset | ArrayLike,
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
    """Draw one frame: in 3D its middle slice, in 1D all frames, and without space the densities.

    `space_time` draws the middle row of all frames instead. A graph of over 1000 nodes gets its
    densities. Frames of your own are read as `rpscore.measure` reads them, with `dim`, `empty` and
    `species`. Their legend says how.
    """
    if not isinstance(run, xr.Dataset):
        run = as_dataset(run, dim, empty, species)
    if not has_pictures(run):
        return _plot_densities(run, replica, style.own_axes(ax))
    frames, ax, space = frames_of(run, replica), style.own_axes(ax), space_of(run, replica)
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
        title = textwrap.fill(style.plain(run.attrs.get("reading", "")), 24)
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
        ax.legend(keys, names, title=title, title_fontsize="small", handlelength=1, **place)
    style.find_fonts(ax)
    return ax


def legend_of(run: xr.Dataset) -> tuple[list[Patch], tuple[str, ...]]:
    """The colours of a run's pictures, and their names. Very many species get none."""
    names = list("ABC") if _is_amplitude(run) else np.ravel(run["species"].values).tolist()
    if len(names) > FEW_SPECIES:
        return [], ()
    keys = list(zip(map(style.plain, names), style.SPECIES_COLOURS, strict=False))
    is_full = "density" in run and (run["density"].sum("species") > 1 - 1e-6).all()
    if not (_is_amplitude(run) or is_full):
        keys.append(("empty site" if "empty" in names else "empty", "black"))
    if "removed" in run:
        keys.append(("removed site" if "removed" in names else "removed", style.REMOVED))
    patches = [Patch(facecolor=colour, edgecolor="0.3", linewidth=0.5) for _, colour in keys]
    return patches, tuple(name for name, _ in keys)


def picture_aspect(run: xr.Dataset, space_time: bool) -> float:
    """About the height over the width of what `plot_snapshot` draws."""
    if space_time or not has_pictures(run) or "y" not in run.dims:
        return 0.9
    (height, shear), (_, width) = plane_of(space_of(run))
    return float(np.clip(height / (width + shear), 0.2, 1.5))


def _plot_plane(space: Space, colours: np.ndarray, ax: Axes) -> None:
    (height, shear), (_, width) = plane_of(space)
    image = ax.imshow(colours, extent=(0, width, 0, height), **_AS_IMAGE)
    if shear:
        image.set_transform(Affine2D().skew(np.arctan2(shear, height), 0) + ax.transData)
        ax.set_xlim(0, width + shear)
    ax.set(xticks=[], yticks=[], frame_on=not shear)
    ax.spines[:].set(visible=True, linewidth=0.5)


def _plot_history(times: np.ndarray, colours: np.ndarray, ax: Axes) -> None:
    first, last = times[[0, -1]] if len(times) > 1 else (0, 1)
    colours = colours[:, :: max(1, colours.shape[1] // _MOST_COLUMNS)]
    ax.imshow(colours, extent=(0, 1, first, last), aspect="auto", **_AS_IMAGE)
    if len(times) > 1:
        ax.set(xlabel="position $x$", ylabel="time $t$")
    else:
        ax.set(yticks=[], xlabel=f"position $x$, at $t$ = {short(float(times[0]))}")


def _plot_graph(space: Space, colours: np.ndarray, ax: Axes) -> None:
    assert space.graph
    positions = _positions(space.graph, space.sites)
    ax.add_collection(
        LineCollection(list(positions[space.graph.values]), color="0.75", linewidth=0.4, zorder=0)
    )
    size = min(120, 8000 / space.sites)
    ax.scatter(
        positions[:, 0], positions[:, 1], s=size, c=colours, edgecolors="0.3", linewidths=0.2
    )
    ax.set(xticks=[], yticks=[], aspect="equal", frame_on=False)


@lru_cache(maxsize=4)
def _positions(edges: HashedArray, nodes: int) -> np.ndarray:
    import networkx

    graph = networkx.empty_graph(nodes)
    graph.add_edges_from(edges.values.tolist())
    return np.array(list(networkx.spring_layout(graph, seed=0).values()))


def _plot_densities(run: xr.Dataset, replica: int, ax: Axes) -> Axes:
    density = run["density"].isel(replica=replica) if "replica" in run.dims else run["density"]
    for index, name in enumerate(run["species"].values):
        ax.plot(
            run["time"], density[:, index], color=style.line_colour(index), label=style.plain(name)
        )
    ax.set(xlabel="time $t$", ylabel="density")
    if run.sizes["species"] <= FEW_SPECIES:
        ax.legend(*style.legend_entries(ax), fontsize="small")
    style.find_fonts(ax)
    return ax
