"""The job that reduces a sweep to its dataset and tables."""

from rpscore import _as_data
from rpscore.bookkeeping.tasks import OfSweep
from rpscore.jobs.entry import Context
from rpscore.tables.sweep_tables import reduce_sweep


def reduce(task: OfSweep, context: Context) -> None:
    """Write the sweep's tables and datasets from the samples of its runs."""
    folder, samples, name = context.folder, dict[tuple, dict](), task.sweep.name
    for own in task.samples:
        samples |= _as_data.load(folder.measured(own))
    written = reduce_sweep(task.sweep, samples, folder)
    context.keep_copies([folder.table(name)])
    context.record(task.manifest, written)
