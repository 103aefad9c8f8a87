"""The cores and the memory that this process may use.

A container, or a job on a cluster, is often held to less than the machine has. Linux does that with
control groups (cgroups), whose limits the usual counts of cores and memory ignore.
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """Count the cores that this process may run on, or fewer if a cgroup limits its CPU time."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    for folder in _cgroup_folders("cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            if len(numbers := _numbers_in(folder, files)) == 2:
                quota, period = numbers
                cores = min(cores, math.ceil(quota / period))
    return cores


def usable_memory() -> int:
    """Return the bytes of this machine's memory, or the lowest limit of this process's cgroups."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for folder in _cgroup_folders("memory"):
        limits += _numbers_in(folder, ["memory.max", "memory.high", "memory.limit_in_bytes"])
    return min(limits)


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """Yield the folders of the Linux cgroups that can limit this process's "cpu" or "memory".

    These are the process's cgroups and all those above them, in versions 1 and 2 of cgroups.
    """
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text("utf-8", "surrogateescape").splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(path.lstrip("/"))
                yield from (_CGROUPS / controllers / part for part in (group, *group.parents))


def _numbers_in(folder: Path, files: list[str]) -> list[int]:
    """Read the limits in some files of a cgroup. An absent file, `max` and -1 all mean no limit."""
    words = []
    for name in files:
        with suppress(OSError):
            words += (folder / name).read_text().split()
    return [int(word) for word in words if word.isdecimal()]
