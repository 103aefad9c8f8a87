"""Stands in for PBS's `qsub` and `qstat`: `python pbs_stand_in.py FOLDER COMMAND ARGUMENT...`.

As in PBS, a job is a copy of its script, and starts elsewhere with an empty environment. FOLDER
holds the jobs. If it has a file `kill`, the next job is killed before it starts, and if it has a
file `forget`, no history of finished jobs is kept.
"""

import json
import os
import subprocess
import sys
from argparse import ArgumentParser
from pathlib import Path

START = 'env -i PBS_O_WORKDIR="$0" ./script > output 2>&1; echo $? > ended; mv ended status'


def qsub(folder, arguments):
    """Imitate PBS's `qsub`: start a copy of the job script in the background, and print its ID."""
    parser = ArgumentParser("qsub")
    parser.add_argument("-l", action="append", default=[])
    for flag in "AjoNq":
        parser.add_argument(f"-{flag}")
    parser.add_argument("script", type=Path)
    script = parser.parse_args(arguments).script.read_text()
    directives = [line.split()[1:] for line in script.splitlines() if line.startswith("#PBS")]
    options = parser.parse_args([word for line in directives for word in line] + arguments)

    (job := folder / f"{os.getpid()}.server").mkdir()
    (job / "options.json").write_text(json.dumps(vars(options), default=str))
    (job / "script").write_text(script)
    (job / "script").chmod(0o700)
    if (folder / "kill").exists():
        (folder / "kill").unlink()
        (job / "status").write_text("271")
    else:
        silent = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        subprocess.Popen(["sh", "-c", START, os.getcwd()], cwd=job, **silent)
    print(job.name)


def qstat(folder, arguments):
    """Imitate PBS's `qstat`: print whether a job is running, or with which status it has ended."""
    *flags, job = arguments
    status = folder / job / "status"
    if not status.exists():
        print(f"{job} snakejob user 00:00:00 R workq")
    elif (folder / "forget").exists():
        sys.exit(f"qstat: Unknown Job Id {job}")
    elif flags == ["-x", "-f"]:
        print(f"Job Id: {job}\n    job_state = F\n    Exit_status = {status.read_text()}")
    else:
        sys.exit(
            f"qstat: {job} Job has finished, use -x or -H to obtain historical job information"
        )


if __name__ == "__main__":
    {"qsub": qsub, "qstat": qstat}[sys.argv[2]](Path(sys.argv[1]), sys.argv[3:])
