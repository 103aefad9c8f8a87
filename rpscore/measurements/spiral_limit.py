"""The largest D at which the DRDE keeps a pair of spirals: the critical mobility without noise."""

from typing import NamedTuple

import numpy as np

from rpscore.games.game import Game
from rpscore.games.mean_field import default_densities
from rpscore.measurements.declaration import Needs, Topic, measurement
from rpscore.measurements.mixing import even_exchange
from rpscore.measurements.phase import winding
from rpscore.measurements.requirements import NO_CYCLE
from rpscore.measurements.run_data import Replica, RunData, Unmeasurable
from rpscore.models import MODELS
from rpscore.models.batch import Batch, Record
from rpscore.models.point import ModelPoint, Request, Trait
from rpscore.spaces.space import Space
from rpscore.starts.kinds.array import ArrayStart
from rpscore.starts.kinds.fixed_point import FixedPoint

_PERIODS = 100  # of the linear oscillation, for which the pair must last at each D
_SETTLING_PERIODS = 30
_SETTLING_D = 1.3e-3 * 0.6 ** np.arange(5)  # times ω₀. The first is half May-Leonard's limit
_FIRST_STEP, _LAST_STEP = 0.16, 0.002  # by which D is raised, as a share of it
_LEAST_GRID = 48
_FAINT = 1e-3  # an amplitude below which nothing is left of a pattern
_LARGEST_D = 1


class _Pattern(NamedTuple):
    """Densities at some D."""

    D: float
    field: np.ndarray
    spirals: int


def _game_without_moves(run: RunData) -> Game:
    assert run.parsed_game
    staying = (reaction for reaction in run.parsed_game.reactions if not reaction.is_move)
    return Game.of(run.parsed_game.species, staying)


def _plain_cyclic_game(run: RunData) -> str | None:
    game = run.parsed_game
    varies = not game or game.features or run.schedules or not run.species_groups.is_trivial
    if varies or even_exchange(run) is None:
        return "it needs a run of one game at constant rates, with D for all species"
    if not (_game_without_moves(run).cycle and run.game["linear_frequency"]):
        return NO_CYCLE
    return "spirals come in pairs only where the boundary is periodic" if run.space.closed else None


class _Follower:
    """Simulates the run's game at other D."""

    def __init__(self, replica: Replica) -> None:
        run, self._space = replica.run, replica.space
        self._game = _game_without_moves(run)
        self._period = 2 * np.pi / run.game["linear_frequency"]
        cycle = np.array(self._game.cycle or ()) - 1
        self._corners = np.exp(2j * np.pi * np.argsort(cycle) / len(cycle))

    def _counted(self, D: float, field: np.ndarray) -> _Pattern:
        """With the cores round which the phase winds. A field without noise needs no blur."""
        z = np.tensordot(self._corners, field, 1)
        cores = np.abs(winding(z, (0, 1), Space(z.shape))).sum()
        return _Pattern(D, field, int(cores) if np.abs(z).max() > _FAINT else 0)

    def _point(self, D: float, time: float, field: np.ndarray | None) -> ModelPoint:
        array = None if field is None else np.ascontiguousarray(field, float)
        request = Request(
            game=self._game,
            space=self._space,
            time=time,
            seed=0,
            start=FixedPoint() if array is None else ArrayStart(array=array),
            replicas=1,
            L=self._space.side,
            D=D,
            epsilon=None,
            model_keys={"grid": None, "dt": None, "resolution": "coarse"},
        )
        return MODELS["drde"].from_request(request)

    def held(self, pattern: _Pattern, D: float, periods: float) -> _Pattern:
        """What is left of it after some time at another D."""
        point = self._point(D, periods * self._period, pattern.field)
        engine = point.engine(Batch(point, Record(), 0, 1), 1)
        for time in np.linspace(0, point.time, 21)[1:]:
            engine.advance(time)
            if not (found := self._counted(D, engine.frame(1)[0])).spirals:
                break
        return found

    def settled_pair(self) -> _Pattern:
        """At a D that is well below its limit."""
        for D in _SETTLING_D * 2 * np.pi / self._period:
            if (pattern := self.held(self._pair(D), D, _SETTLING_PERIODS)).spirals:
                break
        if pattern.spirals != 2:
            raise Unmeasurable("one pair of spirals does not last by itself")
        return pattern

    def _pair(self, D: float) -> _Pattern:
        """Two cores side by side. A pair on the diagonal lasts too, but vanishes sooner."""
        least = Space(
            tuple(round(_LEAST_GRID * own / self._space.side) for own in self._space.shape)
        )
        cells = self._point(D, 0, None).space
        cells = least if cells.side < _LEAST_GRID and least.volume == cells.volume else cells
        y, x = (2 * np.pi * own for own in cells.coordinates().values())
        z = np.sin(y) + 1j * (np.cos(x) + np.cos(y) - 1)
        waves = (z / np.hypot(np.abs(z), 0.5) * self._corners.conj()[:, None, None]).real
        means = np.reshape(default_densities(self._game), (-1, 1, 1))
        return self._counted(D, means * (1 + 0.9 * waves))


@measurement(
    "limit of spirals",
    Needs.FRAME,
    topic=Topic.WAVES,
    units="system side² / time",
    limits="periodic; it must lie above the point's D; [see below](#critical-mobility)",
    traits=Trait.SPACE | Trait.DENSITIES | Trait.DETERMINISTIC,
    dims=(2,),
    requires=(_plain_cyclic_game,),
    seconds=5,
)
def spiral_limit(replica: Replica) -> float:
    """The largest D at which a pair of spirals persists, as D is raised in ever smaller steps."""
    follower = _Follower(replica)
    pattern, step = follower.settled_pair(), _FIRST_STEP
    while step > _LAST_STEP:
        if pattern.D > _LARGEST_D:
            raise Unmeasurable(f"the spirals last beyond D = {_LARGEST_D}")
        if (raised := follower.held(pattern, pattern.D * (1 + step), _PERIODS)).spirals:
            pattern = raised
        else:
            step /= 2
    if (even_exchange(replica.run) or 0) > pattern.D:
        raise Unmeasurable(f"no pair lasts at this D, since spirals end near {pattern.D:.2g}")
    return pattern.D
