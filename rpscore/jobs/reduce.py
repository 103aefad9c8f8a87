"""The job that reduces a sweep to its dataset and tables."""

from rpscore import _as_data
from rpscore.bookkeeping.tasks import ReduceTask
from rpscore.jobs.entry import JobContext
from rpscore.store.folder import Folder
from rpscore.sweep.grid import Sweep
from rpscore.tables.sweep_tables import Reduced, reduce_sweep


def reduced_from(sweep: Sweep, measuring_steps: list[str], folder: Folder) -> Reduced:
    """Load each replica's values from the steps that measured a sweep, and combine them."""
    samples = dict[tuple, dict]()
    for name in measuring_steps:
        samples |= _as_data.load(folder.measured(name))
    return reduce_sweep(sweep, samples)


def reduce(task: ReduceTask, context: JobContext) -> None:
    """Write a sweep's tables and datasets."""
    folder, name = context.folder, task.sweep.name
    written = reduced_from(task.sweep, task.samples, folder).write(name, folder)
    context.keep_copies([folder.table(name)])
    context.record(task.manifest, written)
