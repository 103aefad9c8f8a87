"""`rpscore run`. The config is planned only once, inside Snakemake."""

import os
import sys
import time

from rpscore._amounts import time_text
from rpscore._disk import exists, read_bytes
from rpscore.commands.running import environment_for, run_workflow, snakemake_command
from rpscore.config.locating import config_path
from rpscore.errors import SimulationError

_AFTER_A_FAILURE = "All that was finished is kept. Mend the cause and run the same command again"
_AFTER_CTRL_C = "Stopped. Finished runs and checkpoints are kept: run the same command to resume."


def exec_snakemake(config: str, cores: str | None, profile: str | None, flags: list[str]) -> None:
    """Replace this process by Snakemake running the config, so that Snakemake's output is shown."""
    command = [*snakemake_command(cores, profile), *flags]
    os.execve(sys.executable, command, environment_for(config_path(config)))


def run_with_progress_bar(
    config: str, cores: str | None, profile: str | None, flags: list[str]
) -> None:
    """Run a config through the workflow with a progress bar, and then print the main results."""
    began, command = time.monotonic(), [*snakemake_command(cores, profile), *flags]
    try:
        job_table = run_workflow(command, config_path(config), shown=True, announce=True)
    except KeyboardInterrupt:
        print(_AFTER_CTRL_C, file=sys.stderr)
        raise SystemExit(130) from None
    except SimulationError as error:
        raise SimulationError(f"{error}\n{_AFTER_A_FAILURE}; --verbose shows more.") from None
    if job_table and exists(job_table.folder.report):  # unless flags have asked for only a part
        print(read_bytes(job_table.folder.headlines).decode(), end="")
        print(f"A methods section for your paper is in {job_table.folder.methods}")
        print(f"Done in {time_text(time.monotonic() - began)}. Open {job_table.folder.report}")
