"""Estimates the cost of storing, measuring and drawing. Each model estimates its own engine's."""

from rpscore.measurements.declaration import OF_FRAMES, SPECIES, Measurement, Needs
from rpscore.models.batch import Batch
from rpscore.models.batch_groups import BatchGroup
from rpscore.models.cost import Cost
from rpscore.sweep.grid import Sweep

PROCESS_BYTES = 230e6  # the memory of Python and the libraries
DRAWING_BYTES = 450e6  # the same, with one sweep's figures
COMMAND_BYTES = 400e6  # of the command, of Snakemake, and of the server that forks the jobs
RUN_BYTES = 2e4  # a run's description, while a job reads its task
SAMPLES_COPIES = 3  # the copies of samples that are held at once while they are written or combined
_MAX_FRAMES_HELD = 512  # the frames that a measurement of waves holds at once
_STORE_BYTES, _PACKED_BYTES = 60e3, 10e3  # a dozen small files, in a folder or in a pack
_MAX_FRAME_BYTES_READ = 2**27
_BUFFER_BYTES = 2**23
_MAX_MOVIE_FRAMES, _MAX_SNAPSHOTS = 200, 8  # about the most that are drawn for one sweep


def simulating_cost(batch_group: BatchGroup, share: float = 1) -> Cost:
    """Estimate the time and memory to simulate a group of batches and to store its runs.

    `share` is the fraction of the simulation that is expected to run before it stops early.
    """
    seconds = held = largest_frame = 0.0
    for batches in batch_group.by_time:
        batch = batches[0]
        frames, frame_bytes = batch.record.frames, batch.frames_bytes / (batch.record.frames or 1)
        buffered = min(batch.frames_bytes, max(_BUFFER_BYTES, frame_bytes)) if frames > 1 else 0
        seconds += len(batches) * (0.003 + 4e-9 * batch.frames_bytes)
        held += len(batches) * (buffered + 2 * batch.series_bytes)
        largest_frame = max(largest_frame, frame_bytes)
    return batch_group.cost.times(share).plus(seconds, memory=3 * largest_frame + held)


def measuring_cost(batch: Batch) -> Cost:
    """Estimate the time and memory to measure all that can be measured from a batch's records."""
    frames, sites = batch.record.frames, batch.point.space.sites
    working_bytes = (80 + 2 * min(frames, _MAX_FRAMES_HELD)) * sites if frames else 0
    read_bytes = min(batch.frames_bytes, _MAX_FRAME_BYTES_READ)
    return Cost(
        seconds=0.001
        + 2e-8 * batch.series_bytes
        + batch.replicas * frames * (3e-4 + 2.5e-8 * sites),
        memory=read_bytes + working_bytes + 8 * batch.series_bytes,
    )


def reducing_seconds(sweep: Sweep) -> float:
    """Return the time to combine a sweep's samples, and to write its tables and datasets."""
    return 0.2 + len(sweep.measure) * (0.06 + 0.002 * len(sweep.rows))


def analysing_seconds(sweep: Sweep) -> float:
    """Return the time for one analysis of a sweep, with its figure."""
    return 1 + 0.001 * len(sweep.rows)


def drawing_seconds(sweep: Sweep) -> float:
    """Return the time for a figure of each measurement, for the snapshots, and for the movies."""
    filmed = {row.point.name: row.batches[0] for row in reversed(sweep.rows)}.values()
    frames = sum(
        min(batch.record.frames, _MAX_MOVIE_FRAMES)
        for batch in filmed
        if batch.point.space.dim > 1 and batch.record.frames > 1
    )
    snapshots = 0.3 + 0.15 * min(len(sweep.rows), _MAX_SNAPSHOTS)
    return 0.45 * len(sweep.measure) + snapshots + 0.015 * frames


def samples_bytes(batch: Batch, measurement: Measurement) -> float:
    """Return a rough upper bound on the bytes of one measurement's values for one batch."""
    one_for_each_species = 8 * batch.replicas * len(batch.point.components)
    if measurement.axis in (None, SPECIES):
        return one_for_each_species
    if measurement.needs is Needs.LATE_FRAMES:  # a value for each x, or for each reaction
        positions = max(batch.point.space.shape, default=0)
        return max(
            one_for_each_species * positions, 8 * batch.replicas * len(batch.point.game.reactions)
        )
    if measurement.needs in OF_FRAMES:
        distances = max(batch.point.space.shape, default=0) / 2
        return one_for_each_species * max(batch.record.frames, distances)
    return batch.series_bytes


def disk_bytes(batch: Batch, packed: bool) -> float:
    """Estimate the bytes that a batch's stored run takes on disk.

    A `packed` run shares one file with other small runs, instead of having a folder.
    """
    pictures = (
        batch.frames_bytes or batch.point.space.sites
    ) * batch.point.frame_format.compressed_share
    return (_PACKED_BYTES if packed else _STORE_BYTES) + pictures + batch.series_bytes / 4
