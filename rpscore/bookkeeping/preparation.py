"""What happens before Snakemake looks at the rules: planning, and taking hold of the folder."""

import atexit
import gc
import os
import shlex
import sys
from typing import IO, Any

from rpscore._disk import accessing
from rpscore._files import PACKAGE, bundled, fingerprint
from rpscore._platform import unsupported
from rpscore.bookkeeping.flags import only_looks
from rpscore.bookkeeping.job_server import serve_jobs
from rpscore.bookkeeping.job_table import JobTable
from rpscore.bookkeeping.slurm import end_waiting_for_lost_jobs
from rpscore.errors import RpscoreError, StoreError, plain_errors
from rpscore.store.folder import Folder
from snakemake_logger_plugin_rpscore import print_event

_LOCKS: list[IO] = []  # held until the process ends
# A job needs these settings of the user's, even where the scheduler gives it an empty environment.
_INHERITED = "PYTHONPATH", "LD_LIBRARY_PATH", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "MPLCONFIGDIR"


def hold(folder: Folder) -> None:
    """Keep other runs out. Unlike Snakemake's own lock, this one always ends with the process."""
    from rpscore.store.locks import lock

    if not (held := lock(folder.work / "lock", seconds=2)):
        raise StoreError(f"another rpscore run is using {folder.root}. Wait for it, or stop it")
    _LOCKS.append(held)


def prepared_job_table(workflow: Any, config: dict[str, Any]) -> tuple[JobTable, str]:
    """That of Snakemake's `workflow`, and the environment variable that names it to jobs.

    A job on a cluster runs this too, and then reads neither the config nor the plan.
    """
    settings = workflow.config_settings
    of_module = config if config != settings.overwrite_config else None
    variable = f"RPSCORE_PLAN_{fingerprint(repr(of_module))[:8]}"
    with plain_errors():
        if reason := unsupported():
            raise RpscoreError(reason)
        if not workflow.is_main_process:
            return JobTable.named_by(variable), variable
        completion = _completion(workflow, config)
        if workflow.output_settings.dryrun or only_looks(sys.argv[1:]):
            return completion.job_table(), variable
        hold(completion.folder)
        with accessing(completion.folder.root):
            job_table, path = completion.start()
    os.environ[variable] = str(path.absolute())
    if of_module is None:  # or Snakemake itself would parse the files again, in every cluster job
        settings.configfiles = []
    end_waiting_for_lost_jobs()
    if "rpscore" in workflow.output_settings.log_handler_settings:
        print_event({"event": "planned", "job_table": os.environ[variable]})
    is_local = completion.machine.cores and not workflow.deployment_settings.deployment_method
    serve_jobs(variable, job_table.kinds_due if is_local else [])
    atexit.register(gc.freeze)  # or Python would search all its modules for garbage before it exits
    return job_table, variable


def _completion(workflow: Any, config: dict[str, Any]) -> Any:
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
    """List the environment variables that Snakemake must pass on, with the outline's `variable`."""
    return [name for name in (variable, *_INHERITED) if name in os.environ]


def job_command(workflow: Any, variable: str) -> str:
    """The shell command that starts a job. Snakemake's `script:` fails on a space in a path."""
    from snakemake.settings.types import DeploymentMethod

    uses_conda = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
    python = '"$CONDA_PREFIX/bin/python"' if uses_conda else shlex.quote(sys.executable)
    script = bundled("workflow", "scripts", "job.py")
    return f"{python} {shlex.join([str(script), str(PACKAGE), variable])}"
