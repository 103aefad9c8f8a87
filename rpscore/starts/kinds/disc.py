"""The start `disc`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from rpscore._wording import Statement
from rpscore.errors import ConfigError
from rpscore.games.game import Game
from rpscore.keys.converters import Converter, or_formula, positive
from rpscore.spaces.space import UNIT_BALL, Space
from rpscore.starts.centred import Centred
from rpscore.starts.start import StartSettings

_DEFAULT_RADIUS = 0.25


def _radius(value: Any) -> float:
    """Convert the radius of a disc, and refuse one that is wider than the system."""
    if (radius := positive(value)) > 0.5:
        raise ValueError(f"a radius is in units of the side, so at most 0.5, not {radius:g}")
    return radius


@dataclass(frozen=True, eq=False)
class Disc(Centred):
    """A disc of one species at the centre. In 1D it is an interval, and in 3D a ball."""

    kind = "disc"
    options: ClassVar[Mapping[str, Converter]] = {**Centred.options, "radius": or_formula(_radius)}
    needs_positions = True

    radius: float = _DEFAULT_RADIUS  # in units of the system's side

    @classmethod
    def from_settings(cls, settings: StartSettings) -> Centred:
        start: Any = super().from_settings(settings)
        return replace(start, radius=settings.options.get("radius", _DEFAULT_RADIUS))

    def fitted_to(self, game: Game, space: Space, places: int | None, was_named: bool) -> Self:
        """Work out the share of the system that the disc covers."""
        if not space.dim:
            raise ConfigError("start: a disc needs a model with space")
        area = UNIT_BALL[space.dim] * self.radius**space.dim
        if space.features:  # the disc may be wider than the system
            area = float((space.squared_distance_from_centre() < self.radius**2).mean())
        return replace(self, area=area)

    @property
    def description(self) -> dict[str, Any]:
        return super().description | {"radius": self.radius}

    def is_inside(self, space: Space) -> np.ndarray:
        return super().is_inside(space) | (space.squared_distance_from_centre() < self.radius**2)

    def invader_statement(self, space: Space, name: str) -> Statement:
        shape = ("interval", "disc", "ball")[space.dim - 1]
        return Statement(f"a central {shape} of {{}} with radius {{}}", name, self.radius)
