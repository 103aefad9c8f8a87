"""Simulating and measuring from Python."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from rpscore._limits import usable_cores
from rpscore.bookkeeping.room import warn_of_limits
from rpscore.commands.from_python import saved_config
from rpscore.commands.running import run_workflow, snakemake_command
from rpscore.config.locating import config_path
from rpscore.config.measuring import MEASURE_SETTING_KEYS, read_measurements
from rpscore.config.schema import SweepKeys, validated
from rpscore.errors import ConfigError, warnings_noted
from rpscore.keys.converters import choice, number, positive, whole
from rpscore.measurements import MEASUREMENTS
from rpscore.measurements.combine import combine
from rpscore.measurements.declaration import Measurement
from rpscore.measurements.run_data import RunData
from rpscore.measurements.selections import batches_of, selection_remarks
from rpscore.measurements.taking import take_samples
from rpscore.measurements.user_frames import UserFrames
from rpscore.measurements.user_functions import measurement_of
from rpscore.runner.progress import progress_bar
from rpscore.runner.to_memory import require_memory, simulate_to_memory
from rpscore.spaces.space import BOUNDARIES
from rpscore.starts.frames import UNSTATED, read_frames
from rpscore.store.netcdf import savable
from rpscore.store.run_dataset import as_run
from rpscore.sweep.axes import Grid
from rpscore.sweep.grid import expand
from rpscore.sweep.plan import Plan
from rpscore.tables.dataset import as_taken, dataset_of
from rpscore.tables.results import Results

_TILED_EXTINCTION = (
    "tiles only approximate extinction: simulate with this among `measure`, or with"
    " `layout: points`"
)


def simulate(
    model: str = "lattice", *, seed: int = 0, threads: int = 1, progress: bool = True, **keys: Any
) -> xr.Dataset:
    """Simulate one point, described by the keys of a sweep, in memory.

    The result has `state` (replica, frame, y, x) for the lattice or `field` (replica, frame,
    species, y, x) for a field model, `density` (replica, time, species), and `extinction_time`
    (replica) where species can vanish. The same keys and seed give the same numbers as the
    workflow, with any number of `threads`. `measure` only chooses what is recorded and how, and
    None stands for a default.
    """
    given = {name: value for name, value in keys.items() if value is not None}
    checked = validated(SweepKeys, {"model": model, **given})
    seed = _argument("seed", whole(0, 2**128), seed)
    threads = _argument("threads", whole(1, 2**16), threads)
    if (grid := Grid(checked)).size > 1:
        raise ConfigError(
            "simulate takes one value for each parameter: loop over a list, or run a sweep"
        )
    (row,) = expand("", checked, grid, seed).rows
    require_memory(row)
    return simulate_to_memory(row, min(threads, usable_cores()), progress)


def run(
    config: str | os.PathLike | Mapping[str, Any] = "rpscore.yaml",
    cores: int | str | None = None,
    *,
    progress: bool = True,
) -> Results:
    """Run a config through the workflow, as `rpscore run` does, and open its results.

    `config` is a file, the name of a bundled config, or a dict of the same keys. `cores` is all of
    them by default. Only what is not yet in the results folder is simulated.
    """
    if cores not in (None, "all"):
        cores = _argument("cores", whole(1, 2**20), cores)
    path = saved_config(config) if isinstance(config, Mapping) else config_path(os.fspath(config))
    with warnings_noted() as warned:
        plan = Plan.of_file(str(path))
        warn_of_limits(plan)
    command = snakemake_command(None if cores is None else str(cores))
    run_workflow(command, path, progress, warned)
    return Results(plan.folder.root.absolute(), only=plan.sweeps)


def measure(
    run: xr.Dataset | ArrayLike,
    *names: str | Callable[[xr.Dataset], Any],
    frame_interval: float | None = None,
    boundary: str | None = None,
    dim: int | None = None,
    progress: bool = True,
    empty: Any = UNSTATED,
    species: Sequence[Any] | None = None,
    transient: float | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
) -> xr.Dataset:
    """Measure a run, or frames of your own. The result is named like a table's columns.

    A measurement is a built-in name, or a function of one replica's Dataset. `transient` and
    `groups` are as in a config. A run may be a selection of replicas, times or frames. Keep its
    coordinates `replica` and `batch`, which say which replicas shared random numbers.

    Your own frames are states (frame, *space) or densities (frame, species, *space). A leading axis
    of replicas is allowed, and a single snapshot needs no frame axis. They have `dim` 2,
    `frame_interval` 1 and periodic `boundary` unless you say otherwise; for a rectangle, give
    `dim`. `empty` is the label of an
    empty site: 0 by default, or None if no site is empty. `species` lists the other labels, or
    names for them, so that each beats the next. The note says how the array was read.
    """
    measurements = _measurements(names)
    given = {"transient": transient, "groups": groups}
    measure_settings = {
        key: _argument(
            key, number if key == "transient" else MEASURE_SETTING_KEYS[key].convert, own
        )
        for key, own in given.items()
        if own is not None
    }
    if not isinstance(run, xr.Dataset):
        edges = _argument("boundary", choice("boundary", BOUNDARIES), boundary or "periodic")
        interval = _argument(
            "frame_interval", positive, 1 if frame_interval is None else frame_interval
        )
        is_stated, dim = dim is not None, _argument("dim", whole(1, 3), dim or 2)
        frames = read_frames(run, dim, empty, species, any_shape=is_stated)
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
            " a run knows its own"
        )
    else:
        batches = batches_of(as_run(run).assign_attrs(measure_settings))
        remark = "; ".join(filter(None, [run.attrs.get("note"), *selection_remarks(batches[0])]))
        is_tiled = batches[0].parameters.get("layout") == "tiles"
        if is_tiled and any(own.of_extinction for own in measurements):
            remark = "; ".join(filter(None, [remark, _TILED_EXTINCTION]))
    first = batches[0]
    for own in measurements:
        if own.objection(first.model, first.dim):
            raise ConfigError(own.refusal(first.model, first.dim))

    total = sum(batch.replicas for batch in batches)
    with progress_bar(progress, "measuring", total, unit="replica") as bar:
        samples = [take_samples(batch, measurements, bar.update) for batch in batches]
    found = {own: [batch[own.key] for batch in samples] for own in measurements}
    estimates = {own.name: combine(own, batches) for own, batches in found.items()}
    taken = [as_taken(own, batches, first.species) for own, batches in found.items()]
    remarks = [[remark] if remark else []]
    return savable(dataset_of({}, taken, [estimates], first.species, remarks))


def open_results(path: str | os.PathLike = "results") -> Results:
    """Open a results folder: `.tables[name]`, `.sweeps[name]`, and `.runs(sweep, **point)`."""
    return Results(path)


def _argument(name: str, convert: Any, value: Any) -> Any:
    try:
        return convert(value)
    except ValueError as error:
        raise ConfigError(f"{name}: {error}") from None


def _measurements(names: tuple[Any, ...]) -> list[Measurement]:
    if not names:
        raise ConfigError(f"name one or more measurements: {', '.join(MEASUREMENTS)}")
    measurements = list(map(measurement_of, _argument("measure", read_measurements, names)))
    for own in measurements:
        if own.fitted_to:
            raise ConfigError(f"{own.name} belongs to a sweep, not to one run")
    return measurements
