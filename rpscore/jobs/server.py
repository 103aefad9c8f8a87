"""A process that imports the libraries once, and forks a copy of itself for each local job.

Importing takes a job a second or two, which is longer than many jobs work. A job is still a process
of its own, so its failure or its memory harms no other. `bookkeeping/job_server.py` starts the
server, and `workflow/scripts/job.py` asks it for a job.
"""

import gc
import json
import logging
import os
import select
import signal
import socket
import sys
import threading
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import NoReturn

from rpscore._signals import stop_signals
from rpscore.jobs import entry

_REAPING_SECONDS = 1  # how often an idle server collects the processes of jobs that have ended


def main(arguments: list[str]) -> None:
    """Run the server that forks a process for each local job, until Snakemake and all jobs end.

    The arguments are the file descriptor of a listening socket, and then the kinds of job whose
    libraries to import at once.
    """
    os.environ["MPLBACKEND"] = entry.BACKEND
    descriptor, *likely_kinds = arguments
    # A signal to stop is for the jobs. The server stays, to wait for them.
    with stop_signals(), socket.socket(fileno=int(descriptor)) as listener:
        for kind in likely_kinds:
            _import_for(kind)
        kinds = _wait_for_the_plan()
        connection = _serve(listener, kinds) if kinds else None
    if connection:
        _run_job(connection)
    with suppress(ChildProcessError):
        while True:
            os.wait()


def _wait_for_the_plan() -> list[str]:
    """Wait for Snakemake to send the kinds of job to run, such as "draw", and return them.

    This process also adopts Snakemake's working folder and environment.
    """
    line = sys.stdin.readline()
    if not line.endswith("\n"):  # Snakemake has ended without planning any job
        return []
    message = json.loads(line)
    os.chdir(message["folder"])
    os.environ.update(message["environment"], MPLBACKEND=entry.BACKEND)
    return message["kinds"]


def _serve(listener: socket.socket, kinds: list[str]) -> socket.socket | None:
    """Fork a process for each job that connects to the socket, until Snakemake ends.

    In a forked process this returns the job's connection, and in the server it finally returns
    None. The libraries for the later `kinds` of job are imported while no job is waiting to start.
    """
    _import_for(kinds.pop(0))
    while True:
        ready, _, _ = select.select([listener, sys.stdin], [], [], 0 if kinds else _REAPING_SECONDS)
        if sys.stdin in ready:  # Snakemake writes no more to this pipe, so it has been closed
            return None
        if ready:
            connection, _ = listener.accept()
            with suppress(OSError):  # without a fork, the job does its work by itself
                if os.fork() == 0:
                    return connection
            connection.close()
        elif kinds:
            _import_for(kinds.pop(0))
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass


@cache  # a server that was started early has already imported what simulating needs
def _import_for(kind: str) -> None:
    """Import and warm up the libraries for one kind of job, so that forked jobs start at once."""
    gc.disable()  # collecting garbage among new modules takes time, and finds little
    with suppress(Exception):  # the job will meet the same error, and report it in its log
        entry.job_function(kind)
        if kind == "simulate":  # numba sets itself up when it loads its first kernel
            import_module("rpscore.jit.cache").compiled(_empty_kernel)()
        elif kind == "draw":  # matplotlib builds its grammar when it meets its first formula
            import_module("matplotlib.backends.backend_pdf")
            import_module("matplotlib.mathtext").MathTextParser("path").parse("$x$")
    gc.freeze()  # so that the jobs' collections neither visit nor copy these objects
    gc.enable()


def _empty_kernel() -> None:
    """Do nothing. Compiling this function makes numba set itself up before any job needs it."""


def _run_job(connection: socket.socket) -> NoReturn:
    """Read a job's arguments from the socket, do its work, send back its exit code, and exit."""
    code = 1
    try:
        os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
        arguments = json.loads(connection.makefile().readline())
        connection.sendall(b"started\n")
        threading.Thread(target=_stop_when_closed, args=[connection], daemon=True).start()
        entry.main(arguments)
        code = 0
    except SystemExit as ending:
        code = ending.code if isinstance(ending.code, int) else 1
    finally:
        with suppress(OSError):
            logging.shutdown()
            sys.stdout.flush()
            sys.stderr.flush()
        with suppress(OSError):
            connection.sendall(b"%d\n" % code)
        os._exit(code)  # the server's own cleaning up is not this process's to do


def _stop_when_closed(connection: socket.socket) -> None:
    """Wait until the connection closes, and then ask this process to stop.

    At the other end is the process that Snakemake started for the job, so the two end together.
    """
    with suppress(OSError):
        connection.recv(1)
    os.kill(os.getpid(), signal.SIGTERM)
