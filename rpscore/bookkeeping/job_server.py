"""Starts the process that forks the local jobs, `jobs/server.py`, and ends it with Snakemake."""

import atexit
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress

from rpscore._files import PACKAGE, bundled

# Snakemake sets these for each job, but the libraries read them when the server imports them.
_THREADS_OF_LIBRARIES = "OMP", "OPENBLAS", "MKL", "GOTO", "NUMEXPR"


def start_job_server(variable: str, kinds: list[str]) -> None:
    """Start a server for these kinds of job, whose outline the environment's `variable` names.

    Jobs start by themselves where that fails, and on macOS, whose libraries do not survive a fork.
    """
    if sys.platform != "linux" or not kinds:
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        folder = tempfile.mkdtemp(prefix="rpscore-")  # no other user can reach a socket in it
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        listener.bind(address := os.path.join(folder, "jobs"))
        listener.listen(socket.SOMAXCONN)
        script, descriptor = bundled("workflow", "scripts", "job.py"), listener.fileno()
        server = subprocess.Popen(
            [sys.executable, script, PACKAGE, "serve", str(descriptor), *kinds],
            stdin=subprocess.PIPE,
            pass_fds=[descriptor],
            env=os.environ | {f"{library}_NUM_THREADS": "1" for library in _THREADS_OF_LIBRARIES},
        )
        atexit.register(server.communicate)  # this closes its input, and waits for it
        os.environ[f"{variable}_SERVER"] = address
