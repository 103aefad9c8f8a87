"""The start `single`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from rpscore._random import Random
from rpscore._wording import Statement
from rpscore.errors import ConfigError
from rpscore.games.game import Game
from rpscore.keys.converters import Converter
from rpscore.spaces.space import Space
from rpscore.starts.centred import Centred
from rpscore.starts.named_sites import RANDOM, NamedSite, read_site
from rpscore.starts.start import StartSettings


class Single(Centred):
    """One individual, which is at the centre unless `at` says where. In a field it fills a cell."""

    kind = "single"
    options: ClassVar[Mapping[str, Converter]] = {**Centred.options, "at": read_site}
    grows_from_few_sites = True

    @classmethod
    def from_settings(cls, settings: StartSettings) -> Centred:
        """Build the start with its individual at the centre, at a random site or at a named one."""
        start, at = super().from_settings(settings), settings.options.get("at")
        if at is None:
            return start
        if at == RANDOM:
            has_namesake = RANDOM in settings.nodes
            return _AtRandomSite(start.densities, invader=start.invader, has_namesake=has_namesake)
        site, shape = at.indices(settings.shape, settings.nodes), settings.shape or ()
        return _AtNamedSite(start.densities, invader=start.invader, site=site, shape=shape, at=at)

    @classmethod
    def label(cls, options: Mapping[str, Any]) -> str:
        return super().label(options) + (f" at {options['at']}" if "at" in options else "")

    def fitted_to(self, game: Game, space: Space, places: int | None, was_named: bool) -> "Single":
        """Work out the share of the population that one individual makes up.

        In a well-mixed population all places are alike, so `at` is dropped there.
        """
        if not places:
            raise ConfigError("start: an infinite population has no single individual")
        start = self if space.dim else Single(self.densities, invader=self.invader)
        return replace(start, area=1 / places)

    @property
    def has_central_individual(self) -> bool:
        return True

    @property
    def single_individual(self) -> int:
        return self.invader + 1

    def densities_on(self, space: Space, game: Game, random: Random) -> np.ndarray:
        if self.has_central_individual:
            return super().densities_on(space, game, random)
        inside = np.zeros(space.shape, bool)
        inside.flat[self.place_of_individual(space, random)] = True
        return self._densities_with_invader(inside)

    def invader_statement(self, space: Space, name: str) -> Statement:
        if not space.dim:
            return Statement("a single individual of {}", name)
        point = "grid point" if space.has_geometry else "node"
        return Statement(f"{{}} at a single {point}, {{}}", name, self._position(space))

    def _position(self, space: Space) -> str:
        """Say for a paper which site the individual is at."""
        return "the central one" if space.has_geometry else "the middle one in sorted order"


@dataclass(frozen=True, eq=False)
class _AtRandomSite(Single):
    """One individual at a site that is drawn anew for each replica."""

    has_random_densities = True

    has_namesake: bool = False  # the graph has a node that is called random

    @property
    def description(self) -> dict[str, Any]:
        return super().description | {"at": RANDOM}

    @property
    def has_central_individual(self) -> bool:
        return False

    def place_of_individual(self, space: Space, random: Random) -> int:
        return int(random.randint(space.places, dtype=np.int64))

    def _position(self, space: Space) -> str:
        return "drawn at random for each replica"

    def caveats(self, game: Game, space: Space) -> list[str]:
        """Warn if the user may have meant the graph's node that is called random."""
        caveat = "`at: random` draws any node. For the node of that name, write at: {node: random}"
        return [caveat] * self.has_namesake


@dataclass(frozen=True, eq=False)
class _AtNamedSite(Single):
    """One individual at the site with the indices `site`, in a space of this `shape`."""

    site: tuple[int, ...] = ()
    shape: tuple[int, ...] = ()
    at: NamedSite | None = None  # what the user wrote, for messages

    def fitted_to(self, game: Game, space: Space, places: int | None, was_named: bool) -> Single:
        """Refuse a site that is or may be removed. In a field, take the cell at its centre."""
        if not space.dim:
            return super().fitted_to(game, space, places, was_named)
        site = tuple(
            (2 * index + 1) * cells // (2 * sites)
            for index, cells, sites in zip(self.site, space.shape, self.shape, strict=True)
        )
        if isinstance(space.removed, float) and space.removed_sites:
            raise ConfigError(
                f"start: at: {self.at} may be among the sites that are removed at random. Give"
                f" `removed` as a mask, or write `at: {RANDOM}`"
            )
        if space.removed_sites and not space.kept[site]:
            raise ConfigError(f"start: at: {self.at} is among the removed sites")
        moved = replace(self, site=site, shape=space.shape)
        return Single.fitted_to(moved, game, space, places, was_named)

    @property
    def description(self) -> dict[str, Any]:
        return super().description | {"at": list(self.site)}

    @property
    def has_central_individual(self) -> bool:
        return False

    def place_of_individual(self, space: Space, random: Random) -> int:
        sites_before = np.ravel_multi_index(self.site, space.shape)
        return int(space.kept.ravel()[:sites_before].sum()) * space.capacity

    def _position(self, space: Space) -> str:
        return f"namely {self.at}"
