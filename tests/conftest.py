"""Settings that hold for all tests."""

import gc
import os
import sys

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("agg")
os.environ.pop("RPSCORE_CONFIG", None)
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure():
    """Spare the workers two kinds of idle work, which the workflow spares its jobs too."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Further threads would spin on busy cores.
    gc.set_threshold(100_000)


def pytest_collection_finish():
    """Keep the search for garbage away from the modules and the tests, which stay to the end."""
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def without_waiting_for_the_disk():
    """Skip `fsync` in this process. The commands that tests start still call it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: None)
        yield


@pytest.fixture(autouse=True)
def close_figures():
    """Close the figures that a test has opened through pyplot."""
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
