"""`rpscore.Simulation`, which is advanced piece by piece, and whose rates can be changed."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from time import process_time
from typing import Any

import numpy as np
import xarray as xr

from rpscore._limits import usable_cores
from rpscore._rounding import short, tidy
from rpscore._signals import between_signals
from rpscore.errors import ConfigError, warn_caller
from rpscore.keys.converters import checked_argument, named_keys, number, spelt_as_in, whole
from rpscore.models.point import ModelPoint
from rpscore.runner.pace import Pace
from rpscore.runner.progress import progress_bar
from rpscore.runner.to_memory import BAR_FORMAT, require_memory
from rpscore.stepping.from_run import keys_and_origin
from rpscore.stepping.open_ended import open_ended
from rpscore.stepping.rate_changes import RateChanger
from rpscore.stepping.recorded_dataset import recorded_dataset
from rpscore.stepping.recording import Recording
from rpscore.stepping.remembered_keys import remember_keys
from rpscore.stepping.segment import Segment
from rpscore.store.run_dataset import HasRun
from rpscore.sweep.rows import Row

# An engine compiles its kernel for its first event. That is sure to come within so many updates of
# sites, of which tiles make 512 at once, or within so many reaction times.
_UPDATES_TO_COMPILE, _TIME_TO_COMPILE = 2**15, 32

_SHARING = "layout", "streams", "shares_streams"


class Simulation(HasRun):
    """A simulation that you advance piece by piece, and whose rates you can change as it runs.

    It runs on the engines of `rpscore.simulate`. Until a rate is changed, it gives the same bits as
    ``simulate(**simulation.keys, seed=seed, time=simulation.time)``, however its time is cut up.

    Parameters
    ----------
    model : str, default "lattice"
        The level of description, as in `rpscore.simulate`.
    seed : int, default 0
        The seed from which all random numbers follow.
    threads : int, default 1
        The most threads to use. The result is the same with any number.
    progress : bool, default False
        Whether `advance` shows a progress bar.
    **keys
        The keys of `rpscore.simulate`, without `time`. `frames` keeps that many of the latest
        snapshots, and `frame_interval` alone keeps one at each of its multiples. By default there
        is only the present one.

    Attributes
    ----------
    seed : int
        The seed.
    changes : list of (float, dict)
        The time and the arguments of each call of `set` since the start, or since `reset`.

    Raises
    ------
    ConfigError
        If a key is unknown, missing or invalid, or if the simulation would not fit into memory.

    Examples
    --------
    >>> import rpscore
    >>> simulation = rpscore.Simulation(L=16, D=1e-3, seed=1)
    >>> simulation.advance(2)
    >>> simulation.set(sigma_A=0.7)
    >>> simulation.advance(3)
    >>> simulation.time, simulation.state.shape, simulation.densities.shape
    (5.0, (16, 16), (3,))
    >>> measured = rpscore.measure(simulation, "species_density", progress=False)
    """

    def __init__(
        self,
        model: str | None = None,
        *,
        seed: int = 0,
        threads: int = 1,
        progress: bool = False,
        **keys: Any,
    ) -> None:
        """Check the keys, draw the start, and compile all that any later rates will need."""
        self.seed: int = checked_argument("seed", whole(0, 2**128), seed)
        self._threads = min(checked_argument("threads", whole(1, 2**16), threads), usable_cores())
        self._shows_progress = progress
        self._keys, self._origin = keys_and_origin({"model": model, **keys})
        if "time" in self._keys.typed:
            raise ConfigError("time: a Simulation has no end. Call its `advance` instead")
        self.reset()

    def reset(self) -> None:
        """Go back to the time 0, with the same seed and with the rates as they are now.

        The simulation then behaves like a new one with these rates. Its starting state may differ
        from the first one, since the default start depends on the rates.

        Examples
        --------
        >>> import rpscore
        >>> simulation = rpscore.Simulation(L=16, D=1e-3)
        >>> simulation.set(sigma=2)
        >>> simulation.advance(3)
        >>> simulation.reset()
        >>> simulation.time, simulation.rates["sigma"]
        (0.0, 2.0)
        """
        planned = open_ended(self._keys, self.seed, self._origin)
        require_memory(planned.row)
        batches = [replace(batch, replicas=used) for batch, used in planned.row.used_batches]
        changer = RateChanger(planned.keys, planned.row)
        segment = Segment(batches, 0.0, self._threads, changer.schedules)
        for point in changer.template.kernel_examples():
            _compile(point, segment)
        self._planned, self._batches, self._changer = planned, batches, changer
        self._segment, self._recording = segment, Recording(planned.row, planned.wishes, segment)
        self._row = planned.row  # that of the present segment
        self._next_row: Row | None = None  # It takes effect when the simulation next advances.
        self._lost_at = segment.extinction_times()  # in the segments before the present one
        self._time, self._changed_at, self._cpu_seconds = Fraction(0), 0.0, 0.0
        self._caveats = list(planned.row.caveats)
        self._pace = _pace_of(planned.row)
        self.changes: list[tuple[float, dict[str, Any]]] = []

    def advance(self, duration: float) -> None:
        """Simulate all replicas for a further `duration`.

        Ctrl-C stops it early. The simulation then stands at the `time` that it has reached, and can
        be measured or advanced as usual.

        Parameters
        ----------
        duration : float
            The time to simulate, in the unit in which the rates are given.

        Raises
        ------
        ConfigError
            If `duration` is negative or not a finite number.

        Examples
        --------
        >>> import rpscore
        >>> simulation = rpscore.Simulation(L=16, D=1e-3)
        >>> simulation.advance(2)
        >>> simulation.advance(0.5)
        >>> simulation.time
        2.5
        """
        exact_end = self._time + Fraction(checked_argument("duration", number, duration))
        began, end = self.time, tidy(float(exact_end))
        if end > began:
            self._apply_changes()
            self._segment.prepare_for(end)
            with progress_bar(self._shows_progress, "simulating", 1, bar_format=BAR_FORMAT) as bar:
                slices = self._slices(self._recording.pauses(began, end))
                for time in between_signals(slices):
                    bar.update((time - began) / (end - began) - bar.n)
        self._time = exact_end

    def _slices(self, pauses: Iterator[float]) -> Iterator[float]:
        """Simulate through these times, and yield the time reached after a fraction of a second."""
        time = self.time
        for pause in pauses:
            while time < pause:
                cpu_began = process_time()
                time = self._pace.slice(self._segment.advance, time, pause)
                self._time = Fraction(time)
                self._recording.record_if_due(time, self._segment)
                self._cpu_seconds += process_time() - cpu_began
                yield time

    def set(self, **rates: Any) -> None:
        """Change rates from now on. The state, any quenched disorder and the clock go on.

        The size `L` stays, so a new `D` changes `epsilon` to match, and the other way round.

        Parameters
        ----------
        **rates : float or str
            The new values, as numbers or formulas. The names are those in `Simulation.rates`: the
            game's rates, `D`, `epsilon`, and the `parameters` on which these depend.

        Raises
        ------
        ConfigError
            If a name is unknown or cannot be changed, or if a value is invalid. The simulation then
            stays as it was.

        Examples
        --------
        >>> import rpscore
        >>> simulation = rpscore.Simulation(L=16, D=1e-3)
        >>> simulation.advance(2)
        >>> simulation.set(sigma_A=0.7)
        >>> simulation.changes
        [(2.0, {'sigma_A': 0.7})]
        """
        names, grid = self._keys.rate_names, self._keys.grid
        if "rates" not in names and isinstance(rates.get("rates"), Mapping):  # as in `simulate`
            rates = dict(rates.pop("rates")) | rates
        known = [*self._planned.row.parameters, *grid.maps, *grid.schedules]
        for name in rates:
            if not spelt_as_in(names, name) and spelt_as_in(known, name):
                raise ConfigError(
                    f"{name}: it cannot change while this simulation runs. You can set"
                    f" {', '.join(names)}"
                )
        try:
            changes = named_keys(rates, names, "rate")
        except ValueError as error:
            raise ConfigError(str(error)) from None
        if not changes:
            return
        keys = self._keys.with_rates(changes)
        row = self._changer.row(self._planned.with_settings(keys), self.time)
        for caveat in row.caveats:
            if caveat not in (*self._caveats, *(self._next_row or self._row).caveats):
                warn_caller(caveat)
        self._keys, self._next_row = keys, row
        self.changes.append((self.time, changes))

    def _apply_changes(self) -> None:
        """Begin a new segment from the present state, if rates were set since the last one."""
        if row := self._next_row:
            point = row.point.with_kernel_of(self._changer.template)
            segment = Segment(self._segment.resumed_with(point), self.time, self._threads)
            self._lost_at, self._segment = self._extinction_times(), segment
            self._row, self._next_row, self._changed_at = row, None, self.time
            self._caveats = list(dict.fromkeys([*self._planned.row.caveats, *row.caveats]))
            self._pace = _pace_of(row)

    def _extinction_times(self) -> np.ndarray | None:
        """Return when each replica first lost a species, in any segment, or NaN if it has not."""
        lately = self._segment.extinction_times()
        return None if lately is None or self._lost_at is None else np.fmin(self._lost_at, lately)

    @property
    def time(self) -> float:
        """The time that has been simulated.

        Returns
        -------
        float
            The time since the start, or since the last `reset`.

        Examples
        --------
        >>> import rpscore
        >>> simulation = rpscore.Simulation(L=16, D=1e-3)
        >>> simulation.time
        0.0
        """
        return tidy(float(self._time))

    @property
    def species(self) -> tuple[str, ...]:
        """The names of the species.

        Returns
        -------
        tuple of str
            The names, in the order of `densities` and of the labels 1, 2, ... in `state`.

        Examples
        --------
        >>> import rpscore
        >>> simulation = rpscore.Simulation(L=16, D=1e-3)
        >>> simulation.species
        ('A', 'B', 'C')
        """
        return self._row.point.components

    @property
    def state(self) -> np.ndarray | None:
        """A copy of the present frame of the first replica.

        Returns
        -------
        numpy.ndarray or None
            On a lattice, a label for each site: 0 if it is empty, and 1, 2, ... for the species.
            For fields and patches, the densities with the axes `(species, *space)`. In a model
            without space, None.

        Examples
        --------
        >>> import rpscore
        >>> simulation = rpscore.Simulation(shape=[4, 6], epsilon=1, start="stripes")
        >>> simulation.state.shape
        (4, 6)
        >>> simulation.state[0].tolist()
        [1, 1, 2, 2, 3, 3]
        """
        return self._segment.first_frame() if self._row.point.space.dim else None

    @property
    def densities(self) -> np.ndarray:
        """The present mean density of each species in the first replica.

        Returns
        -------
        numpy.ndarray
            The densities, in the order of `species`. Those of the other replicas are in `run`.

        Examples
        --------
        >>> import rpscore
        >>> simulation = rpscore.Simulation("rate_equations", start="fixed_point")
        >>> simulation.densities.round(2).tolist()
        [0.25, 0.25, 0.25]
        """
        return self._segment.series()["density"][0]

    @property
    def rates(self) -> dict[str, float]:
        """The present values of the rates and parameters that `set` can change.

        Returns
        -------
        dict
            The value of each name, except for those that vary in space or in time. Changing this
            dict does not change the simulation.

        Examples
        --------
        >>> import rpscore
        >>> simulation = rpscore.Simulation(L=16, D=1e-3)
        >>> simulation.rates["D"], simulation.rates["epsilon"]
        (0.001, 0.512)
        """
        return dict(self._keys.rates)

    @property
    def keys(self) -> dict[str, Any]:
        """The keys with which `rpscore.simulate` runs this system at its present rates.

        Returns
        -------
        dict
            The keys, without `time` and `seed`. Until a rate is changed they include the `layout`,
            so that `rpscore.simulate` gives exactly the same numbers.

        Examples
        --------
        >>> import rpscore
        >>> simulation = rpscore.Simulation(L=16, D=1e-3)
        >>> simulation.advance(2)
        >>> run = rpscore.simulate(**simulation.keys, time=2, progress=False)
        >>> bool((run["state"][0, -1] == simulation.state).all())
        True
        """
        kept_keys = {} if self.changes else self._planned.kept_keys
        start = {"start": self._origin.run} if self._origin else {}
        return {"model": self._row.point.name} | self._keys.typed | kept_keys | start

    @property
    def run(self) -> xr.Dataset:
        """The densities and the frames that have been recorded so far, for all replicas.

        Returns
        -------
        xarray.Dataset
            A run like that of `rpscore.simulate`. Its parameters are the rates that ran last, and
            its attribute `note` says when they were changed.

        Examples
        --------
        >>> import rpscore
        >>> simulation = rpscore.Simulation(L=16, D=1e-3, frame_interval=2)
        >>> simulation.advance(4)
        >>> simulation.run["frame"].values.tolist()
        [0.0, 2.0, 4.0]
        """
        return self._as_run(only_now=False)

    def snapshot(self) -> xr.Dataset:
        """Return a run that holds only the present densities and frames of all replicas.

        Returns
        -------
        xarray.Dataset
            A run like `Simulation.run`, with a single time and a single frame.

        Examples
        --------
        >>> import rpscore
        >>> simulation = rpscore.Simulation(L=16, D=1e-3, frame_interval=2)
        >>> simulation.advance(4)
        >>> simulation.snapshot()["frame"].values.tolist()
        [4.0]
        """
        return self._as_run(only_now=True)

    def _as_run(self, only_now: bool) -> xr.Dataset:
        """Make a run of the recording, which is described by the rates of the present segment."""
        point = self._described_point()
        run = recorded_dataset(
            self._recording.until_now(self.time, self._segment, only_now),
            [replace(batch, point=point) for batch in self._batches],
            self._segment.spaces,
            self._row.parameters | {"time": self.time, "replicas": self._planned.row.replicas},
            self._extinction_times(),
        )
        if self._planned.row.replicas > 1:  # Their intervals must allow for the events they shared.
            first = self._planned.row.point.settings()
            run.attrs["parameters"] |= {key: first[key] for key in _SHARING if key in first}
        settings, notes = self._planned.measure_settings, self._caveats
        if self._changed_at:
            notes = [*notes, f"the rates were last changed at t = {short(self._changed_at)}"]
            if settings.transient is None:
                settings = settings._replace(transient=tidy((self._changed_at + self.time) / 2))
        run.attrs |= settings.attributes | {"cpu_seconds": self._cpu_seconds}
        run.attrs |= {"note": "; ".join(notes)} if notes else {}
        return remember_keys(run, self._keys)

    def _described_point(self) -> ModelPoint:
        """Return the present point as a run describes it, with the first start and the time."""
        first, present = self._planned.row.point, self._row.point
        pairs = zip(present.game.schedules, self._changer.schedules, strict=False)
        schedules = tuple(
            schedule._replace(elapsed=at_first.elapsed) for schedule, at_first in pairs
        )
        game = replace(present.game, schedules=schedules)
        return replace(present, time=self.time, start=first.start, game=game)

    def __repr__(self) -> str:
        densities = zip(self.species, self.densities.tolist(), strict=True)
        shown = ", ".join(f"{name} {density:.3g}" for name, density in densities)
        return f"<Simulation of {self._row.point.name} at t = {self.time:g}: {shown}>"


def _pace_of(row: Row) -> Pace:
    """Return a pace for a row's replicas, from the estimate of what they cost."""
    seconds = sum(row.point.cost(batch).seconds for batch in row.batches)
    return Pace(row.point.time / seconds)


def _compile(point: ModelPoint, segment: Segment) -> None:
    """Compile a point's kernels, by resuming a copy of a simulation for a few events or steps."""
    batches = {batch.replicas: batch for batch in segment.resumed_with(point)}
    by_updates = _UPDATES_TO_COMPILE * point.time / (point.updates or math.inf)
    duration = point.time_step or min(by_updates, _TIME_TO_COMPILE / (point.game.fastest_rate or 1))
    trial = Segment(list(batches.values()), 0.0, 1)
    trial.prepare_for(duration)
    trial.advance(duration)
