"""The script that every rule runs. The work of each kind of job is in rpscore/jobs/.

The first argument is the folder of the rpscore that planned the job. The package is loaded from
there, and nothing else is, because a conda environment has the requirements but not rpscore.

A job on Snakemake's own machine is handed to rpscore/jobs/server.py, which has made the imports.
"""

import json
import os
import signal
import socket
import sys
from contextlib import suppress
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location


def exit_code_from_server(arguments: list[str]) -> int | None:
    """Hand the job to the server that has already imported the libraries, and return its exit code.

    Return None if there is no server, or if it does not start the job.
    """
    if not (address := os.environ.get(f"{arguments[0]}_SERVER")):
        return None
    with socket.socket(socket.AF_UNIX) as connection, connection.makefile() as answers:
        try:
            connection.connect(address)
            connection.sendall(f"{json.dumps(arguments)}\n".encode())
            if not answers.readline():
                return None
        except OSError:
            return None
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # the job stops when this process ends
        with suppress(OSError, ValueError):
            return int(answers.readline())
    return 128 + signal.SIGKILL  # the job died without sending an exit code


package, *arguments = sys.argv[1:]
if (code := exit_code_from_server(arguments)) is not None:
    sys.exit(code)
spec = spec_from_file_location("rpscore", f"{package}/__init__.py")
sys.modules["rpscore"] = module_from_spec(spec)
spec.loader.exec_module(sys.modules["rpscore"])
if arguments[0] == "serve":
    import_module("rpscore.jobs.server").main(arguments[1:])
else:
    import_module("rpscore.jobs.entry").main(arguments)
