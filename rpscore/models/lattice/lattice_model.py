"""The lattice model: its keys, its batches and its engines."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

from rpscore.errors import ConfigError
from rpscore.keys.converters import or_formula, whole
from rpscore.keys.key import NUMBER, Key
from rpscore.models.batch import Batch, independent_batch_size
from rpscore.models.engine import Engine
from rpscore.models.few_individuals import too_few_to_draw
from rpscore.models.lattice import timings
from rpscore.models.lattice.layouts import LAYOUTS, SEATS, laid_out, work
from rpscore.models.lattice.limits import check_size, checked_game
from rpscore.models.lattice.slow_rates import SlowRate
from rpscore.models.lattice.tiling import LANES, tile_counts
from rpscore.models.lattice.windows import Offering
from rpscore.models.point import Company, Cost, Look, Point, Request, Spares, Trait
from rpscore.physics.laws import Law
from rpscore.physics.neighbours import Reach
from rpscore.physics.survey import near_reach, survey

_COSTLY_WORK = 1e9  # nanoseconds
LANE_SPECIES = 15
_MOST_CASES = 1000
_COST_OF_DISORDER = 100  # of drawing a site's, in updates
_MOST_WORDS, _MOST_WIDE_BYTES = 16, 2**29  # of a wide batch
_OWN_STREAMS = 4  # in a batch of points whose replicas have a stream each
_MOST_MASKS = 2**20  # in the table of a pass of points


@dataclass(frozen=True, eq=False, kw_only=True)
class Lattice(Point):
    """At most one individual in each place. Neighbours react, and exchange places."""

    name = "lattice"
    look = Look("lattice", "#D55E00", "o")
    traits = Trait.SPACE | Trait.DENSITIES | Trait.INDIVIDUALS
    represents = frozenset(
        {"shape", "neighbours", "graph", "rewired", "long_range", "capacity", "removed", "maps"}
        | {
            "three sites",
            "within",
            "near",
            "near with a radius",
            "maps or coordinates",
            "schedules",
        }
    )
    keys: ClassVar = {
        "layout": Key.among(
            "layout", LAYOUTS, f"The lattice kernel: {', '.join(LAYOUTS)}.", default="auto"
        ),
        "tile": Key(
            "Smallest side of a tile: 64, 16 or 8 in 1, 2 or 3 dimensions.",
            or_formula(whole(3, 2**31)),
            NUMBER,
        ),
        "streams": Key(
            "Independent parts of a batch of lanes: 1 is fastest, more give tighter intervals.",
            or_formula(whole(1, LANES)),
            NUMBER,
        ),
    }

    epsilon: float
    layout: str = "scalar"
    tile: int | None = None
    streams: int | None = None  # None where replicas are independent, or their correlation is known

    @classmethod
    def from_request(cls, request: Request) -> "Lattice":
        space = request.space
        if space.has_geometry and (request.L is None or request.epsilon is None):
            raise ConfigError(
                "the lattice needs two of D, epsilon and L (for no mixing, give L and epsilon: 0)"
            )
        check_size(space)
        game = checked_game(request.game, space)
        start = request.start.completed("fixed_point", game, space, space.places)
        scalar = cls(
            game=game,
            time=request.time,
            seed=request.seed,
            start=start.with_bump(game, request.D or 0.0, space),
            space=space,
            epsilon=request.epsilon or 0.0,
        )
        point = laid_out(scalar, request)
        point.slow_rate.check(exposure=space.places * point.time * request.replicas)
        batch_work = work(point, min(request.replicas, point.batch_size))
        is_costly = batch_work * space.places * point.time >= _COSTLY_WORK
        return (
            replace(point, extensible=True) if is_costly and not request.first_defaults else point
        )

    @cached_property
    def is_plain(self) -> bool:
        """Whether it has simple rules on a chain, a square or a cube, which all layouts can run."""
        return not (self.space.features or self.game.features) and self.fits_one_table

    @cached_property
    def fits_one_table(self) -> bool:
        """Whether what an event does follows from its action and the states of two sites."""
        is_small = (
            len(self.game.species) <= LANE_SPECIES and len(self.game.reactions) <= _MOST_CASES
        )
        return is_small and not self.game.features & {"three sites", "near", "maps or coordinates"}

    @cached_property
    def laws(self) -> list[Law]:
        """Those of its rates that vary, each once."""
        return list(dict.fromkeys(own.law for own in self.game.reactions if own.law))

    @cached_property
    def near_reaches(self) -> tuple[Reach, ...]:
        """Those in which neighbours are counted."""
        return tuple(
            sorted({near_reach(near, self.space) for law in self.laws for near in law.nears})
        )

    @cached_property
    def cases(self) -> int:
        """The masks that its reactions need in a pass, at most."""
        if not self.laws:
            return len(self.game.reactions)
        of_laws = {law: len(survey(law, self.space).peaks) for law in self.laws}
        return sum(of_laws[own.law] if own.law else 1 for own in self.game.reactions)

    @property
    def fits_lanes(self) -> bool:
        """If not, only the scalar kernel can run it."""
        return len(self.game.species) <= LANE_SPECIES and self.cases <= _MOST_CASES

    def passes(self, replicas: int) -> int:
        """How many streams of events this many replicas take."""
        full_batches, rest = divmod(replicas, self.batch_size)
        streams = self.streams or (self.batch_size if self.layout == "points" else 1)
        return full_batches * min(streams, self.batch_size) + min(streams, rest)

    @property
    def tiles(self) -> tuple[int, ...]:
        """The number of tiles along each axis."""
        return tile_counts(self.space, self.tile) if self.tile else (1,) * self.space.dim

    @cached_property
    def offering(self) -> Offering:
        """That of its streams, in the layouts `points` and `scalar`."""
        if self.layout == "scalar":
            return Offering.exact(self.game, self.epsilon, self.space.capacity)
        return Offering.shared(self.game, self.epsilon, self.space.capacity, bool(self.streams))

    @cached_property
    def slow_rate(self) -> SlowRate:
        """The process whose rate the kernel of this layout resolves worst."""
        fastest, in_two_stages = self.game.fastest_rate, self.layout in ("replicas", "wide")
        if in_two_stages:
            total_rate = 2 * fastest + self.epsilon
        elif self.layout == "tiles":
            total_rate = max(fastest, self.epsilon)
        else:
            total_rate = self.offering.event_rate
        return SlowRate.of(self.game, self.epsilon, total_rate, in_two_stages)

    def doubts(self) -> list[str]:
        return [*self.slow_rate.doubts(), *too_few_to_draw(self)]

    @property
    def population(self) -> int:
        return self.space.places

    @property
    def updates(self) -> float:
        return self.population * (self.game.fastest_rate + self.epsilon) * self.time

    @property
    def spares(self) -> Spares:
        if self.layout in ("points", "wide"):
            return Spares.NONE
        return Spares.COSTLY if self.layout == "scalar" else Spares.FREE

    @property
    def batch_size(self) -> int:
        if self.layout == "scalar":
            return independent_batch_size(
                self.updates, self.population * (1 + _COST_OF_DISORDER * self.space.is_random)
            )
        if self.layout == "points":
            seats = SEATS if self.is_plain else LANES
            return seats * self.streams if self.streams else _OWN_STREAMS
        if self.layout == "wide":
            word_bytes = LANES // 8 * len(self.game.species).bit_length() * self.space.sites
            return LANES * max(1, min(_MOST_WORDS, _MOST_WIDE_BYTES // word_bytes))
        return LANES // math.prod(self.tiles)

    def dynamics(self) -> dict[str, Any]:
        return {
            "dim": self.space.dim,
            "L": self.space.side,
            "boundary": self.space.boundary,
            "epsilon": self.epsilon,
            "layout": self.layout,
            "tile": self.tile,
        } | self.space.features

    def company(self, batch: Batch[Self]) -> Company | None:
        if self.layout != "points":
            return None
        seats = -(-batch.replicas // self.passes(batch.replicas))
        lanes = 1 << (seats - 1).bit_length()
        rates = {
            (own.rate, own.law and len(survey(own.law, self.space).peaks))
            for own in self.game.reactions
        }
        stretches = 2 * (len(self.game.reactions) + 1) + sum(cases or 0 for _, cases in rates)
        by_table = _MOST_MASKS // (stretches * (self.cases + 1) * len(self.game.phases))
        stream = self.seed, self.space, self.offering, self.start.array_digest
        shared: Hashable = stream, self.streams, self.game.species
        if not self.is_plain:
            of_sites = frozenset(law if law.names else law.nears for law in self.laws)
            shared = (
                shared,
                frozenset(self.game.features),
                of_sites,
                self.game.schedules,
                self.fits_one_table,
            )
        return Company(shared, most=max(1, min(LANES // lanes, by_table)))

    def cost(self, batch: Batch[Self]) -> Cost:
        if self.layout == "points":
            return self.bundle_cost([batch])
        if self.layout == "scalar":
            return timings.scalar_cost(batch)
        return timings.lane_cost(batch)

    def bundle_cost(self, batches: list[Batch]) -> Cost:
        return timings.points_cost(batches)

    def engine(self, batch: Batch[Self], threads: int) -> Engine:
        from rpscore.models.lattice.lane_engines import ReplicaEngine, TileEngine, WideEngine
        from rpscore.models.lattice.scalar import ScalarEngine
        from rpscore.models.lattice.streams import InterleavedStreams

        if self.layout == "points":
            return self.bundle_engine([batch])
        if self.layout == "scalar":
            return ScalarEngine(batch)
        kind = {"replicas": ReplicaEngine, "wide": WideEngine, "tiles": TileEngine}[self.layout]
        streams = self.passes(batch.replicas)
        return InterleavedStreams(batch, kind, streams) if streams > 1 else kind(batch)

    def bundle_engine(self, batches: list[Batch]) -> Engine:
        from rpscore.models.lattice.point_engine import PointEngine

        return PointEngine(batches, in_lanes=timings.lanes_beat_scalar(batches))
