"""The job that reduces a sweep to its dataset and tables."""

from rpscore import _as_data
from rpscore.bookkeeping.tasks import ReduceTask
from rpscore.jobs.entry import JobContext
from rpscore.tables.sweep_tables import reduce_sweep


def reduce(task: ReduceTask, context: JobContext) -> None:
    """Load the measured values of each replica, and write a sweep's tables and datasets."""
    folder, samples, name = context.folder, dict[tuple, dict](), task.sweep.name
    for samples_name in task.samples:
        samples |= _as_data.load(folder.measured(samples_name))
    written = reduce_sweep(task.sweep, samples, folder)
    context.keep_copies([folder.table(name)])
    context.record(task.manifest, written)
