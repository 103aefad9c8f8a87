"""Opening pages in a real browser, which must log no error and reach no other machine."""

import io
import shutil
from contextlib import contextmanager
from importlib.util import find_spec
from urllib.parse import urlsplit

import numpy as np
import pytest
from PIL import Image

from tests.running import wanted

WIDE, NARROW = {"width": 1280, "height": 900}, {"width": 390, "height": 800}


@contextmanager
def browser_page(window=WIDE):
    """Yield a page of Chromium. At the end, check its console and what it has requested.

    A test that expects an error removes it from `page.errors`. `page.requests` has all addresses.
    """
    names = "chromium", "chromium-browser", "google-chrome"
    program = next(filter(None, map(shutil.which, names)), None)
    if not (program and find_spec("playwright")):
        (pytest.fail if wanted("browser") else pytest.skip)(
            "it needs Chromium on the PATH, and playwright"
        )
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program).new_page(viewport=window)
        page.errors, page.requests = [], []
        page.on("console", lambda line: line.type == "error" and page.errors.append(line.text))
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.on("request", lambda request: page.requests.append(request.url[:200]))
        page.on("websocket", lambda socket: page.requests.append(socket.url[:200]))
        yield page
        assert not page.errors
        assert {urlsplit(url).hostname for url in page.requests} <= {None, "127.0.0.1", "localhost"}


def pixels_of(picture):
    """Decode the bytes of a picture into an array of RGB numbers."""
    return np.array(Image.open(io.BytesIO(picture)).convert("RGB")).astype(int)
