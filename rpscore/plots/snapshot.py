"""Pictures of a run: snapshots, space-time plots and movies."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array

from rpscore.errors import ConfigError
from rpscore.estimators.filaments import filaments
from rpscore.estimators.recording import Recording, Replica
from rpscore.estimators.spirals import charges
from rpscore.plots import style

_COLOURS = to_rgba_array(["black", *style.SPECIES_COLOURS])[:, :3].astype(np.float32)
_MOVIE_PIXELS = 512
_MOVIE_FRAMES = 200


def frames_of(run: xr.Dataset, replica: int = 0) -> xr.DataArray:
    """(frame, ...) of one replica. A run that kept no frames has a preview of its first replica's last state."""
    for name in ("state", "field"):
        if name in run:
            own = run[name].isel(replica=replica) if "replica" in run.dims else run[name]
            return own if "frame" in own.dims else own.expand_dims("frame")
    if "preview" in run and replica == 0:
        return run["preview"].expand_dims(frame=[run.attrs["ended_at"]])
    raise ConfigError("this run has no frames to draw")


def colours_of(frame: xr.DataArray) -> np.ndarray:
    """RGB for each cell; in 3D, of the middle slice. Densities mix their species' colours."""
    frame = frame.isel(z=frame.sizes["z"] // 2) if "z" in frame.dims else frame
    if "species" not in frame.dims:
        return _COLOURS[frame.values]
    values = frame.transpose(..., "species").values
    if frame["species"].values.tolist() == ["z_A", "z_B"]:  # each species peaks at its own phase
        z = (values[..., :1] + 1j * values[..., 1:]) * np.exp(1j * np.pi * (1 / 6 - 2 * np.arange(3) / 3))
        values = (1 + 1.9 * z.real / max(np.abs(z).max(), 1e-30)).clip(0) / 3
    return np.clip(values @ _COLOURS[1 : values.shape[-1] + 1], 0, 1)


def plot_snapshot(run: xr.Dataset, *, replica: int = 0, frame: int = -1, ax: Axes | None = None) -> Axes:
    """Draw one frame; in 3D its middle slice, in 1D all frames against time, and without space the densities."""
    ax = style.own_axes(ax)
    if not {"state", "field", "preview"} & set(run.data_vars):
        return _plot_densities(run, replica, ax)
    frames = frames_of(run, replica)
    if "y" in frames.dims:
        ax.imshow(colours_of(frames[frame]), origin="lower", extent=(0, 1, 0, 1), interpolation_stage="rgba")
        ax.set(xticks=[], yticks=[])
    else:
        times = frames["frame"].values
        first, last = times[[0, -1]] if len(times) > 1 else (0, 1)
        ax.imshow(
            colours_of(frames), origin="lower", extent=(0, 1, first, last), aspect="auto", interpolation_stage="rgba"
        )
        ax.set(xlabel="position $x$", ylabel="time $t$" if len(times) > 1 else "")
        ax.yaxis.set_visible(len(times) > 1)
    return ax


def _plot_densities(run: xr.Dataset, replica: int, ax: Axes) -> Axes:
    density = run["density"].isel(replica=replica) if "replica" in run.dims else run["density"]
    for index, name in enumerate(run["species"].values):
        ax.plot(run["time"], density[:, index], color=style.line_colour(index), label=style.plain(name))
    ax.set(xlabel="time $t$", ylabel="density")
    ax.legend(fontsize="small")
    return ax


def animate(run: xr.Dataset, *, replica: int = 0, fps: float = 10, ax: Axes | None = None) -> FuncAnimation:
    """Animate the frames of a run in 2D or 3D. Show it with `.to_jshtml()`, or write it with `.save("spirals.gif")`."""
    frames = frames_of(run, replica)
    if "y" not in frames.dims:
        raise ConfigError("a run in 1D has no animation: plot_snapshot draws its frames against time")
    ax = plot_snapshot(run, replica=replica, frame=0, ax=ax)

    def show(index: int) -> list[Any]:
        ax.images[-1].set_data(colours_of(frames[index]))
        return [ax.images[-1], ax.set_title(f"$t$ = {float(frames['frame'][index]):.1f}")]

    return FuncAnimation(ax.figure, show, len(frames), interval=1000 / fps)  # type: ignore[arg-type]


def write_movie(run: xr.Dataset, path: Path) -> None:
    """The first replica, as WebM."""
    import imageio_ffmpeg
    from PIL import Image

    frames, size = frames_of(run)[-_MOVIE_FRAMES:], (_MOVIE_PIXELS, _MOVIE_PIXELS)
    options = ["-crf", "36", "-b:v", "0", "-deadline", "realtime", "-cpu-used", "8", "-threads", "1"]
    encoder = imageio_ffmpeg.write_frames(
        path.absolute(), size, fps=8, codec="libvpx-vp9", quality=None, output_params=options
    )
    encoder.send(None)
    for frame in frames:
        image = Image.fromarray((255 * colours_of(frame)[::-1]).round().astype(np.uint8))
        encoder.send(image.resize(size, Image.Resampling.BOX).tobytes())
    encoder.close()


def _first_replica(run: xr.Dataset) -> Replica:
    return next(Recording(run.isel(replica=[0], frame=[-1]), run.attrs).each_replica())


def mark_spirals(run: xr.Dataset, ax: Axes) -> int:
    """Mark the cores in the first replica's last frame, white or black by their sense, and count them."""
    found = charges(_first_replica(run))
    for sense, face, edge in ((1, "white", "black"), (-1, "black", "white")):
        y, x = (np.array(np.nonzero(found * sense > 0)) + 0.5) / len(found)
        ax.scatter(x, y, 9, face, edgecolors=edge, linewidths=0.5)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return int(np.abs(found).sum())


def plot_filaments(run: xr.Dataset, ax: Any) -> int:
    """Draw the filaments of the first replica's last frame on 3D axes, one colour each, and count them."""
    lines = sorted(filaments(_first_replica(run)), key=len, reverse=True)
    for index, line in enumerate(lines):
        inside = line % 1 if run.attrs["parameters"]["boundary"] == "periodic" else line
        jumps = np.flatnonzero(np.abs(np.diff(inside, axis=0)).max(1) > 0.5) + 1
        z, y, x = np.insert(inside, jumps, np.nan, axis=0).T
        ax.plot(x, y, z, color=f"C{index % 10}", linewidth=1.4)
    ax.set(xlim=(0, 1), ylim=(0, 1), zlim=(0, 1), xlabel="$x$", ylabel="$y$", zlabel="$z$")
    ax.set(xticks=[0, 0.5], yticks=[0, 0.5, 1], zticks=[0, 0.5, 1])
    ax.set_box_aspect((1, 1, 1), zoom=0.88)
    return len(lines)
