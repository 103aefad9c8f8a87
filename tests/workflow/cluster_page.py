"""Runs the commands of docs/how_to/cluster.md as they are written."""

import os
import re
import shlex
import sys

from tests.running import ROOT, call, write_config

SWEEP = {"L": 10, "D": 1e-3, "time": 5, "replicas": 4, "measure": "vacancy_density"}


def commands_under(heading):
    """Return the first block of shell commands under this heading of docs/how_to/cluster.md."""
    section = (ROOT / "docs/how_to/cluster.md").read_text().split(f"# {heading}\n")[1]
    return re.search(r"(?ms)^```bash\n(.*?)^```", section)[1]


def follow(heading, folder, flags, environment=os.environ):
    """Run the commands under a heading of that page in `folder`, and return their output.

    To save time, the command `rpscore` gets the further `flags`, and `pip` does nothing.
    """
    write_config(folder, {"s": SWEEP}, "my.yaml")
    (programs := folder / ".venv/bin").mkdir(parents=True)
    rpscore = f'exec {shlex.quote(sys.executable)} -m rpscore "$@" {shlex.join(flags)}'
    for name, script in {"rpscore": rpscore, "pip": "true"}.items():
        (programs / name).write_text(f"#!/bin/sh\n{script}\n")
        (programs / name).chmod(0o700)
    (programs / "activate").write_text(f"export PATH='{programs}':$PATH PYTHONPATH='{ROOT}'")
    script = f"source .venv/bin/activate\n{commands_under(heading)}"
    return call(["bash", "-e", "-c", script], folder, env=environment)
