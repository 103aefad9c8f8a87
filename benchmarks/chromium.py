"""Opens pages in Chromium, to time them or to film them."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from benchmarks.environments import Missing
from rpscore.viewer.server import serving
from rpscore.viewer.session import Session


@contextmanager
def chromium_page(width: int = 1280, height: int = 900) -> Iterator[Any]:
    """Yield Playwright's empty page in a window of this size, or raise `Missing`."""
    names = "chromium", "chromium-browser", "google-chrome"
    program = next(filter(None, map(shutil.which, names)), None)
    if not (program and find_spec("playwright")):
        raise Missing("it needs Chromium on the PATH, and playwright from envs/ci.txt")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser.new_page(viewport={"width": width, "height": height})


@contextmanager
def viewer_page(session: Session, width: int, height: int) -> Iterator[Any]:
    """Serve a session, and yield Playwright's page of it in a window of this size."""
    with serving(session, port=0) as (_, address), chromium_page(width, height) as page:
        page.goto(address)
        page.locator(".density").first.wait_for()
        yield page
