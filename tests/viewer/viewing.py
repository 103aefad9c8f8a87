"""Talking to the viewer as its page does, starting its command, and reading its pictures."""

import base64
import io
import json
import re
import subprocess
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np
from PIL import Image

import rpscore
from rpscore.plots.snapshot import colours_of, frames_of, space_of
from rpscore.viewer.session import Request, Session
from rpscore.viewer.setups import Setup
from rpscore.viewer.sliders import sliders_for
from tests.running import RPSCORE, heed_interrupts

SMALL = {"L": 24, "epsilon": 1, "seed": 3}


def session_of(simulation, **ranges):
    """Return a session that shows a simulation, with sliders for these ranges."""
    return Session(Setup(simulation, sliders_for(simulation, ranges)))


def parsed(reply):
    """Split a reply's bytes into its JSON, with its image's bytes under the further key `image`."""
    line, _, image = reply.partition(b"\n")
    return json.loads(line) | {"image": image}


def ask(session, **request):
    """Send a session a request, and return the reply."""
    return parsed(session.answer(Request(**request)))


def step(session, steps, **request):
    """Let a session take so many steps, and return its reply to a further request."""
    ask(session, steps=steps)
    while session.is_running:
        session.advance()
    return ask(session, **request)


def fetch(address, method="GET", body=None, headers=None):
    """Return the status and the body of the response to one request."""
    parts = urlsplit(address)
    connection = HTTPConnection(parts.netloc, timeout=60)
    connection.request(method, parts.path, body, headers or {})
    with connection.getresponse() as response:
        return response.status, response.read()


def last_colours(run):
    """Return the RGB values, up to 255, in which `plot_snapshot` draws a run's last frame."""
    return np.round(255 * colours_of(run, frames_of(run)[-1], space_of(run))).astype(int)


def run_like(simulation, **changes):
    """Simulate in one piece what a simulation has run so far."""
    keys = simulation.keys | {"seed": simulation.seed, "time": simulation.time} | changes
    return rpscore.simulate(**keys, frames=1, progress=False)


def canvas_pixels(page):
    """Return the RGBA values of the viewer's canvas, with its bottom row first."""
    data = page.locator(".rpscore-viewer canvas").evaluate("canvas => canvas.toDataURL()")
    image = Image.open(io.BytesIO(base64.b64decode(data.partition(",")[2])))
    return np.asarray(image.convert("RGBA"))[::-1].astype(int)


def colours_on_canvas(page, rows, columns):
    """Return the colour in the middle of each site of a rectangular lattice on the canvas."""
    pixels = canvas_pixels(page)
    y, x = (
        ((np.arange(sites) + 0.5) * length / sites).astype(int)
        for sites, length in zip((rows, columns), pixels.shape, strict=False)
    )
    return pixels[np.ix_(y, x)][..., :3]


def drag(page, slider, start, end):
    """Drag a slider with the mouse, between two fractions of its length."""
    slider.scroll_into_view_if_needed()
    box = slider.bounding_box()
    left, length, height = box["x"] + 8, box["width"] - 16, box["y"] + box["height"] / 2
    page.mouse.move(left + start * length, height)
    page.mouse.down()
    page.mouse.move(left + end * length, height, steps=8)
    page.mouse.up()


@contextmanager
def started(command, folder, **options):
    """Start a process that serves a viewer. Yield it, and the address that it prints."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(
        command, cwd=folder, preexec_fn=heed_interrupts, **pipes, **options
    ) as process:
        try:
            printed = ""
            while not (address := re.search(r"http://\S+", printed)):
                printed += (line := process.stdout.readline())
                assert line, printed
            yield process, address[0]
        finally:
            process.kill()


def view_command(*arguments):
    """Return the command that serves a config on a free port."""
    return [*RPSCORE, "view", *arguments, "--port", "0", "--no-browser"]
