import os
import pty
import random
import signal
import subprocess
import sys
import termios
import time
from contextlib import suppress

import pytest

from rpscore.runner.progress import progress_bar
from rpscore.sweep.plan import Plan
from tests.running import (
    RPSCORE,
    call,
    chunks,
    heed_interrupts,
    long,
    long_except,
    tables,
    tabulate,
    wait_for,
    write_config,
)

KILLS = int(os.environ.get("RPSCORE_TEST_KILLS", 12))
SWEEP = {
    "model": ["lattice", "spde"],
    "L": 150,
    "D": 1e-4,
    "time": 9000,
    "frame_interval": 500,
    "replicas": 3,
    "measure": ["vacancy_density"],
}


def started(folder):
    """Start `rpscore run` silently in a new session, and return its process."""
    return subprocess.Popen(
        [*RPSCORE, "run"],
        cwd=folder,
        start_new_session=True,
        preexec_fn=heed_interrupts,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


@long
def test_a_sweep_killed_at_random_moments_finishes_with_identical_results(tmp_path):
    """Each kill comes up to 3 s after a job has started, so that every stage gets its share."""
    tabulate(Plan({"results": str(tmp_path / "whole"), "sweeps": {"s": SWEEP}}))
    write_config(tmp_path, {"s": SWEEP}, checkpoint_seconds=0.05, job_seconds=4)
    chance, results, kills, finishes = random.Random(1), tmp_path / "results", 0, 0

    def finish():
        call([*RPSCORE, "run"], tmp_path)
        assert tables(results) == tables(tmp_path / "whole")
        assert chunks(results) == chunks(tmp_path / "whole")

    def at_work():
        return process.poll() is not None or any(
            log.stat().st_mtime > began for log in results.glob("logs/*/*.log")
        )

    while kills < KILLS:
        process, began = started(tmp_path), time.time()
        wait_for(at_work)
        try:
            process.wait(chance.uniform(0, 3))
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            kills += 1
        else:
            finish()
            finishes += 1
            results.rename(tmp_path / f"finished {finishes}")
    finish()


@pytest.mark.parametrize(
    "number",
    long_except([signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGUSR2], signal.SIGTERM),
)
def test_a_signal_leaves_a_checkpoint(tmp_path, number):
    write_config(
        tmp_path,
        {"s": {"L": 300, "epsilon": 5, "time": 1e7, "frame_interval": 1e3, "replicas": 16}},
    )
    process = started(tmp_path)
    try:
        wait_for(lambda: list(tmp_path.glob("results/.work/unfinished/*/*.zarr")))
        os.killpg(process.pid, number)
        assert process.wait(60) != 0
        wait_for(lambda: list(tmp_path.glob("results/.work/unfinished/*/checkpoint.npz")), 30)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    assert not list(tmp_path.glob("results/runs/*"))


ENDLESS = """
import rpscore
for time in (1, 1e12):
    rpscore.simulate(L=99, D=1e-5, time=time)
    print(flush=True)
"""


def test_an_endless_call_shows_its_progress_in_a_terminal_and_ends_at_ctrl_c():
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    options = {"stdout": subprocess.PIPE, "stderr": terminal, "preexec_fn": heed_interrupts}
    with subprocess.Popen([sys.executable, "-c", ENDLESS], **options) as process:
        try:
            assert b"simulating" in os.read(screen, 80)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == -signal.SIGINT
        finally:
            process.kill()


def test_progress_stays_out_of_a_file(capsys):
    assert progress_bar(True, "simulating", 1).disable
