"""Answers the requests of the viewer's page, and advances its simulation in short pieces."""

import json
import math
import time
import warnings
from collections.abc import Callable
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from rpscore.errors import RpscoreError
from rpscore.formats.named_files import files_beside
from rpscore.viewer.config_text import config_text
from rpscore.viewer.description import description
from rpscore.viewer.history import History
from rpscore.viewer.pictures import Pictures
from rpscore.viewer.setups import Setup

DEFAULT_SPEED = 30.0  # units of simulated time in a second
_PIECE_SECONDS = 0.05  # A request waits for the present piece, which should take at most this long.
_FIRST_PIECE = 2.0**-6
_LONGEST_PIECE = 2.0**10
NextSetup = Callable[[Setup, str, int], Setup]  # from the present setup, a menu and a position


class Request(BaseModel):
    """What the user has changed since the page's last request, and what the page has already."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    choose: tuple[str, int] | None = None  # a menu, and a position in it
    rates: dict[str, float] = {}
    reset: bool = False
    playing: bool | None = None
    steps: int = Field(0, ge=0, le=1000)  # Each is one unit of time.
    speed: float | None = Field(None, ge=0, le=1e9)  # 0 stands for as fast as possible

    setup: int = 0  # the number of the setup whose description the page has
    samples: int = Field(0, ge=0)  # how many samples it has been sent
    pixels: int = Field(600, ge=16, le=8192)  # the width of its picture
    config: bool = False  # whether it shows the config


class Session:
    """One viewer's simulation, with the state of its controls. Only one thread may use it."""

    def __init__(self, setup: Setup, next_setup: NextSetup | None = None) -> None:
        """Begin to play a setup's simulation. `next_setup` makes the one that a menu asks for."""
        self._next_setup, self._history = next_setup, History()
        self._playing, self._speed, self._message = True, DEFAULT_SPEED, ""
        self._setup_number = 0
        self._begin(setup)

    def _begin(self, setup: Setup) -> None:
        """Show a new simulation with its controls, in place of any earlier one."""
        snapshot = setup.simulation.snapshot()
        pictures = Pictures(snapshot)
        self._description = description(setup, snapshot, pictures)
        self.setup, self._pictures = setup, pictures
        self._setup_number += 1
        self._affordable_piece = _FIRST_PIECE
        self._time_to_step = 0.0  # what remains of the steps that the user has asked for
        self._history.samples.clear()
        self._record()

    @property
    def is_running(self) -> bool:
        """Whether the simulation should advance, because it plays or has a step to finish."""
        return self._playing or self._time_to_step > 0

    def advance(self) -> float:
        """Advance the simulation by one short piece. Return the seconds that this should last.

        Pieces are powers of two, so that their sum has no rounding error.
        """
        is_paced = self._playing and self._speed > 0
        wanted = self._speed * _PIECE_SECONDS if is_paced else self._time_to_step or _LONGEST_PIECE
        piece = 2.0 ** math.floor(math.log2(min(wanted, self._affordable_piece)))
        began = time.perf_counter()
        try:
            self.setup.simulation.advance(piece)
            self._record()
        except Exception as error:
            self._playing, self._time_to_step, self._message = False, 0.0, _explained(error)
            return 0.0
        self._adapt_piece(piece, time.perf_counter() - began)
        self._time_to_step = max(0.0, self._time_to_step - piece)
        return piece / self._speed if is_paced else 0.0

    def _adapt_piece(self, piece: float, seconds: float) -> None:
        """Adapt the time that is simulated at once, after one `piece` took so many `seconds`."""
        if seconds > 1.5 * _PIECE_SECONDS:
            self._affordable_piece = max(piece / 2, 2.0**-30)
        elif seconds < _PIECE_SECONDS / 2:
            self._affordable_piece = max(self._affordable_piece, 2 * piece)

    def _record(self) -> None:
        """Add the simulation's present densities to the history, and the sites of a chain too."""
        simulation, pictures = self.setup.simulation, self._pictures
        state = simulation.state if pictures.kind == "chain" else None
        sites = None if state is None else pictures.chain_sites(state)
        self._history.add(simulation.time, simulation.densities, sites)

    def answer(self, request: Request) -> bytes:
        """Carry out a request. Return a line of JSON, followed by an image if there is a new one.

        If the request is refused, the reply's `message` says why, and the simulation goes on. Any
        warnings about new rates are in `message` too.
        """
        try:
            with files_beside(self.setup.config):
                self._carry_out(request)
        except Exception as error:
            self._message = _explained(error)
        simulation, history = self.setup.simulation, self._history
        if not history.ends_with(simulation.time, simulation.densities):
            self._record()  # A notebook's cell has changed the simulation.
        is_new_setup = request.setup != self._setup_number
        samples = history.since(0 if is_new_setup else request.samples)
        rates = simulation.rates
        reply: dict[str, Any] = {
            "setup": self._setup_number,
            "description": self._description if is_new_setup else None,
            "time": simulation.time,
            "playing": self._playing,
            "running": self.is_running,
            "speed": self._speed,
            "rates": [rates.get(slider.name) for slider in self.setup.sliders],
            "message": self._message,
            "samples": history.added,
            "keptSamples": len(history.samples),
            "newSamples": samples,
            "config": config_text(self.setup) if request.config else None,
        }
        line = json.dumps(reply, separators=(",", ":"), allow_nan=False).encode()
        return line + b"\n" + (self._image(request.pixels) if samples else b"")

    def _carry_out(self, request: Request) -> None:
        """Make the changes that a request asks for. Those that can be refused come last."""
        if request.reset or request.playing:
            self._message = ""
        if request.speed is not None:
            self._speed = request.speed
        if request.playing is not None:
            self._playing, self._time_to_step = request.playing, 0.0
        if request.reset:
            self._time_to_step = 0.0
            self._reset()
        if request.steps:
            self._playing = False
            self._time_to_step += request.steps
        if request.setup not in (0, self._setup_number):
            return  # Its menus and sliders are those of an earlier setup.
        if request.rates or request.choose:
            with warnings.catch_warnings(
                record=True, action="always", category=UserWarning
            ) as caveats:
                self._change_simulation(request)
            self._message = "; ".join(
                dict.fromkeys(str(caveat.message) for caveat in caveats or ())
            )

    def _change_simulation(self, request: Request) -> None:
        """Set the rates of a request, and start any new simulation that it chooses."""
        if request.rates:
            self.setup.simulation.set(**request.rates)
            if not self.setup.simulation.time:  # It can still be a plain run at the new rates.
                self._reset()
        if request.choose:
            self._choose(*request.choose)

    def _reset(self) -> None:
        """Take the simulation back to t = 0, at its present rates."""
        self.setup.simulation.reset()
        self._record()

    def _choose(self, name: str, position: int) -> None:
        """Start the new simulation that an entry of a menu stands for."""
        entries = {menu.name: len(menu.labels) for menu in self.setup.menus}
        if not (self._next_setup and 0 <= position < entries.get(name, 0)):
            raise RpscoreError(f"there is no menu {name!r} with an entry {position}")
        self._begin(self._next_setup(self.setup, name, position))

    def _image(self, pixels: int) -> bytes:
        """Return the image of the present state, or no bytes if the model has none."""
        if self._pictures.kind == "chain":
            return self._pictures.chain_image(self._history)
        state = self.setup.simulation.state if self._pictures.kind else None
        return b"" if state is None else self._pictures.image(state, pixels)


def _explained(error: Exception) -> str:
    """Return an error's message for the page. An unexpected error is named too."""
    return str(error) if isinstance(error, RpscoreError) else f"{type(error).__name__}: {error}"
