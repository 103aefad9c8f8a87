"""A closed terminal and a scheduler's warnings stop a run as SIGTERM does."""

import fcntl
import os
import pty
import signal
import subprocess
import termios
from contextlib import suppress

import pytest

from rpscore._signals import stop_signals
from tests.running import ENDLESS, RPSCORE, heed_interrupts, long, wait_for, write_config


@pytest.mark.parametrize("name", ["SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGXCPU"])
@pytest.mark.parametrize("before", [signal.SIG_DFL, signal.SIG_IGN], ids=["usual", "as with nohup"])
def test_a_signal_asks_a_run_to_stop_unless_it_is_ignored(name, before):
    number = signal.Signals[name]
    original = signal.signal(number, before)
    try:
        with stop_signals() as received:
            assert signal.getsignal(number) != signal.SIG_DFL  # which would end these tests
            signal.raise_signal(number)
        assert received == ([number] if before == signal.SIG_DFL else [])
        assert signal.getsignal(number) == before
    finally:
        signal.signal(number, original)


def take_the_terminal():
    """Make standard input the controlling terminal of a new process, so that it gets hang-ups."""
    heed_interrupts()
    fcntl.ioctl(0, termios.TIOCSCTTY, 0)


@long
def test_closing_the_terminal_leaves_a_checkpoint(tmp_path):
    write_config(tmp_path, {"s": ENDLESS})
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    os.set_blocking(screen, False)
    options = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    options |= {"start_new_session": True, "preexec_fn": take_the_terminal}

    def is_simulating():
        with suppress(BlockingIOError):
            os.read(screen, 2**16)
        return list(tmp_path.glob("results/.work/progress/*"))

    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen([*RPSCORE, "run"], cwd=tmp_path, env=environment, **options) as process:
        try:
            wait_for(is_simulating)
            os.close(screen)
            assert process.wait(100) != 0
            assert list(tmp_path.glob("results/.work/unfinished/*/checkpoint.npz"))
        finally:
            os.close(terminal)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
