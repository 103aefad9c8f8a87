"""Plans the config and locks the results folder, before Snakemake looks at the rules."""

import atexit
import gc
import os
import shlex
import sys
import warnings
from pathlib import Path
from typing import IO, Any, NamedTuple

from rpscore._disk import accessing, exists
from rpscore._files import PACKAGE, bundled, fingerprint
from rpscore._platform import unsupported
from rpscore.bookkeeping.flags import runs_no_jobs
from rpscore.bookkeeping.job_server import serve_jobs
from rpscore.bookkeeping.job_table import JobTable
from rpscore.bookkeeping.slurm import end_waiting_for_lost_jobs
from rpscore.errors import RpscoreError, StoreError, plain_errors
from rpscore.store.folder import Folder
from snakemake_logger_plugin_rpscore import print_event

_LOCKS: list[IO] = []  # held until the process ends
# A job needs these settings of the user's, even where the scheduler gives it an empty environment.
_INHERITED_VARIABLES = (
    "PYTHONPATH",
    "LD_LIBRARY_PATH",
    "NUMBA_CACHE_DIR",
    "XDG_CACHE_HOME",
    "MPLCONFIGDIR",
)


class _Running(NamedTuple):
    """What is needed to plan a running workflow again, after one of its rounds."""

    config: dict[str, Any]
    source: str
    machine: Any
    is_watched: bool  # `rpscore run` shows its progress


_RUNNING: dict[str, _Running] = {}  # by the environment variable of the workflow's job table


def lock_results_folder(folder: Folder) -> None:
    """Lock a results folder against other rpscore commands, for as long as this process lives.

    Unlike Snakemake's own lock, this one is released even if the process is killed.
    """
    from rpscore.store.locks import lock

    if not (lock_file := lock(folder.work / "lock", seconds=2)):
        raise StoreError(f"another rpscore run is using {folder.root}. Wait for it, or stop it")
    _LOCKS.append(lock_file)


def prepared_job_table(workflow: Any, config: dict[str, Any]) -> tuple[JobTable, str]:
    """Plan the jobs of Snakemake's `workflow`, and prepare the results folder if they will run.

    Return the job table, and the name of the environment variable that gives jobs its path. A job
    on a cluster runs this too, and then only reads that table. `config` differs from the workflow's
    own if another Snakefile uses rpscore as a module.
    """
    settings = workflow.config_settings
    module_config = config if config != settings.overwrite_config else None
    variable = f"RPSCORE_PLAN_{fingerprint(repr(module_config))[:8]}"
    with plain_errors():
        if reason := unsupported():
            raise RpscoreError(reason)
        if not workflow.is_main_process:
            return JobTable.from_environment(variable), variable
        completion = _completion(workflow, config)
        if workflow.output_settings.dryrun or runs_no_jobs(sys.argv[1:]):
            return completion.job_table(is_for_looking=True), variable
        lock_results_folder(completion.folder)
        with accessing(completion.folder.root):
            job_table, path = completion.start()
    os.environ[variable] = str(path.absolute())
    is_watched = "rpscore" in workflow.output_settings.log_handler_settings
    plan = completion.plan
    _RUNNING[variable] = _Running(plan.config, plan.source, completion.machine, is_watched)
    # or Snakemake itself would parse the files again, in every cluster job
    if module_config is None:
        settings.configfiles = []
    end_waiting_for_lost_jobs()
    if is_watched:
        print_event({"event": "planned", "job_table": os.environ[variable]})
    is_local = completion.machine.cores and not workflow.deployment_settings.deployment_method
    serve_jobs(variable, job_table.kinds_due if is_local else [])
    atexit.register(gc.freeze)  # or Python would search all its modules for garbage before it exits
    return job_table, variable


def next_round_of(job_table: JobTable, variable: str, kind: str, name: str) -> str | None:
    """Return the name of the round that a step must wait for, or None once its task is known.

    If that round has been decided meanwhile, the config is planned again, and the job table gains
    the jobs that the round has added.
    """
    from snakemake.exceptions import WorkflowError

    rounds = job_table.steps[kind][name].after.get("round")
    if rounds and variable in _RUNNING and exists(job_table.folder.stamp("round", rounds[0])):
        from rpscore.bookkeeping.completion import Completion
        from rpscore.sweep.plan import Plan

        running, path = _RUNNING[variable], Path(os.environ[variable])
        try:
            with accessing(job_table.folder.root), warnings.catch_warnings(action="ignore"):
                Completion(Plan(running.config, running.source), running.machine).go_on(
                    job_table, path
                )
        except RpscoreError as error:
            print(f"rpscore: error: {error}", file=sys.stderr)
            raise WorkflowError("the next round cannot be planned") from None
        if running.is_watched:
            print_event({"event": "planned", "job_table": str(path)})
    return next(iter(job_table.steps[kind][name].after.get("round", ())), None)


def _completion(workflow: Any, config: dict[str, Any]) -> Any:
    """Plan the config of Snakemake's `workflow`, and compare it with the results on disk."""
    from rpscore.bookkeeping.completion import Completion
    from rpscore.bookkeeping.resources import machine_of
    from rpscore.bookkeeping.room import warn_of_limits
    from rpscore.config.locating import chosen_config
    from rpscore.sweep.plan import Plan

    settings, machine = workflow.config_settings, machine_of(workflow)
    files, overrides = settings.configfiles, settings.config or {}
    with accessing("a file"):
        chosen = chosen_config(config, settings.overwrite_config, files, overrides)
        plan = Plan(chosen.content, chosen.source)
        if machine.cores:
            warn_of_limits(plan)
        return Completion(plan, machine)


def variables_for_jobs(variable: str) -> list[str]:
    """List the environment variables that Snakemake must pass on to the jobs.

    `variable` is the one that holds the path of the job table.
    """
    return [name for name in (variable, *_INHERITED_VARIABLES) if name in os.environ]


def job_command(workflow: Any, variable: str) -> str:
    """Return the shell command that starts a job, to which a rule adds the job's kind and name.

    Rules use it because Snakemake's `script:` fails on a space in a path. `variable` is the
    environment variable that holds the path of the job table.
    """
    from snakemake.settings.types import DeploymentMethod

    uses_conda = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
    python = '"$CONDA_PREFIX/bin/python"' if uses_conda else shlex.quote(sys.executable)
    script = bundled("workflow", "scripts", "job.py")
    return f"{python} {shlex.join([str(script), str(PACKAGE), variable])}"
