"""Opens the viewer in Chromium, to time it or to film it."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from benchmarks.environments import Missing
from rpscore.viewer.server import serving
from rpscore.viewer.session import Session


@contextmanager
def viewer_page(session: Session, width: int, height: int) -> Iterator[Any]:
    """Serve a session, and yield Playwright's page of it in a window of this size."""
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        raise Missing("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with serving(session, port=0) as (_, address), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(viewport={"width": width, "height": height})
        page.goto(address)
        page.locator(".density").first.wait_for()
        yield page
