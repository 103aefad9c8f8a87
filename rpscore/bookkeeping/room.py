"""Warns when this machine has too little memory or disk for a plan."""

import shutil
import warnings
from collections.abc import Iterable

from rpscore._amounts import size_text
from rpscore._limits import usable_memory
from rpscore.models.batch_groups import BatchGroup
from rpscore.store.finished_runs import FinishedRuns
from rpscore.sweep.calibration import Calibration
from rpscore.sweep.cost import disk_bytes
from rpscore.sweep.jobs import Job
from rpscore.sweep.plan import Plan


def disk_bytes_of(job: Job, batch_groups: Iterable[BatchGroup]) -> float:
    """Return the size of the stores of some of a job's bundles."""
    return sum(len(own.batches) * disk_bytes(own.first, job.uses_packs) for own in batch_groups)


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
    if sum(disk_bytes_of(job, job.batch_groups) for job in jobs) <= free:
        return
    finished_runs = FinishedRuns(plan.folder)
    if (
        needed := sum(disk_bytes_of(job, job.batch_groups_left(finished_runs)) for job in jobs)
    ) > free:
        warnings.warn(
            f"the runs need {size_text(needed)} of disk, and {size_text(free)} are free",
            stacklevel=2,
        )
