"""`rpscore run`."""

import os
import sys
import time
import warnings

from rpscore._disk import exists
from rpscore.bookkeeping.completion import Completion
from rpscore.commands.amounts import time_text
from rpscore.commands.plan_table import warn_of_limits
from rpscore.commands.running import environment_for, run_workflow, snakemake_command
from rpscore.config.locating import config_path
from rpscore.errors import SimulationError, warnings_noted
from rpscore.sweep.plan import Plan

_AFTER_A_FAILURE = "All that was finished is kept. Mend the cause and run the same command again"
_AFTER_CTRL_C = "Stopped. Finished runs and checkpoints are kept: the same command goes on."


def _planned(config: str, profile: str | None) -> Plan:
    plan = Plan.of_file(config)
    if profile in (None, "local"):
        warn_of_limits(plan)
    return plan


def hand_over(config: str, cores: str | None, profile: str | None, flags: list[str]) -> None:
    """Become Snakemake, once the config has been checked."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "sweep |start: |graph: ")  # the workflow gives them
        _planned(config, profile)
    command = [*snakemake_command(cores, profile), *flags]
    os.execve(sys.executable, command, environment_for(config_path(config)))


def run_calmly(config: str, cores: str | None, profile: str | None, flags: list[str]) -> None:
    """Show the progress, and then the headlines."""
    began = time.monotonic()
    try:
        with warnings_noted() as warned:
            plan = _planned(config, profile)
        outline, sweeps, has_claims = Completion(plan).outline(), [*plan.sweeps], plan.has_claims
        print(
            f"{plan.points:,} point{'s' * (plan.points > 1)} in {len(plan.runs):,} runs", flush=True
        )
        del plan  # Snakemake has its own
        command = [*snakemake_command(cores, profile), *flags]
        run_workflow(command, config_path(config), outline, shown=True, warned=warned)
    except KeyboardInterrupt:
        print(_AFTER_CTRL_C, file=sys.stderr)
        raise SystemExit(130) from None
    except SimulationError as error:
        raise SimulationError(f"{error}\n{_AFTER_A_FAILURE}; --verbose shows more.") from None
    if not exists(outline.folder.report):  # flags have asked for only a part
        return
    from rpscore.commands.headlines import headlines
    from rpscore.tables.results import Results

    for line in headlines(Results(outline.root), sweeps, has_claims):
        print(line)
    print(f"Done in {time_text(time.monotonic() - began)}. Open {outline.folder.report}")
