"""Starts the process that forks the local jobs, `jobs/server.py`, and ends it with Snakemake."""

import atexit
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from typing import NamedTuple

from rpscore._files import PACKAGE, bundled

# Snakemake sets these for each job, but the libraries read them when the server imports them.
_ONE_THREAD_FOR_LIBRARIES = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "GOTO", "NUMEXPR")
}


class _Server(NamedTuple):
    """A process that has imported the libraries, and forks a copy of itself for each job."""

    process: subprocess.Popen
    address: str  # the path of the socket at which it accepts jobs


# This holds any server that was started early, and has not yet heard of the jobs.
_EARLY_SERVERS: list[_Server] = []


def start_job_server_early() -> None:
    """Start the process from which jobs are forked, before the jobs are planned.

    It imports the libraries for simulating while Snakemake starts.
    """
    if server := _new_server("simulate"):
        _EARLY_SERVERS.append(server)


def serve_jobs(variable: str, kinds: list[str]) -> None:
    """Let this run's jobs start as copies of a process that has already imported the libraries.

    That process is the server. `kinds` are the steps that are due, such as "simulate" and "draw".
    If none is due, a server that was started early ends. `variable` is the environment variable
    that holds the path of the run's list of jobs.
    """
    server = _EARLY_SERVERS.pop() if _EARLY_SERVERS else _new_server() if kinds else None
    if not server or not server.process.stdin:
        return
    environment = os.environ | _ONE_THREAD_FOR_LIBRARIES
    message = {"kinds": kinds, "folder": os.getcwd(), "environment": environment}
    with suppress(OSError):  # the server has ended, so the jobs start by themselves
        print(json.dumps(message), file=server.process.stdin, flush=True)
        if kinds:
            os.environ[f"{variable}_SERVER"] = server.address


def _new_server(*likely_kinds: str) -> _Server | None:
    """Start a process that imports what `likely_kinds` of job need, and later forks the jobs.

    Return None if that fails, or on any system but Linux: macOS's libraries do not survive a fork.
    """
    if sys.platform != "linux":
        return None
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        folder = tempfile.mkdtemp(prefix="rpscore-")  # no other user can reach a socket in it
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        listener.bind(address := os.path.join(folder, "jobs"))
        listener.listen(socket.SOMAXCONN)
        script, descriptor = bundled("workflow", "scripts", "job.py"), listener.fileno()
        process = subprocess.Popen(
            [sys.executable, script, PACKAGE, "serve", str(descriptor), *likely_kinds],
            stdin=subprocess.PIPE,
            text=True,
            pass_fds=[descriptor],
            env=os.environ | _ONE_THREAD_FOR_LIBRARIES,
        )
        atexit.register(process.communicate)  # this closes its input, and waits for it
        return _Server(process, address)
    return None
