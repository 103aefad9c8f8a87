"""What `rpscore run` shows, and the commands that only look."""

import os
import pty
import signal
import subprocess
import termios
from contextlib import contextmanager, suppress

from tests.running import (
    ENDLESS,
    RPSCORE,
    call,
    heed_interrupts,
    long,
    wait_for,
    write_config,
    written_at,
)

SHORT = {"L": 10, "D": 1e-3, "time": 20, "replicas": 8, "measure": "vacancy_density"}


@contextmanager
def running(folder, **streams):
    """Start `rpscore run`, and yield its process once its first job has reported progress."""
    options = {"cwd": folder, "start_new_session": True, "preexec_fn": heed_interrupts}
    with subprocess.Popen([*RPSCORE, "run"], **options, **streams) as process:
        try:
            wait_for(lambda: list(folder.glob("results/.work/progress/*")))
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@long
def test_the_starter_prints_a_few_lines_with_its_results_whatever_matplotlib_is_told(tmp_path):
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nsavefig.format: svg\nbackend: qtagg")
    call([*RPSCORE, "init"], tmp_path)
    notebook = os.environ | {"MPLBACKEND": "module://matplotlib_inline.absent"}
    lines = call([*RPSCORE, "run"], tmp_path, env=notebook).splitlines()
    assert len(lines) <= 25 and "\x1b" not in "".join(lines)
    assert any(line.startswith("spirals: wavelength from 0.2") for line in lines)
    assert lines[-1].endswith("Open results/report.html")
    assert "Nothing to be done" in call([*RPSCORE, "run", "--verbose"], tmp_path)


def test_a_sign_that_the_terminal_lacks_is_spelled_out(tmp_path):
    write_config(tmp_path, {"μ": {"L": 10, "epsilon": 1, "time": 1}})
    latin = os.environ | {"PYTHONIOENCODING": "latin-1"}
    assert "\\u03bc" in call([*RPSCORE, "plan"], tmp_path, env=latin)


def test_a_terminal_has_a_live_bar_and_ctrl_c_ends_in_a_sentence(tmp_path):
    write_config(tmp_path, {"s": ENDLESS})
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    os.set_blocking(screen, False)
    shown = bytearray()

    def has_shown(text):
        with suppress(BlockingIOError):
            shown.extend(os.read(screen, 2**16))
        return text in shown

    environment = os.environ | {"TERM": "xterm"}
    with running(tmp_path, stdout=terminal, stderr=terminal, env=environment) as process:
        wait_for(lambda: has_shown(b"Simulating sweep 's'"))
        os.killpg(process.pid, signal.SIGINT)
        wait_for(lambda: has_shown(b"run the same command to resume."))
        assert process.wait(60) == 130
    assert shown.count(b"\n") <= 4 and b"Error" not in shown and b"Interrupt" not in shown


@long
def test_looking_works_during_a_run_and_plan_shows_its_progress(tmp_path):
    write_config(tmp_path, {"s": ENDLESS})
    with running(tmp_path, stdout=subprocess.DEVNULL) as process:
        assert "update pending" in call([*RPSCORE, "run", "--summary"], tmp_path)
        assert "% of sweep 's' at model=lattice, L=300" in call([*RPSCORE, "plan"], tmp_path)
        assert process.poll() is None
        os.killpg(process.pid, signal.SIGINT)
        process.wait(60)
    assert "Under way" not in call([*RPSCORE, "plan"], tmp_path)


@long
def test_looking_at_an_edited_config_writes_nothing_and_tells_what_would_run(tmp_path):
    write_config(tmp_path, {"s": SHORT})
    call([*RPSCORE, "run", "--dry-run"], tmp_path)
    assert not (tmp_path / "results").exists()
    call([*RPSCORE, "run"], tmp_path)
    before = written_at(tmp_path / "results")
    write_config(tmp_path, {"s": SHORT | {"measure": "like_neighbours"}})
    would_run = call([*RPSCORE, "run", "-n"], tmp_path)
    assert all(f"{verb} sweep 's'" in would_run for verb in ("Measuring", "Reducing"))
    for command in (["run", "--summary"], ["run", "--dag"], ["run", "--lint"], ["plan"]):
        call([*RPSCORE, *command], tmp_path)
    assert written_at(tmp_path / "results") == before
