"""Prepared starts: stripes, sectors, a disc, and a single individual."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rpscore._random import Random
from rpscore.errors import ConfigError
from rpscore.games.game import Game
from rpscore.spaces.space import UNIT_BALL, Space
from rpscore.starts.start import Start

DIVIDED_KINDS, CENTRED_KINDS = ("stripes", "sectors"), ("disc", "single")
USUAL_RADIUS = 0.25


@dataclass(frozen=True, eq=False)
class Divided(Start):
    """A stripe or a sector for each species in turn, of the area that `densities` gives it."""

    groups: tuple[tuple[int, ...], ...] = ()  # of species that are mixed in one, if there are any

    def completed(self, default_kind: str, game: Game, space: Space, sites: int | None) -> Start:
        if self.kind == "sectors" and space.dim == 1:
            raise ConfigError("start: a line has no sectors: use stripes")
        return self

    @cached_property
    def description(self) -> dict[str, Any]:
        groups = {"groups": self.groups} if self.groups else {}
        return {"kind": self.kind, "densities": self.densities} | groups

    @property
    def is_drawn(self) -> bool:
        return False

    def densities_on(self, space: Space, game: Game, random: Random) -> np.ndarray:
        shares = self.mean_densities(game)
        if not space.dim:
            return shares
        *others, position = space.coordinates().values()
        if self.kind == "sectors":
            position = _area_swept(position - 0.5, others[-1] - 0.5)
        groups = [list(own) for own in self.groups] or [[k] for k in range(len(shares))]
        areas = np.array([shares[own].sum() for own in groups])
        owner = np.searchsorted(areas.cumsum().round(10), position, "right")
        densities = np.zeros((len(shares), *space.shape))
        for index, (members, area) in enumerate(zip(groups, areas, strict=True)):
            for species in members:
                densities[species] = (owner == index) * (shares[species] / (area or 1))
        return densities


def _area_swept(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The share of a square that a ray from its centre sweeps, from the x axis round to (x, y)."""
    eighths = np.arctan2(y, x) % (2 * np.pi) / (np.pi / 4)
    side = np.floor((eighths + 1) / 2)
    return (2 * side + np.tan((eighths - 2 * side) * np.pi / 4)).round(9) / 8 % 1


@dataclass(frozen=True, eq=False)
class Centred(Start):
    """One species in a disc or on one site at the centre, with `densities` all round it."""

    species: int = 0  # its index
    radius: float = USUAL_RADIUS
    area: float = 0.0  # that it takes, as a share of the whole

    def completed(self, default_kind: str, game: Game, space: Space, sites: int | None) -> Start:
        if self.kind == "disc" and not space.dim:
            raise ConfigError("start: a disc needs a model with space")
        if self.kind == "disc":
            area = UNIT_BALL[space.dim] * self.radius**space.dim
            if space.features:  # the disc may be wider than the system
                area = float((space.squared_distance_from_centre() < self.radius**2).mean())
            return replace(self, area=area)
        if not sites:
            raise ConfigError("start: an infinite population has no single individual")
        return replace(self, area=1 / sites)

    @cached_property
    def description(self) -> dict[str, Any]:
        radius = self.radius if self.kind == "disc" else None
        return {
            "kind": self.kind,
            "densities": self.densities,
            "of": self.species,
            "radius": radius,
        }

    def drawn_species(self, species: int) -> np.ndarray:
        is_mixed_outside = 0 < max(self.densities or [0]) < 1
        return (np.arange(species) != self.species) & is_mixed_outside

    def mean_densities(self, game: Game) -> np.ndarray:
        return self._mixed(np.array(self.area))

    def densities_on(self, space: Space, game: Game, random: Random) -> np.ndarray:
        if not space.dim:
            return self.mean_densities(game)
        inside = (space.squared_distance_from_centre() < self.radius**2) & (self.kind == "disc")
        inside[tuple(extent // 2 for extent in space.shape)] = True
        return self._mixed(inside)

    def _mixed(self, inside: np.ndarray) -> np.ndarray:
        densities = np.multiply.outer(np.array(self.densities), 1.0 - inside)
        densities[self.species] += inside
        return densities
