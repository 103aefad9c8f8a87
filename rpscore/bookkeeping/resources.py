"""The cores and the memory that Snakemake may give to the jobs."""

import math
import sys
from typing import Any

from rpscore._limits import usable_cores, usable_memory
from rpscore.bookkeeping.flags import names_the_local_executor
from rpscore.bookkeeping.schedule import Machine
from rpscore.sweep.calibration import cached_calibration
from rpscore.sweep.cost import COMMAND_BYTES


def memory_for_jobs() -> float:
    """Return the bytes of memory left for jobs on this machine, after the command's processes."""
    return max(usable_memory() - COMMAND_BYTES, 1e6)


def machine_of(workflow: Any) -> Machine:
    """Return the cores and memory that Snakemake's `workflow` has for jobs, and enforce them.

    On a cluster, only the threads of one job are limited. Jobs on this machine are held to its
    memory, unless `--resources mem_mb` sets another limit. `--cores all` is held to the cores that
    a cgroup (a container's or a scheduler's quota) allows, which Snakemake does not look at.
    """
    from snakemake.utils import available_cpu_count

    settings, calibration = workflow.resource_settings, cached_calibration()
    # Snakemake chooses its executor only after it has read the rules. A cluster needs `--jobs`.
    if settings.nodes is not None and not names_the_local_executor(sys.argv[1:]):
        limits = [limit for limit in (settings.cores, settings.max_threads) if limit]
        return Machine(None, math.inf, min(limits, default=None), calibration)
    cores = settings.cores or 1
    if cores == available_cpu_count():
        workflow.register_resource("_cores", cores := usable_cores())
    if workflow.global_resources.get("mem_mb").value is None:
        workflow.register_resource("mem_mb", int(memory_for_jobs() / 1e6))
    memory = 1e6 * workflow.global_resources["mem_mb"].value
    return Machine(cores, memory, settings.max_threads, calibration)
