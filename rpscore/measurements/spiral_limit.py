"""The largest D at which a pair of spirals lasts without noise: the critical mobility's limit.

It is found by simulating the deterministic reaction-diffusion equation (DRDE) at rising D.
"""

from typing import NamedTuple

import numpy as np

from rpscore.games.game import Game
from rpscore.games.mean_field import default_densities
from rpscore.measurements.declaration import Needs, Topic, measurement
from rpscore.measurements.mixing import common_diffusion_constant
from rpscore.measurements.phase import winding
from rpscore.measurements.requirements import NO_CYCLE
from rpscore.measurements.run_data import Replica, RunData, Unmeasurable
from rpscore.models import MODELS
from rpscore.models.batch import Batch, Record
from rpscore.models.point import ModelPoint, Request, Trait
from rpscore.spaces.space import Space
from rpscore.starts.kinds.array import ArrayStart
from rpscore.starts.kinds.fixed_point import FixedPoint

_PERIODS = 100  # the pair must last for this many periods of the linear oscillation at each D
_SETTLING_PERIODS = 30
# The pair first settles at one of these values of D / ω₀. The first is half May-Leonard's limit.
_SETTLING_D = 1.3e-3 * 0.6 ** np.arange(5)
_FIRST_STEP, _LAST_STEP = 0.16, 0.002  # the fractions by which D is raised
_MIN_GRID = 48
_MIN_AMPLITUDE = 1e-3  # an amplitude below which nothing is left of a pattern
_MAX_D = 1


class _Pattern(NamedTuple):
    """A field of densities with the axes (species, y, x), its D, and its number of spirals."""

    D: float
    field: np.ndarray
    spirals: int


def _game_without_moves(run: RunData) -> Game:
    """Return the run's game without the reactions that only move individuals."""
    assert run.parsed_game
    reactions = (reaction for reaction in run.parsed_game.reactions if not reaction.is_move)
    return Game.of(run.parsed_game.species, reactions)


def _plain_cyclic_game(run: RunData) -> str | None:
    """Return a reason unless the run has a cyclic game with constant rates and one D, on a torus.

    Only then can the largest D at which spirals last be found by simulating the game again.
    """
    game = run.parsed_game
    varies = not game or game.features or run.schedules or not run.species_groups.is_trivial
    if varies or common_diffusion_constant(run) is None:
        return "it needs a run of one game at constant rates, with D for all species"
    if not (_game_without_moves(run).cycle and run.game["linear_frequency"]):
        return NO_CYCLE
    return "spirals come in pairs only where the boundary is periodic" if run.space.closed else None


class _SpiralFollower:
    """Follows a pair of spirals as D changes, by simulating a run's game without noise."""

    def __init__(self, replica: Replica) -> None:
        """Take the game, the space and the period of the linear oscillation from a replica."""
        run, self._space = replica.run, replica.space
        self._game = _game_without_moves(run)
        self._period = 2 * np.pi / run.game["linear_frequency"]
        cycle = np.array(self._game.cycle or ()) - 1
        # Each species stands for a root of unity, in the order of the cycle. This gives a phase.
        self._corners = np.exp(2j * np.pi * np.argsort(cycle) / len(cycle))

    def _count_spirals(self, D: float, field: np.ndarray) -> _Pattern:
        """Count the spiral cores in a field of densities, and return both as a `_Pattern`.

        A field without noise needs no blur. One whose waves have faded away has no spirals.
        """
        z = np.tensordot(self._corners, field, 1)
        cores = np.abs(winding(z, (0, 1), Space(z.shape))).sum()
        return _Pattern(D, field, int(cores) if np.abs(z).max() > _MIN_AMPLITUDE else 0)

    def _point(self, D: float, time: float, field: np.ndarray | None) -> ModelPoint:
        """Set up a deterministic simulation of the game at this `D`, from the densities `field`.

        With None for `field`, it starts at the fixed point, which serves to find the grid for this
        D.
        """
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

    def evolve(self, pattern: _Pattern, D: float, periods: float) -> _Pattern:
        """Evolve the pattern at `D` for so many `periods` of the linear oscillation, and return it.

        The simulation stops early once no spiral is left.
        """
        point = self._point(D, periods * self._period, pattern.field)
        engine = point.engine(Batch(point, Record(), 0, 1), 1)
        for time in np.linspace(0, point.time, 21)[1:]:
            engine.advance(time)
            if not (evolved := self._count_spirals(D, engine.frame(1)[0])).spirals:
                break
        return evolved

    def settled_pair(self) -> _Pattern:
        """Return a pair of spirals that has settled at a D well below the limit of spirals.

        Ever smaller values of D are tried until spirals survive.
        """
        for D in _SETTLING_D * 2 * np.pi / self._period:
            if (pattern := self.evolve(self._initial_pair(D), D, _SETTLING_PERIODS)).spirals:
                break
        if pattern.spirals != 2:
            raise Unmeasurable("one pair of spirals does not last by itself")
        return pattern

    def _initial_pair(self, D: float) -> _Pattern:
        """Build densities with two spiral cores side by side, on a grid fine enough for `D`.

        A pair on the diagonal lasts too, but vanishes at a smaller D.
        """
        coarsest = Space(
            tuple(round(_MIN_GRID * extent / self._space.side) for extent in self._space.shape)
        )
        cells = self._point(D, 0, None).space
        cells = coarsest if cells.side < _MIN_GRID and coarsest.volume == cells.volume else cells
        y, x = (2 * np.pi * position for position in cells.coordinates().values())
        z = np.sin(y) + 1j * (np.cos(x) + np.cos(y) - 1)
        waves = (z / np.hypot(np.abs(z), 0.5) * self._corners.conj()[:, None, None]).real
        means = np.reshape(default_densities(self._game), (-1, 1, 1))
        return self._count_spirals(D, means * (1 + 0.9 * waves))


@measurement(
    "limit of spirals",
    Needs.FRAME,
    topic=Topic.WAVES,
    units="system side² / time",
    limits="It needs a periodic boundary, and a grid point whose D is below the limit. It is the"
    " counterpart without noise of the [critical"
    " mobility](../explanation/estimators.md#critical-mobility).",
    traits=Trait.SPACE | Trait.DENSITIES | Trait.DETERMINISTIC,
    dims=(2,),
    requires=(_plain_cyclic_game,),
    seconds=5,
)
def spiral_limit(replica: Replica) -> float:
    """The spiral limit is the largest D at which a pair of spirals persists without noise. It is
    found by raising D in ever smaller steps.
    """
    follower = _SpiralFollower(replica)
    pattern, step = follower.settled_pair(), _FIRST_STEP
    while step > _LAST_STEP:
        if pattern.D > _MAX_D:
            raise Unmeasurable(f"the spirals last beyond D = {_MAX_D}")
        if (raised := follower.evolve(pattern, pattern.D * (1 + step), _PERIODS)).spirals:
            pattern = raised
        else:
            step /= 2
    if (common_diffusion_constant(replica.run) or 0) > pattern.D:
        raise Unmeasurable(f"no pair lasts at this D, since spirals end near {pattern.D:.2g}")
    return pattern.D
