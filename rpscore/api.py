"""The public functions that simulate, run a config, measure and open results from Python."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from rpscore._limits import usable_cores
from rpscore.bookkeeping.room import warn_of_limits
from rpscore.commands.from_python import saved_config
from rpscore.commands.running import run_workflow, snakemake_command
from rpscore.config.key_reference import documented_keys, with_keys_in_docstring
from rpscore.config.locating import config_path
from rpscore.config.measuring import MEASURE_SETTING_KEYS, read_measurements
from rpscore.config.schema import SweepKeys
from rpscore.errors import ConfigError, warnings_noted
from rpscore.keys.converters import checked_argument, choice, number, positive, whole
from rpscore.measurements import MEASUREMENTS
from rpscore.measurements.combine import combine
from rpscore.measurements.declaration import Measurement
from rpscore.measurements.extinction import CRITICAL_MOBILITY
from rpscore.measurements.run_data import RunData
from rpscore.measurements.selections import batches_of, selection_remarks
from rpscore.measurements.taking import take_samples
from rpscore.measurements.user_frames import UserFrames
from rpscore.measurements.user_functions import measurement_of
from rpscore.runner.progress import progress_bar
from rpscore.runner.to_memory import require_memory, simulate_to_memory
from rpscore.spaces.space import BOUNDARIES
from rpscore.starts.frames import UNSTATED, read_frames
from rpscore.stepping.from_run import keys_and_origin, planned_row
from rpscore.stepping.remembered_keys import remember_keys
from rpscore.store.netcdf import savable
from rpscore.store.run_dataset import HasRun, as_run, run_in
from rpscore.sweep.plan import Plan
from rpscore.tables.dataset import as_taken, dataset_of
from rpscore.tables.results import Results

_TILED_EXTINCTION = (
    "tiles only approximate extinction: simulate with this among `measure`, or with"
    " `layout: points`"
)
# What `help(simulate)` adds to the descriptions of the keys that work differently in a sweep.
_KEY_REMARKS = {
    "measure": "Here it only chooses what is recorded and how: `rpscore.measure` gives the values.",
    "start": "Here it may also be a run or a `Simulation`. Each replica then goes on from its last"
    " frame with fresh noise, and keys that you do not give stay as they were.",
    "precision": "This is meant for sweeps, and is refused here.",
    "points": "This is meant for sweeps: here it can hold only one point.",
}


@with_keys_in_docstring(documented_keys(SweepKeys), _KEY_REMARKS)
def simulate(
    model: str | None = None, *, seed: int = 0, threads: int = 1, progress: bool = True, **keys: Any
) -> xr.Dataset:
    """Simulate a model at one set of parameters, and return the run in memory.

    Give the `time`, and for the lattice two of `L`, `D` and `epsilon`. The game is May-Leonard's
    rock-paper-scissors, unless you give another `game`. The same keys and seed give the same
    numbers as `rpscore.run`, which sweeps over parameters and stores its results.

    Parameters
    ----------
    model : str, default "lattice"
        The level of description:

        - "lattice": individuals that react with their neighbours and exchange places.
        - "spde": stochastic partial differential equations for the densities. Give `D` and `L`.
        - "drde": deterministic reaction-diffusion equations. Give `D`.
        - "cgle": the complex Ginzburg-Landau equation. Give `D`.
        - "well_mixed": the master equation of L^dim individuals without space. Give `L`.
        - "sde": the stochastic differential equations that approximate it. Give `L`.
        - "rate_equations": an infinite, well-mixed population.
    seed : int, default 0
        The seed from which all random numbers follow.
    threads : int, default 1
        The most threads to use. The result is the same with any number.
    progress : bool, default True
        Whether to show a progress bar.
    **keys
        The keys of a sweep in a config, as listed below. None stands for a key's default. Where a
        description offers a list or a range to sweep over, give only one value here. For several
        values, write a loop or use `rpscore.run`.

    Returns
    -------
    xarray.Dataset
        The run, with its parameters in ``attrs["parameters"]`` and these variables:

        - ``density`` (replica, time, species): each species' mean density.
        - ``state`` (replica, frame, y, x): snapshots of the lattice, with 0 for an empty site and
          1, 2, ... for the species.
        - ``field`` (replica, frame, species, y, x): snapshots of a field model, instead.
        - ``extinction_time`` (replica): where species can vanish, the time at which the first one
          did, or NaN if none did.

    Other Parameters
    ----------------
    {keys}

    Raises
    ------
    ConfigError
        If a key is unknown, missing or invalid, or if the run would not fit into memory.

    Examples
    --------
    Two replicas of a 16 x 16 lattice, with three snapshots of each:

    >>> import rpscore
    >>> run = rpscore.simulate(L=16, D=1e-3, time=4, replicas=2, frames=3, progress=False)
    >>> dict(run["state"].sizes)
    {'replica': 2, 'frame': 3, 'y': 16, 'x': 16}

    The rate equations stay at their fixed point, where each density is mu / (3 mu + sigma):

    >>> run = rpscore.simulate(
    ...     "rate_equations", mu=1, sigma=2, start="fixed_point", time=5, progress=False
    ... )
    >>> print(run["density"].isel(replica=0, time=-1).values.round(3))
    [0.2 0.2 0.2]
    """
    point_keys, origin = keys_and_origin({"model": model, **keys})
    seed = checked_argument("seed", whole(0, 2**128), seed)
    threads = checked_argument("threads", whole(1, 2**16), threads)
    row = planned_row(point_keys, seed, origin)
    require_memory(row)
    run = simulate_to_memory(row, min(threads, usable_cores()), progress)
    return remember_keys(run, point_keys)


def run(
    config: str | os.PathLike | Mapping[str, Any] = "rpscore.yaml",
    cores: int | str | None = None,
    *,
    progress: bool = True,
) -> Results:
    """Run the sweeps of a config through the workflow, as `rpscore run` does, and open the results.

    Only what is not yet in the config's results folder is simulated.

    Parameters
    ----------
    config : str, os.PathLike or dict, default "rpscore.yaml"
        A config file, the name of a bundled config such as "quick", or a dict of the same keys as
        a file. Its key `sweeps` holds the sweeps by name. Each takes the keys that
        ``help(rpscore.simulate)`` lists, and runs over any parameter that is a list or a range.
    cores : int or "all", optional
        The number of cores to use. By default all of them are used.
    progress : bool, default True
        Whether to show a progress bar.

    Returns
    -------
    Results
        The results folder, as `open_results` opens it, but with only this config's sweeps in
        ``.sweeps`` and ``.samples``.

    Raises
    ------
    ConfigError
        If the config cannot be read or is invalid.
    SimulationError
        If a job fails. All that was finished is kept.

    Examples
    --------
    At the fixed point of the rate equations, sigma / (3 mu + sigma) of the system is empty:

    >>> import rpscore
    >>> sweep = {"model": "rate_equations", "start": "fixed_point", "mu": [1, 3], "time": 5}
    >>> config = {"sweeps": {"demo": sweep | {"measure": "vacancy_density"}}}
    >>> results = rpscore.run(config, cores=1, progress=False)
    >>> results.tables["demo"]["vacancy_density"].round(3).tolist()
    [0.25, 0.1]
    """
    if cores not in (None, "all"):
        cores = checked_argument("cores", whole(1, 2**20), cores)
    path = saved_config(config) if isinstance(config, Mapping) else config_path(os.fspath(config))
    with warnings_noted() as warned:
        plan = Plan.of_file(str(path))
        warn_of_limits(plan)
    command = snakemake_command(None if cores is None else str(cores))
    run_workflow(command, path, progress, warned)
    return Results(plan.folder.root.absolute(), only=plan.all_sweeps)


def measure(
    run: xr.Dataset | HasRun | ArrayLike,
    *names: str | Callable[[xr.Dataset], Any],
    frame_interval: float | None = None,
    boundary: str | None = None,
    dim: int | None = None,
    progress: bool = True,
    empty: Any = UNSTATED,
    species: Sequence[Any] | None = None,
    transient: float | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
    order: str | None = None,
) -> xr.Dataset:
    """Measure a run, or frames of your own, and return the means over replicas with intervals.

    Parameters
    ----------
    run : xarray.Dataset, Simulation or array_like
        A run from `rpscore.simulate`, a `Simulation` or `Results.runs`, or a selection of its
        replicas, times or frames. Keep its coordinates `replica` and `batch`, which say which
        replicas shared random numbers.

        It may also be your own frames, as states with the axes `(frame, *space)` or densities with
        the axes `(frame, species, *space)`. A leading axis of replicas is allowed, and a single
        snapshot needs no frame axis.
    *names : str or callable
        The measurements. Each is a built-in name, such as "species_density" or "wavelength", or a
        function of one replica's Dataset. The manual's reference lists the built-in ones.
    frame_interval : float, optional
        For your own frames, the time from one to the next. By default it is 1.
    boundary : {"periodic", "closed"}, optional
        For your own frames, the edges of space. By default they are periodic.
    dim : int, optional
        For your own frames, the number of axes of space. By default there are two, of equal length,
        so give `dim` for a rectangle.
    progress : bool, default True
        Whether to show a progress bar.
    empty : label or None, optional
        For your own frames, the label of an empty site, or the layer that holds the empty sites.
        None says that no site is empty. By default the label 0 is empty, and no layer is.
    species : sequence, optional
        For your own frames, the other labels or layers, or else names for them, in such an order
        that each species beats the next.
    transient : float, optional
        As in a config, the time that averages leave out, and after which frames count. By default
        it is the run's `transient`, or else half the run. For your own frames the default is 0.
    groups : dict, optional
        As in a config, names for sets of species that count as one, such as ``{"AB": ["A", "B"]}``.
    order : str, optional
        As in a config, the order parameter as a formula of the densities, such as ``"A - B"``.

    Returns
    -------
    xarray.Dataset
        The estimates, named like the columns of a sweep's table. A measurement ``x`` has its 95%
        confidence interval in ``x_low`` and ``x_high``. The variable ``note`` holds any caveats,
        and says how your own frames were read.

    Raises
    ------
    ConfigError
        If a measurement is unknown or does not apply to the run, or if your frames are ambiguous.

    Examples
    --------
    A built-in measurement, and a function of your own:

    >>> import rpscore
    >>> run = rpscore.simulate("rate_equations", start="fixed_point", time=5, progress=False)
    >>> def biomass(replica):
    ...     return replica["density"].isel(time=-1).sum()
    >>> measured = rpscore.measure(run, "vacancy_density", biomass, progress=False)
    >>> print(measured["vacancy_density"].values.round(3), measured["biomass"].values.round(3))
    0.25 0.75

    A snapshot from another code, in which 9 marks an empty site:

    >>> snapshot = [[1, 1, 2, 9]] * 4
    >>> measured = rpscore.measure(snapshot, "species_density", empty=9, progress=False)
    >>> measured["species_density"].values.tolist()
    [0.5, 0.25]
    """
    run, measurements = run_in(run), _named_measurements(names)
    given = {"transient": transient, "groups": groups, "order": order}
    measure_settings = {
        key: checked_argument(
            key, number if key == "transient" else MEASURE_SETTING_KEYS[key].convert, value
        )
        for key, value in given.items()
        if value is not None
    }
    if not isinstance(run, xr.Dataset):
        edges = checked_argument("boundary", choice("boundary", BOUNDARIES), boundary or "periodic")
        interval = checked_argument(
            "frame_interval", positive, 1 if frame_interval is None else frame_interval
        )
        is_dim_given, dim = dim is not None, checked_argument("dim", whole(1, 3), dim or 2)
        frames = read_frames(run, dim, empty, species, any_shape=is_dim_given)
        batches: list[RunData] = [UserFrames(frames, dim, interval, edges, measure_settings)]
        remark = f"the frames were {frames.reading}"
    elif (frame_interval, boundary, dim, empty, species is None) != (
        None,
        None,
        None,
        UNSTATED,
        True,
    ):
        raise ConfigError(
            "frame_interval, boundary, dim, empty and species describe your own frames;"
            " a run from rpscore records these itself"
        )
    else:
        batches = batches_of(as_run(run).assign_attrs(measure_settings))
        remark = "; ".join(filter(None, [run.attrs.get("note"), *selection_remarks(batches[0])]))
        is_tiled = batches[0].parameters.get("layout") == "tiles"
        if is_tiled and any(measurement.of_extinction for measurement in measurements):
            remark = "; ".join(filter(None, [remark, _TILED_EXTINCTION]))
    first = batches[0]
    for measurement in measurements:
        if measurement.objection(first.model, first.dim):
            raise ConfigError(measurement.refusal(first.model, first.dim))

    total = sum(batch.replicas for batch in batches)
    with progress_bar(progress, "measuring", total, unit="replica") as bar:
        samples = [take_samples(batch, measurements, bar.update) for batch in batches]
    samples_by_measurement = {
        measurement: [batch[measurement.key] for batch in samples] for measurement in measurements
    }
    estimates = {
        measurement.name: combine(measurement, batch_samples)
        for measurement, batch_samples in samples_by_measurement.items()
    }
    taken = [
        as_taken(measurement, batch_samples, first.species)
        for measurement, batch_samples in samples_by_measurement.items()
    ]
    remarks = [[remark] if remark else []]
    return savable(dataset_of({}, taken, [estimates], first.species, remarks))


def open_results(path: str | os.PathLike = "results") -> Results:
    """Open the results folder that `rpscore.run`, or the command `rpscore run`, has written.

    Parameters
    ----------
    path : str or os.PathLike, default "results"
        The folder, which a config names with its key `results`.

    Returns
    -------
    Results
        The folder's content, read when it is first used. ``.tables[name]`` is a sweep's table,
        ``.sweeps[name]`` has its estimates as a Dataset, ``.samples[name]`` has each replica's
        values, and ``.runs(name, **point)`` loads the raw data of one grid point.

    Raises
    ------
    StoreError
        If `path` is not a results folder.

    Examples
    --------
    >>> import rpscore
    >>> sweep = {"model": "rate_equations", "mu": [1, 3], "time": 5}
    >>> _ = rpscore.run({"results": "study", "sweeps": {"demo": sweep}}, cores=1, progress=False)
    >>> results = rpscore.open_results("study")
    >>> list(results.sweeps)
    ['demo']
    >>> results.runs("demo", mu=3)["density"].dims
    ('replica', 'time', 'species')
    """
    return Results(path)


def _named_measurements(names: tuple[Any, ...]) -> list[Measurement]:
    """Look up the measurements that `measure` was given, and refuse any that need a whole sweep."""
    if not names:
        raise ConfigError(f"name one or more measurements: {', '.join(MEASUREMENTS)}")
    if CRITICAL_MOBILITY in (asked := checked_argument("measure", read_measurements, names)):
        raise ConfigError(f"{CRITICAL_MOBILITY} belongs to a sweep, not to one run")
    return list(map(measurement_of, asked))
