"""What happens before Snakemake looks at the rules: planning, and taking hold of the folder."""

import os
import shlex
import sys
from typing import IO, Any

from rpscore._disk import accessing
from rpscore._files import bundled, fingerprint
from rpscore._platform import unsupported
from rpscore.bookkeeping.outline import Outline
from rpscore.bookkeeping.slurm import end_waiting_for_lost_jobs
from rpscore.errors import RpscoreError, StoreError, plain_errors
from rpscore.store.folder import Folder

_LOCKS: list[IO] = []  # held until the process ends
_LOOKING = """--dry-run --dryrun -n --summary -S --detailed-summary -D --dag --rulegraph --filegraph
--d3dag --lint --report --reporter --list --list-rules -l --list-target-rules --lt --list-changes
--list-input-changes --li --list-params-changes --lp --list-untracked --lu --list-conda-envs
--print-compilation --containerize --export-cwl --archive --unlock --help -h --version -v""".split()  # noqa: SIM905


def only_looks(flags: list[str]) -> bool:
    """Whether Snakemake runs no job with these flags."""
    joined = (own for own in flags if own[:1] == "-" and own[1:].isalpha())  # as in -np
    return any(own.split("=")[0] in _LOOKING for own in flags) or any("n" in own for own in joined)


def hold(folder: Folder) -> None:
    """Keep other runs out. Unlike Snakemake's own lock, this one always ends with the process."""
    from rpscore.store.locks import lock

    if not (held := lock(folder.work / "lock", seconds=2)):
        raise StoreError(f"another rpscore run is using {folder.root}. Wait for it, or stop it")
    _LOCKS.append(held)


def prepared_outline(workflow: Any, config: dict[str, Any]) -> tuple[Outline, str]:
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
            return Outline.named_by(variable), variable
        completion = _completion(settings, config)
        if workflow.output_settings.dryrun or only_looks(sys.argv[1:]):
            return completion.outline(), variable
        hold(completion.folder)
        with accessing(completion.folder.root):
            outline, path = completion.start()
    os.environ[variable] = str(path.absolute())
    if of_module is None:  # or Snakemake itself would parse the files again, in every cluster job
        settings.configfiles = []
    end_waiting_for_lost_jobs()
    return outline, variable


def _completion(settings: Any, config: dict[str, Any]) -> Any:
    from rpscore.bookkeeping.completion import Completion
    from rpscore.config.locating import chosen_config
    from rpscore.sweep.plan import Plan

    files, overrides = settings.configfiles, settings.config or {}
    chosen = chosen_config(config, settings.overwrite_config, files, overrides)
    return Completion(Plan(chosen.content, chosen.source))


def job_command(variable: str) -> str:
    """Starts workflow/scripts/job.py. Snakemake's `script:` fails on a space in a path."""
    return shlex.join([sys.executable, str(bundled("workflow", "scripts", "job.py")), variable])
