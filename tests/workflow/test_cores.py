"""The workflow on any number of cores, and within the memory and the cores of this machine."""

import os
import re
import signal
import subprocess
from contextlib import suppress
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import pandas as pd
import psutil
import pytest

from rpscore.bookkeeping.job_table import JobTable
from rpscore.jit import cache
from tests.running import (
    ENDLESS,
    RPSCORE,
    call,
    chunks,
    long,
    long_except,
    tables,
    wait_for,
    write_config,
)

# The first is divided by words and by time, the second by streams, and the third into jobs.
SWEEPS = {
    "words": {"L": 100, "D": 3e-4, "time": 2200, "replicas": 2048, "measure": "extinction_time"},
    "streams": {"game": "lizard_spock", "L": 150, "epsilon": 8, "time": 600, "replicas": 512}
    | {"samples": 4, "measure": "vacancy_density"},
    "jobs": {"L": 50, "epsilon": list(range(2, 14)), "time": 2500, "replicas": 64}
    | {"measure": "vacancy_density"},
}
TO_THE_TABLES = ["--until", "reduce"]


def on_a_machine(folder, cores, memory):
    """Return an environment in which a cgroup's files give rpscore these limits.

    Its cache has the usual kernels but no calibration, so jobs are cut alike on any processor.
    """
    kernels = Path(cache._folder())
    (folder / kernels.name).symlink_to(kernels)
    (folder / "cgroup").write_text("0::/\n")
    (folder / "cpu.max").write_text(f"{cores * 1000} 1000")
    (folder / "memory.max").write_text(str(round(memory)))
    (folder / "sitecustomize.py").write_text(
        "import os, pathlib, rpscore._limits as limits\n"
        "os.sched_getaffinity = lambda pid: range(64)\n"
        "limits._CGROUPS = pathlib.Path(__file__).parent\n"
        "limits._MEMBERSHIP = limits._CGROUPS / 'cgroup'\n"
    )
    paths = [str(folder), *filter(None, [os.environ.get("PYTHONPATH")])]
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths), "NUMBA_CACHE_DIR": str(folder)}


def simulating_steps(folder):
    """Return the job table's entries for the simulating jobs of the run in `folder`."""
    (path,) = folder.glob("results/.work/tasks/*.json")
    return list(JobTable.read(path).steps["simulate"].values())


def logged(folder, pattern):
    """Return all matches of a pattern in the logs of the simulating jobs."""
    logs = folder.glob("results/logs/simulate/*")
    return [found for log in logs for found in re.findall(pattern, log.read_text())]


@long
def test_1_2_and_32_cores_and_a_run_killed_on_32_and_resumed_on_1_give_the_same_bits(tmp_path):
    """The jobs are told that the machine has 32 cores, so they really start that many threads."""
    environment = on_a_machine(tmp_path, cores=32, memory=20e9)
    folders = {name: tmp_path / name for name in ("1", "2", "32", "killed")}
    for name, folder in folders.items():
        write_config(folder, SWEEPS, checkpoint_seconds=0.2 if name == "killed" else 300)

    def command(cores):
        return [*RPSCORE, "run", "rpscore.yaml", "--cores", cores, *TO_THE_TABLES]

    for cores in ("1", "2", "32"):
        call(command(cores), folders[cores], env=environment)
    on_one, on_many = simulating_steps(folders["1"]), simulating_steps(folders["32"])
    assert len(on_many) > len(on_one) and sum(step.threads > 1 for step in on_many) >= 2

    killed = folders["killed"]
    options = {"cwd": killed, "env": environment, "start_new_session": True}

    def checkpointed():
        names = [path.parent.name for path in killed.glob("results/.work/*/*/checkpoint.npz")]
        return [name for name in names if not (killed / f"results/runs/{name}.zarr").exists()]

    with subprocess.Popen(command("32"), stdout=subprocess.DEVNULL, **options) as process:
        wait_for(lambda: logged(killed, "simulated") and checkpointed())
        os.killpg(process.pid, signal.SIGKILL)
    unfinished = checkpointed()
    call(command("1"), killed, env=environment)
    assert len(logged(killed, "resumed at t")) == len(unfinished) > 0
    simulated = logged(killed, r"simulated (\w+)")
    assert len(simulated) == len(set(simulated))

    for folder in folders.values():
        assert tables(folder / "results") == tables(folders["1"] / "results")
        assert chunks(folder / "results") == chunks(folders["1"] / "results")


