"""How a measurement is declared, for the planner, the tables, the figures and the manual."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple, TypeVar

import numpy as np

from rpscore.errors import ConfigError
from rpscore.games.game import Game
from rpscore.measurements import intervals
from rpscore.measurements.estimate import Estimate
from rpscore.measurements.requirements import Requirement
from rpscore.measurements.run_data import ModelKind, Replica, RunData, Unmeasurable
from rpscore.measurements.samples import Samples
from rpscore.models import MODELS
from rpscore.models.point import Trait

MEASUREMENTS: dict[str, "Measurement"] = {}
LENGTH, SPEED = "system side", "system side / time"
SHARE, SIGNED = (0, 1), (-math.inf, math.inf)  # the `bounds` of a fraction, and of any number
Function = TypeVar("Function", bound=Callable[..., Any])
Line = dict[str, Any]  # the cells of one line of a table, by column


class Needs(Enum):
    """What a run must record so that a measurement can be taken."""

    EXTINCTION = auto()
    DENSITY = auto()
    SERIES = auto()  # enough densities for an average over time
    LOG_SERIES = auto()  # the same densities, and more on a logarithmic grid of times
    SPECTRUM = auto()  # densities that follow every oscillation
    TWIN = auto()  # a second run, which differs at one site
    FRAME = auto()
    MOVIE = auto()
    LATE_FRAMES = auto()  # frames, or without space samples, all over the time after the transient


OF_FRAMES = frozenset({Needs.FRAME, Needs.MOVIE, Needs.LATE_FRAMES})
IN_TIME = frozenset({Needs.SERIES, Needs.LOG_SERIES, Needs.SPECTRUM, Needs.TWIN, Needs.LATE_FRAMES})


class Topic(Enum):
    """The table of the manual that lists a measurement."""

    NUMBERS = auto()
    TIME = auto()
    PATTERNS = auto()
    WAVES = auto()


class Axis(NamedTuple):
    """The axis along which a measurement runs if it is not one number, such as time or species."""

    name: str
    label: str
    units: str | None = None  # None where its positions are names
    logarithmic: bool = False  # figures show both this axis and the values on log scales
    # Where the positions are parts of a game, such as its reactions, this lists their names. A
    # point whose game lacks one of them has the value 0 there.
    names_in: Callable[[Game], Sequence[str]] | None = None
    column_of: Callable[[str], str] | None = None  # spells a name for its own column in the table
    names: tuple[str, ...] = ()  # those that a sweep's games have, even if none could be measured


SPECIES = Axis("species", "species")
# Values for `Measurement.short_lived`: that of the vacancy density, and a bound that is safe for
# any quantity. The mean size of a cluster has about 2.
AS_VACANCIES, ANY_AMOUNT = 1, 3
TIME = Axis("t", "time $t$", "time")
ALL_SPECIES = "(all)"  # the first position, for a measurement that is also `overall`


class MeasuredPoint(NamedTuple):
    """A grid point of a sweep with its result, from which a `side_table` is built."""

    parameters: dict[str, Any]
    samples: list[Samples]  # by batch; empty where the measurement does not suit the row
    estimate: Estimate


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """A measuring function, together with what it needs and how its results are shown.

    The function takes a `Replica` if it needs frames. Otherwise it takes the `RunData` of a whole
    batch, for which it may give a list with an outcome for each replica. It raises `Unmeasurable`
    with a reason where the quantity does not exist in the data. Whatever already shows in the
    set-up of a run belongs in `requires` instead, so that the user is warned before anything is
    simulated.
    """

    name: str
    function: Callable[[Any], Any]
    label: str
    needs: Needs
    topic: Topic = Topic.PATTERNS
    units: str = "1"
    limits: str = ""  # for the manual
    in_a_paper: str = ""  # its estimator for a paper's methods, if its docstring does not suit
    builds_on: tuple[str, ...] = ()  # the measurements whose estimators a paper must give first
    interval: str = ""  # how a `statistic` that is not in `intervals.IN_WORDS` gets its interval
    traits: Trait = Trait.SPACE  # the traits that a model must have
    dims: tuple[int, ...] = (1, 2, 3)
    geometric: bool = True  # if it needs frames, it needs the sites' positions too
    requires: tuple[Requirement, ...] = ()  # checked in turn, before the function is called
    statistic: Callable[[intervals.Ensemble], intervals.Interval | Estimate] = intervals.mean
    # How far each replica moves the `statistic`, to first order, times the number of replicas. It
    # lets analyses split the error among the streams of random numbers.
    influence: Callable[[intervals.Ensemble], np.ndarray] = intervals.deviations
    axis: Axis | None = None
    sample_axis: Axis | None = None  # for one number that is formed from several of each replica
    per_species: bool = False  # it has a curve for each species
    overall: bool = False  # along `SPECIES`, its first value is that of all species together
    tabulates_last: bool = False  # a curve whose last value is a column of the table
    gaps: str = ""  # why a replica may have NaN at only some positions
    of_fluctuations: bool = False  # it depends on fluctuations, which the layout `tiles` distorts
    of_extinction: bool = False  # it depends on extinction, so `layout: auto` avoids tiles too
    seconds: float = 0  # its cost for each replica, if it runs simulations itself
    source: str = ""  # identifies a function of the user's
    bounds: tuple[float, float] = (0, math.inf)  # the range of its values and their intervals
    remark: Callable[[Replica], str] | None = None  # what the note should add to a replica's value
    batch_remarks: Callable[[RunData], Sequence[str]] | None = None  # the same, without frames
    # A quantity that follows the latest updates is correlated among lanes (multispin coding). This
    # is that correlation as a multiple of the vacancy density's, or 0 for a slow quantity.
    short_lived: float = 0
    # Builds a further table from all points of a sweep, which is written beside the sweep's table.
    side_table: Callable[[Sequence[MeasuredPoint]], list[Line]] | None = None

    @property
    def key(self) -> str:
        """The key of the stored values: the name, and for a user's function also its digest."""
        return f"{self.name} {self.source}".strip()

    @property
    def method(self) -> str:
        """The first paragraph of the function's docstring, for the manual and for captions."""
        return " ".join((inspect.getdoc(self.function) or "").split("\n\n")[0].split())

    @property
    def models(self) -> list[str]:
        """The names of the models on which this measurement can be taken."""
        return [name for name, model in MODELS.items() if self.traits in model.traits]

    def for_games(self, games: Iterable[Game]) -> "Measurement":
        """Return this measurement with the names that these games put along its axis, if any do."""
        if not self.axis or not self.axis.names_in:
            return self
        names = {name for game in games for name in self.axis.names_in(game)}
        return replace(self, axis=self.axis._replace(names=tuple(sorted(names))))

    @property
    def named_columns(self) -> list[str]:
        """The table's columns for the names that `for_games` has put along the axis."""
        if not self.axis or not self.axis.column_of:
            return []
        return [f"{self.name}_{self.axis.column_of(name)}" for name in self.axis.names]

    def objection(self, model: ModelKind, dim: int | None) -> str | None:
        """Say why this measurement makes no sense for the model or the dimension, or return None.

        `dim` is None on a graph.
        """
        if self.traits not in model.traits:
            return f"makes no sense for {model.name}"
        if Trait.SPACE in model.traits and dim and dim not in self.dims:
            return f"makes no sense in {dim}D"
        return None

    def obstacle(self, run: RunData) -> str | None:
        """Say why this measurement must be NaN for a run that is set up like `run`, or return None.

        Only the set-up is looked at, so the user can be warned before anything is simulated.
        """
        if objection := self.objection(run.model, run.dim):
            return objection
        if self.needs in OF_FRAMES:
            if run.lack_of_frames:
                return run.lack_of_frames
            if self.geometric and not run.space.has_geometry:
                return "a graph has no geometry"
        if self.of_fluctuations and run.parameters.get("layout") == "tiles":
            return (
                "tiles share part of their noise: simulate with this among `measure`, or with"
                " `layout: points`"
            )
        try:
            return next(filter(None, (requirement(run) for requirement in self.requires)), None)
        except Unmeasurable as reason:  # the user has dropped a variable from the run
            return str(reason)

    def refusal(self, model: ModelKind, dim: int | None) -> str:
        """Write the error for an unsuitable model or dimension, naming the suitable ones."""
        if self.traits not in model.traits:
            suitable = ", ".join(self.models)
        else:
            suitable = "dim " + " or ".join(map(str, self.dims))
        return f"{self.name} {self.objection(model, dim)} (it is for {suitable})"

    def check_sweep(self, points: Sequence[dict[str, Any]]) -> None:
        """Refuse a sweep on which this measurement cannot be taken.

        `points` has the parameters of each grid point. One suitable point is enough.
        """
        runs: list[tuple[Any, int]] = [(MODELS[point["model"]], point["dim"]) for point in points]
        if all(self.objection(*run) for run in runs):
            raise ConfigError(f"measure: {self.refusal(*runs[0])}")


def built_in(name: str, attrs: Mapping[Any, Any]) -> Measurement | None:
    """Return the built-in measurement with this name, unless it is a user's function in a sweep.

    `attrs` are the attributes of the sweep's dataset.
    """
    return None if name in attrs.get("own_functions", ()) else MEASUREMENTS.get(name)


def measurement(label: str, needs: Needs, **details: Any) -> Callable[[Function], Function]:
    """Return a decorator that registers a function as a measurement, under the function's name.

    `label` goes on the axes of figures. `details` are further fields of `Measurement`.
    """

    def register(function: Function) -> Function:
        """Enter the function in the registry of measurements, and return it unchanged."""
        name = function.__name__
        MEASUREMENTS[name] = Measurement(
            name=name, function=function, label=label, needs=needs, **details
        )
        return function

    return register
