"""The limits of cgroups, in folders that are laid out as Linux lays them out."""

import os

import pytest

from rpscore import _limits

CORES = len(os.sched_getaffinity(0))
VERSION_2, VERSION_1 = "0::/slurm/job/step\n", "4:memory:/a/b\n2:cpu,cpuacct:/a\n1:pids:/x\n"
CASES = {
    "no cgroups": (None, {}, CORES, None),
    "no limits": (
        VERSION_2,
        {"slurm/cpu.max": "max 100000", "slurm/memory.max": "max"},
        CORES,
        None,
    ),
    "limits on a parent": (
        VERSION_2,
        {
            "slurm/job/cpu.max": "50000 100000",
            "slurm/job/memory.max": "7000",
            "slurm/job/step/memory.max": "9000",
            "other/memory.max": "5",
        },
        1,
        7000,
    ),
    "a container, which sees its own group as the root": (
        VERSION_2,
        {"cpu.max": "100000 100000", "memory.high": "8000"},
        1,
        8000,
    ),
    "version 1": (
        VERSION_1,
        {
            "cpu,cpuacct/a/cpu.cfs_quota_us": "100000",
            "cpu,cpuacct/a/cpu.cfs_period_us": "100000",
            "memory/a/b/memory.limit_in_bytes": "6000",
        },
        1,
        6000,
    ),
    "version 1 without limits": (
        VERSION_1,
        {
            "cpu,cpuacct/a/cpu.cfs_quota_us": "-1",
            "cpu,cpuacct/a/cpu.cfs_period_us": "100000",
            "memory/a/b/memory.limit_in_bytes": "9223372036854771712",
        },
        CORES,
        None,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_tightest_limit_counts(case, tmp_path, monkeypatch):
    membership, files, cores, memory = CASES[case]
    monkeypatch.setattr(_limits, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(_limits, "_CGROUPS", tmp_path)
    for name, text in (files | ({"cgroup": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    whole_machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    assert (_limits.usable_cores(), _limits.usable_memory()) == (cores, memory or whole_machine)
