"""Animations and movie files of a run's frames."""

import subprocess
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from PIL import Image

from rpscore._rounding import short
from rpscore.errors import ConfigError
from rpscore.plots.snapshot import (
    as_dataset,
    colours_of,
    each_frame,
    frames_of,
    plane_of,
    plot_snapshot,
    space_of,
)
from rpscore.starts.frames import UNSTATED
from rpscore.store.run_dataset import HasRun, run_in

_PIXELS = 512  # along the longer side
_BLOCK = 16  # the encoder works on squares with sides of so many pixels
MAX_MOVIE_FRAMES = 200
# VP8 at a fixed quantiser. The bit rate is set so high that it never binds.
_ENCODING = """-v error -y -f rawvideo -pix_fmt rgb24 -r 8 -i - -c:v libvpx -pix_fmt yuv420p
-qmin 30 -qmax 30 -b:v 50M -deadline realtime -cpu-used -16 -threads 1"""


def animate(
    run: xr.Dataset | HasRun | ArrayLike,
    *,
    replica: int = 0,
    fps: float = 10,
    ax: Axes | None = None,
) -> FuncAnimation:
    """Animate the frames of a run in 2D, or their middle slices in 3D.

    Parameters
    ----------
    run : xarray.Dataset, Simulation or array_like
        A run from `rpscore.simulate` or `Results.run`. It may also be your own 2D frames, as states
        with the axes (frame, y, x) or densities with the axes (frame, species, y, x).
    replica : int, default 0
        The position in `run` of the replica to show.
    fps : float, default 10
        The number of frames shown in a second.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.animation.FuncAnimation
        The animation. Show it in a notebook with `.to_jshtml()`, or write it with `.save("a.gif")`.

    Examples
    --------
    >>> import rpscore
    >>> run = rpscore.simulate(L=16, D=1e-3, time=4, frames=3, progress=False)
    >>> rpscore.animate(run, fps=5).save("run.gif", writer="pillow")
    >>> from PIL import Image
    >>> with Image.open("run.gif") as gif:
    ...     print(gif.n_frames)
    3
    """
    if not isinstance(run := run_in(run), xr.Dataset):
        run = as_dataset(run, None, UNSTATED, None)
    frames, space = frames_of(run, replica), space_of(run, replica)
    if space.dim < 2:
        raise ConfigError("a run in 1D or on a graph has no animation: plot_snapshot draws it")
    ax = plot_snapshot(run, replica=replica, frame=0, ax=ax)

    def show(index: int) -> list[Any]:
        """Put frame `index` and its time on the axes, and return the artists that have changed."""
        ax.images[-1].set_data(colours_of(run, frames[index], space))
        return [ax.images[-1], ax.set_xlabel(f"$t$ = {short(float(frames['frame'][index]))}")]

    return FuncAnimation(ax.figure, show, len(frames), interval=1000 / fps)  # type: ignore[arg-type]


def write_movie(run: xr.Dataset, path: Path) -> None:
    """Write the last frames of a run's first replica as WebM."""
    import imageio_ffmpeg

    pictures = _pictures(run)
    first = next(pictures)
    size = f"{first.width}x{first.height}"
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-s", size, *_ENCODING.split(), f"file:{path}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as ffmpeg:
        assert ffmpeg.stdin
        with suppress(BrokenPipeError):  # ffmpeg has failed, and says why
            for picture in chain([first], pictures):
                ffmpeg.stdin.write(picture.tobytes())
        complaint = ffmpeg.communicate()[1].decode(errors="replace").strip()
    if ffmpeg.returncode or complaint:  # it has ended with code 0 after a failed last write
        raise OSError(0, f"ffmpeg failed: {complaint[-200:]}")


def _pictures(run: xr.Dataset) -> Iterator[Image.Image]:
    """Yield the last frames of a run's first replica as images, at the movie's size in pixels.

    A lattice with oblique axes, such as the triangular one, is sheared to its true shape.
    """
    space = space_of(run)
    (height, shear), (_, width) = plane_of(space)
    scale = _PIXELS / max(height, width + shear)
    size = _whole_blocks(scale * (width + shear)), _whole_blocks(scale * height)
    unsheared, slope = (round(size[0] * width / (width + shear)), size[1]), scale * shear / size[1]
    for frame in each_frame(frames_of(run)[-MAX_MOVIE_FRAMES:]):
        colours = (255 * colours_of(run, frame, space)[::-1]).round().astype(np.uint8)
        image = Image.fromarray(colours)
        shrinks = image.width > unsheared[0] or image.height > unsheared[1]
        image = image.resize(unsheared, Image.Resampling["BOX" if shrinks else "NEAREST"])
        if shear:
            sources = 1, slope, -slope * size[1], 0, 1, 0
            image = image.transform(size, Image.Transform.AFFINE, sources, fillcolor="white")
        yield image


def _whole_blocks(pixels: float) -> int:
    """Round a length in pixels to one or more whole blocks of the video encoder."""
    return _BLOCK * max(1, round(pixels / _BLOCK))
