"""What a viewer shows: one simulation, with its sliders and menus."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from rpscore.viewer.sliders import Slider

if TYPE_CHECKING:
    from rpscore.stepping.simulation import Simulation


class Menu(NamedTuple):
    """A choice that starts a new simulation, such as that of `L`."""

    name: str
    labels: list[str]
    chosen: int  # a position in `labels`


@dataclass(frozen=True)
class Setup:
    """A simulation, and the controls that the viewer offers for it."""

    simulation: "Simulation"
    sliders: list[Slider]
    menus: tuple[Menu, ...] = ()
    title: str = ""
    config: Path | None = None  # the config file, beside which other files are looked for
