"""The Snakefile's view of a plan: its paths, each job's inputs and resources, and the hold on the results folder."""

import math
import os
import pickle
import re
import shlex
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from filelock import FileLock, Timeout

from rpscore._files import bundled
from rpscore.errors import ConfigError, RpscoreError, StoreError
from rpscore.jobs.ledger import WHOLE, Ledger
from rpscore.jobs.settings import chosen_config
from rpscore.store.atomic import replacing, writing
from rpscore.store.folder import Folder
from rpscore.sweep.cost import DRAW_BYTES, DRAW_SECONDS
from rpscore.sweep.plan import Plan
from rpscore.sweep.schema import ConfigKeys, validated

_SLOWER = 4  # a node may be this much slower than the cost model's
_LOCKS: list[FileLock] = []  # held until the process ends


@contextmanager
def plain_errors() -> Iterator[None]:
    """Warnings as one line each. An error that the user can mend ends the process: with 2 for a config, else 1."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"rpscore: warning: {message}", file=sys.stderr)
            yield
    except RpscoreError as error:
        print(f"rpscore: error: {error}", file=sys.stderr)
        raise SystemExit(2 if isinstance(error, ConfigError) else 1) from None


def hold(folder: Folder) -> None:
    """Unlike Snakemake's own lock, this one ends with the process, however that ends."""
    with writing(folder.root):
        folder.work.mkdir(parents=True, exist_ok=True)
        _LOCKS.append(FileLock(folder.work / "lock", thread_local=False))
        try:
            with suppress(NotImplementedError):  # a file system without locks
                _LOCKS[-1].acquire(timeout=2)
        except Timeout:
            raise StoreError(f"another rpscore run is using {folder.root}. Wait for it, or stop it") from None


class Session:
    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        settings = workflow.config_settings
        with plain_errors():
            chosen, source = chosen_config(
                config, settings.overwrite_config, settings.configfiles, settings.config or {}
            )
            if workflow.is_main_process:
                self.plan = Plan(chosen, source)
            else:  # a cluster job follows the plan that it was submitted from, even if the config has been edited
                results = {key: value for key, value in chosen.items() if key.lower() == "results"}
                folder = Folder(validated(ConfigKeys, results | {"sweeps": {"any": {"time": 0}}}).results)
                self.plan = pickle.loads(folder.plan.read_bytes())
            self.folder, self.ledger = self.plan.folder, Ledger(self.plan)
            if workflow.is_main_process:
                self._prepare(workflow.output_settings.dryrun)
        self.sweeps = list(self.plan.sweeps)
        self.sweep_pattern = "|".join(map(re.escape, self.sweeps))

    def _prepare(self, dry_run: bool) -> None:
        folder = self.folder
        if dry_run:
            with suppress(StoreError):
                if folder.root.is_dir():
                    hold(folder)
                    self.ledger.reconcile()
            return
        hold(folder)
        with writing(folder.root):
            self.ledger.reconcile()
        with replacing(folder.plan) as aside:
            aside.write_bytes(pickle.dumps(self.plan))

    def command(self, script: str) -> str:
        """Snakemake's `script:` does not quote the interpreter's path, so it fails where that has a space."""
        path = bundled("workflow", "scripts", f"{script}.py")
        return shlex.join([sys.executable, str(path), os.path.join(".", self.folder.plan)])

    def stamps(self, step: str, names: Iterable[str] = (WHOLE,)) -> list[str]:
        return [str(self.folder.stamp(step, name)) for name in names]

    def log(self, name: str) -> str:
        return str(self.folder.log(name))

    def targets(self) -> list[str]:
        later = [str(self.folder.stamp(*step)) for step in self.ledger.fingerprints]
        return [*self.stamps("simulate", self.plan.jobs), *later, str(self.folder.report)]

    def simulated(self, wildcards: Any) -> list[str]:
        return self.stamps("simulate", [self.plan.summaries[wildcards.summary].name])

    def measured(self, wildcards: Any) -> list[str]:
        return [str(self.folder.summary(job.summary)) for job in self.plan.jobs_of(wildcards.sweep)]

    def reduced(self, wildcards: Any) -> list[str]:
        return self.stamps("reduce", self.plan.albums[wildcards.sweep])

    def threads(self, wildcards: Any) -> int:
        return self.plan.jobs[wildcards.job].threads

    def priority(self, wildcards: Any) -> int:
        """Long jobs go first, so that none is left to run alone at the end."""
        return 1 + round(self._needs("simulate", wildcards)[0])

    def message(self, wildcards: Any) -> str:
        runs = self.plan.jobs[wildcards.job].runs
        return runs[0].title + (f", and {len(runs) - 1} more" if len(runs) > 1 else "")

    def _needs(self, step: str, wildcards: Any) -> tuple[float, float]:
        if step in ("simulate", "measure"):
            job = self.plan.jobs[wildcards.job] if step == "simulate" else self.plan.summaries[wildcards.summary]
            return job.seconds(step), job.memory(step)
        jobs = self.plan.jobs_of(wildcards.sweep) if step == "reduce" else list(self.plan.jobs.values())
        runs = [run for job in jobs for run in job.runs]
        largest = max(run.cost.measure_bytes for run in runs)
        return 20 * DRAW_SECONDS + 0.01 * len(runs), DRAW_BYTES + largest + 3e4 * len(runs)

    def mem_mb(self, step: str) -> Callable[..., int]:
        """With a margin, and doubled at each retry, as is `runtime`."""
        return lambda wildcards, attempt: math.ceil(400 + 1.5e-6 * self._needs(step, wildcards)[1]) * 2 ** (attempt - 1)

    def runtime(self, step: str) -> Callable[..., int]:
        """In minutes."""
        return lambda wildcards, attempt: (
            math.ceil(3 + _SLOWER * self._needs(step, wildcards)[0] / 60) * 2 ** (attempt - 1)
        )
