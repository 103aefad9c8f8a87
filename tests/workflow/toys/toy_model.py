"""A toy model: every density decays at the rate `decay`."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rpscore.keys.converters import number, swept_number
from rpscore.keys.key import SWEPT_NUMBER, Key
from rpscore.models.cost import Cost
from rpscore.models.engine import Engine
from rpscore.models.point import Look, ModelPoint, Trait
from rpscore.spaces.space import NO_SPACE


@dataclass(frozen=True, eq=False, kw_only=True)
class Fading(ModelPoint):
    name = "fading"
    look = Look("fading")
    traits = Trait.DENSITIES | Trait.DETERMINISTIC
    keys: ClassVar = {"decay": Key("Rate of decay.", swept_number(number), SWEPT_NUMBER, 1)}

    decay: float

    @classmethod
    def from_request(cls, request):
        shared = {"game": request.game, "time": request.time, "seed": request.seed}
        start = request.start.completed("fixed_point", request.game, NO_SPACE, None)
        return cls(**shared, start=start, **request.model_keys)

    def dynamics(self):
        return {"decay": self.decay}

    def cost(self, batch):
        return Cost(seconds=0.001)

    def engine(self, batch, threads):
        return FadingEngine(batch)


class FadingEngine(Engine):
    now = 0.0

    def advance(self, time):
        self.now = time

    def densities(self):
        start = self.point.start.mean_densities(self.point.game)
        return start[None] * np.exp(-self.point.decay * self.now)
