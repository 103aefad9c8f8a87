"""`python -m benchmarks.viewer_animation` films the real viewer, for docs/pictures/viewer.webp."""

import io
import time
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.chromium import viewer_page
from rpscore.stepping.simulation import Simulation
from rpscore.viewer.session import Session
from rpscore.viewer.setups import Setup
from rpscore.viewer.sliders import sliders_for

_FILE = Path(__file__).parent.parent / "docs" / "pictures" / "viewer.webp"
_SECONDS_PER_FRAME = 0.3
_PLAYED_MILLISECONDS = 150  # for each frame, so the film is twice as fast as life
_WINDOW, _FILM = (760, 470), (640, 396)  # Scaling down smooths the noise, which compresses badly.
# The positions of the slider of D, from 0 to 1, in each frame.
_POSITIONS = [*[0.0] * 7, *np.linspace(0, 1, 9), *[1.0] * 24]
_HALF_THUMB = 8  # pixels


def film() -> None:
    """Drag the slider of D while spirals turn, and save screenshots of that as an animation."""
    simulation = Simulation(L=600, D=5e-6, seed=1)
    simulation.advance(600)
    sliders = sliders_for(simulation, {"sigma": (0, 2), "mu": (0, 2), "D": (5e-6, 1e-4)})
    with viewer_page(Session(Setup(simulation, sliders)), *_WINDOW) as page:
        page.wait_for_timeout(3000)
        box = page.get_by_role("slider", name="D").bounding_box()
        left, length = box["x"] + _HALF_THUMB, box["width"] - 2 * _HALF_THUMB
        height = box["y"] + box["height"] / 2
        page.mouse.move(left, height)
        page.mouse.down()
        shots, began = [], time.monotonic()
        for count, position in enumerate(_POSITIONS):
            time.sleep(max(0, began + count * _SECONDS_PER_FRAME - time.monotonic()))
            page.mouse.move(left + position * length, height)
            shots.append(page.screenshot())
    first, *later = (Image.open(io.BytesIO(shot)).resize(_FILM) for shot in shots)
    first.save(
        _FILE,
        save_all=True,
        append_images=later,
        duration=_PLAYED_MILLISECONDS,
        quality=36,
        method=6,
    )
    print(f"Wrote {_FILE}, of {_FILE.stat().st_size / 1e6:.2f} MB.")


if __name__ == "__main__":
    film()
