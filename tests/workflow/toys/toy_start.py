"""A toy start."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rpscore.keys.converters import whole
from rpscore.starts.start import Start


@dataclass(frozen=True, eq=False)
class Rows(Start):
    """Bands of `width` rows, each filled by the next species in turn."""

    kind = "rows"
    options: ClassVar = {"width": whole(1, 1000)}
    needs_positions = True

    width: int = 1

    @classmethod
    def from_settings(cls, settings):
        return cls(settings.equal_densities, **settings.options)

    @classmethod
    def label(cls, options):
        return f"rows of {options.get('width', 1)}"

    @property
    def description(self):
        return super().description | {"width": self.width}

    def densities_on(self, space, game, random):
        band = np.indices(space.shape)[0] // self.width
        count = len(game.species)
        return np.array([band % count == species for species in range(count)], float)