@long
@pytest.mark.parametrize(
    ("cores", "memory", "flags", "overlap"),
    [
        (32, 20e9, ["--cores", "4"], True),
        (32, 0.9e9, ["--cores", "4"], False),
        (32, 0.9e9, ["--cores", "4", "--jobs", "4"], False),
        (32, 0.9e9, ["--cores", "4", "--resources", "mem_mb=20000"], True),
        (1, 20e9, [], False),
    ],
    ids=["room for all", "little memory", "with --jobs", "the user's limit", "one core's time"],
)
def test_local_jobs_overlap_only_where_the_cgroup_has_room(tmp_path, cores, memory, flags, overlap):
    """Each of these jobs books about 0.3 GB, and the command itself 0.4 GB."""
    sweeps = {
        f"L{L}": {"L": L, "epsilon": 5, "time": 1500, "replicas": 1} for L in (60, 61, 62, 63)
    }
    write_config(tmp_path, sweeps)
    command = [*RPSCORE, "run", "rpscore.yaml", *flags, "--until", "simulate"]
    call(command, tmp_path, env=on_a_machine(tmp_path, cores, memory))
    spans = []
    for stamp, seconds in logged(tmp_path, r"(\S+ \S+) start-up .* wall time ([\d.]+)"):
        end = datetime.fromisoformat(stamp).timestamp()
        spans.append((end - float(seconds) + 0.01, end))  # the log rounds the seconds
    assert len(spans) == 4
    assert any(later[0] < earlier[1] for earlier, later in pairwise(sorted(spans))) == overlap


@pytest.mark.parametrize("victim", long_except(["job", "server"], "job"))
def test_a_killed_job_is_reported_and_jobs_need_no_server(tmp_path, victim):
    write_config(tmp_path, {"s": ENDLESS if victim == "job" else {"L": 9, "epsilon": 1, "time": 9}})
    options = {
        "cwd": tmp_path,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.STDOUT,
        "text": True,
    }

    def servers():
        """A forked job has the command line of its server, which is the older of the two."""
        family = psutil.Process(process.pid).children(recursive=True)
        found = []
        for member in family:
            with suppress(psutil.NoSuchProcess):  # A short-lived child may have ended meanwhile.
                found += [member] * ("serve" in " ".join(member.cmdline()).split())
        return found

    with subprocess.Popen([*RPSCORE, "run", "--until", "simulate"], **options) as process:
        if victim == "job":  # a fork that is killed before it has begun is quietly done without
            wait_for(lambda: list(tmp_path.glob("results/logs/simulate/*.log")))
        wait_for(lambda: len(servers()) == 1 + (victim == "job"))
        servers()[-1].kill()
        said = process.communicate(timeout=200)[0]
    if victim == "job":
        assert process.returncode == 1 and "the job was killed" in said
    else:
        assert process.returncode == 0 and list(tmp_path.glob("results/runs/*.zarr"))


@long
def test_a_server_that_is_started_early_follows_snakemake_to_its_folder(tmp_path):
    """A forked job has the arguments of its server."""
    (home := tmp_path / "home").mkdir()
    (tmp_path / "mine.py").write_text(
        "import os, sys\n"
        "def forked_in_the_folder(run):\n"
        f"    return 'serve' in sys.argv and os.getcwd() == {str(home)!r}\n"
    )
    sweep = {"L": 9, "epsilon": 1, "time": 9, "measure": "mine.py:forked_in_the_folder"}
    write_config(tmp_path, {"s": sweep})
    command = [*RPSCORE, "run", "rpscore.yaml", "--directory", "home", *TO_THE_TABLES]
    call(command, tmp_path, env=on_a_machine(tmp_path, cores=2, memory=1e11))
    assert list(pd.read_csv(home / "results/tables/s.csv")["forked_in_the_folder"]) == [1]


@long
@pytest.mark.parametrize(("sweep", "flags", "code"), [({"L": -1}, [], 2), ({}, ["--dry-run"], 0)])
def test_a_server_that_gets_no_job_ends_in_silence(sweep, flags, code, tmp_path):
    """The call returns only when all processes have closed the output that they share."""
    write_config(tmp_path, {"s": {"L": 9, "epsilon": 1, "time": 9} | sweep})
    (temporary := tmp_path / "temporary").mkdir()
    environment = on_a_machine(tmp_path, cores=2, memory=1e11) | {"TMPDIR": str(temporary)}
    call([*RPSCORE, "run", *flags], tmp_path, code, env=environment)
    assert not list(temporary.glob("rpscore-*"))
