"""Times the live viewer in a real browser, beside the same model in Mesa.

On both sides, a site update is one attempt: a random site picks a neighbour and an action, whether
or not anything then changes. A unit of time holds L^2 (sigma + mu + epsilon) of them.
"""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from benchmarks.chromium import viewer_page
from benchmarks.environments import Missing, PythonPeer
from benchmarks.lattices import same_problem
from benchmarks.timing import Line, target_line
from rpscore.stepping.simulation import Simulation
from rpscore.viewer.session import Session
from rpscore.viewer.setups import Setup
from rpscore.viewer.sliders import default_sliders

_L, _D, _EPSILON = 1000, 3e-6, 6
_WARM_UP_SECONDS, _SECONDS = 15, 15  # By then the chart has all the samples that it keeps.
_MESA_SIDES = 8, 16, 32, 64, 128, 256


class _TimedSimulation(Simulation):
    """A simulation that adds up the wall time that it spends advancing."""

    seconds = 0.0

    def advance(self, duration: float) -> Any:
        """Advance as usual, and count the seconds."""
        began = time.perf_counter()
        result = super().advance(duration)
        self.seconds += time.perf_counter() - began
        return result


class _Totals(NamedTuple):
    """What a viewer has done up to some moment, or between two moments."""

    seconds: float
    simulating_seconds: float
    browser_seconds: float  # the work of the page's main thread: scripts, layout and painting
    simulated_time: float
    frames: float
    frame_bytes: float


def _watch() -> _Totals:
    """Play the large lattice at the fastest speed in Chromium, and return the totals of a while."""
    simulation, sizes = _TimedSimulation(L=_L, D=_D, seed=1), []
    with viewer_page(Session(Setup(simulation, default_sliders(simulation))), 1280, 900) as page:
        page.on("response", lambda response: sizes.append(int(response.headers["content-length"])))
        profiler = page.context.new_cdp_session(page)
        profiler.send("Performance.enable")
        page.get_by_label("Speed").select_option("fastest")

        def totals_after(seconds: float) -> list[float]:
            """Let the viewer play for so long, and return its totals."""
            page.wait_for_timeout(1000 * seconds)
            metrics = profiler.send("Performance.getMetrics")["metrics"]
            (busy,) = (metric["value"] for metric in metrics if metric["name"] == "TaskDuration")
            now = time.perf_counter()
            return [now, simulation.seconds, busy, simulation.time, len(sizes), sum(sizes)]

        before = totals_after(_WARM_UP_SECONDS)
        return _Totals(*np.subtract(totals_after(_SECONDS), before).tolist())


def _mesa() -> tuple[float, str]:
    """Check Mesa's model against rpscore. Return its most site updates in a second, and a note."""
    peer = PythonPeer.of_package("mesa", "run_mesa.py")
    check: dict[str, Any] = {"L": 32, "epsilon": _EPSILON, "time": 10}
    vacancies = [peer(**check, seed=seed)["vacancy"] for seed in range(100)]
    agreement = same_problem(vacancies, model="lattice", replicas=4096, **check)
    answers = [
        peer(L=L, epsilon=_EPSILON, time=1e6 / (L * L * (2 + _EPSILON))) | {"L": L}
        for L in _MESA_SIDES * 3
    ]
    best = max(answers, key=lambda answer: answer["updates_per_second"])
    return best["updates_per_second"], f"Mesa {best['version']} at L = {best['L']}; {agreement}"


def viewer() -> Iterator[Line]:
    """Yield what drawing costs the viewer at L = 1000, and its speed over that of Mesa.

    All of the wall time in which the simulation does not advance counts as drawing and sending.
    """
    try:
        totals = _watch()
        share = 1 - totals.simulating_seconds / totals.seconds
        updates = totals.simulated_time * _L**2 * (2 + _EPSILON) / totals.seconds
        yield target_line(
            "viewer, L = 1000: drawing and sending", share, "of its time", "under 0.5", "0.2"
        )
        yield target_line(
            "viewer: frame rate", totals.frames / totals.seconds, "frames / s", aim="10"
        )
        yield target_line("viewer: size of a frame", totals.frame_bytes / totals.frames / 1e3, "kB")
        drawing = 1e3 * totals.browser_seconds / totals.frames
        yield target_line("viewer: the browser's drawing", drawing, "ms / frame")
        yield target_line("viewer: speed", updates, "site updates / s")
        mesa_updates, note = _mesa()
        yield target_line(note, mesa_updates, "site updates / s")
        yield target_line(
            "viewer over Mesa at its best size", updates / mesa_updates, "times", "1000"
        )
    except Missing as reason:
        yield target_line(f"missing: {reason}", np.nan, "")
