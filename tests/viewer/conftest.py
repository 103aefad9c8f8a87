import pytest


@pytest.fixture
def expect():
    """Playwright's `expect`, which waits for a page, with patience for a busy machine."""
    expect = pytest.importorskip("playwright.sync_api").expect
    expect.set_options(timeout=20_000)
    return expect
