"""Warns when this machine has too little memory or disk for a plan."""

import shutil
import warnings
from collections.abc import Iterable

from rpscore._amounts import size_text
from rpscore._limits import usable_memory
from rpscore.models.batch_groups import Bundle
from rpscore.store.finished_runs import Shelf
from rpscore.sweep.calibration import Calibration
from rpscore.sweep.cost import disk_bytes
from rpscore.sweep.jobs import Job
from rpscore.sweep.plan import Plan


def disk_bytes_of(job: Job, bundles: Iterable[Bundle]) -> float:
    """Return the size of the stores of some of a job's bundles."""
    return sum(len(own.batches) * disk_bytes(own.first, job.uses_packs) for own in bundles)


def warn_of_limits(plan: Plan) -> None:
    """Warn if the largest job outgrows the memory, or the runs that are left outgrow the disk."""
    jobs, any_processor = plan.jobs.values(), Calibration()
    needed = max(
        max(job.simulating(any_processor).memory, job.measuring(any_processor).memory)
        for job in jobs
    )
    if needed > (present := usable_memory()):
        warnings.warn(
            f"the largest job needs {size_text(needed)} of memory, and this machine has"
            f" {size_text(present)}: lower L, grid or frames, or run it on a cluster",
            stacklevel=2,
        )
    root = plan.folder.root.absolute()
    free = shutil.disk_usage(next(own for own in (root, *root.parents) if own.exists())).free
    if sum(disk_bytes_of(job, job.bundles) for job in jobs) <= free:
        return
    shelf = Shelf(plan.folder)
    if (needed := sum(disk_bytes_of(job, job.bundles_left(shelf)) for job in jobs)) > free:
        warnings.warn(
            f"the runs need {size_text(needed)} of disk, and {size_text(free)} are free",
            stacklevel=2,
        )
