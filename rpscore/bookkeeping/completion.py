"""Which steps are done, judged from content and not from the times of files.

Each step's declared output is an empty stamp. Runs are not declared, because Snakemake deletes the
outputs of a job that it reruns or that fails. Before Snakemake looks, the stamps of steps that are
due are taken away; a command that only looks gives those steps other names instead.
"""

import time
from contextlib import suppress
from functools import cached_property
from operator import mul
from pathlib import Path

from rpscore import _as_data
from rpscore._amounts import counted
from rpscore._disk import exists, listing, status
from rpscore._files import fingerprint, source_fingerprint
from rpscore.bookkeeping.job_table import JobTable, Step
from rpscore.bookkeeping.manifests import Manifests
from rpscore.bookkeeping.schedule import Machine, Schedule, fastest_schedule
from rpscore.bookkeeping.tasks import READS, Planned, step_name, steps_of
from rpscore.measurements.user_functions import UserFunction
from rpscore.models.cost import Cost
from rpscore.runner.continuing import share_done
from rpscore.store.atomic import ASIDE, remove, replacing
from rpscore.store.finished_runs import FinishedRuns
from rpscore.sweep.cost import simulating_cost
from rpscore.sweep.plan import Plan

_DAY = 86400
_KEPT_FOR_QUEUED_JOBS = 30 * _DAY


def _leftovers(folder: Path, pattern: str) -> list[Path]:
    """Find litter. Folders that cannot be listed are passed over, since some may not be ours."""
    with suppress(OSError):
        return list(folder.glob(pattern))
    return []


class Completion:
    """Sets a plan's steps beside what its folder holds."""

    def __init__(self, plan: Plan, machine: Machine | None = None) -> None:
        self.plan, self.folder, self._manifests = plan, plan.folder, Manifests(plan.folder)
        self.machine, self._finished_runs = machine or Machine(), FinishedRuns(plan.folder)
        self.stored = {identity for identity in plan.runs if identity in self._finished_runs}
        steps = steps_of(plan, self.machine, self.stored)
        self.steps = {(step.kind, step.name): step for step in steps}

    def _output(self, kind: str, name: str) -> Path:
        return self.folder.measured(name) if kind == "measure" else self.folder.stamp(kind, name)

    @cached_property
    def due(self) -> set[tuple[str, str]]:
        """The (kind, name) of each step that is not done."""

        def is_done(step: Planned) -> bool:
            if step.kind == "simulate":
                return all(run.batch.identity in self.stored for run in step.task.job.runs)
            if step.kind == "measure":
                return _as_data.is_whole(self._output(step.kind, step.name))
            has_stamp = exists(self._output(step.kind, step.name))
            return has_stamp and self._manifests.holds(step.kind, step.name, step.fingerprint)

        return {key for key, step in self.steps.items() if not is_done(step)}

    def cost_left(self, step: Planned) -> Cost:
        """Return a step's cost without what its checkpoints, or shorter runs, have done already."""
        if step.kind != "simulate":
            return step.cost
        batch_groups = step.task.job.batch_groups
        seconds = [simulating_cost(batch_group).seconds for batch_group in batch_groups]
        shares_done = [share_done(batch_group, self._finished_runs) for batch_group in batch_groups]
        return step.cost.times(1 - sum(map(mul, seconds, shares_done)) / sum(seconds))

    @cached_property
    def schedule(self) -> Schedule:
        """The threads and the order of the steps that are due."""
        due = {key: step for key, step in self.steps.items() if key in self.due}
        after = {
            key: [(kind, name) for kind, name in step.awaited if (kind, name) in due]
            for key, step in due.items()
        }
        costs = {key: self.cost_left(step) for key, step in due.items()}
        return fastest_schedule(costs, after, self.machine)

    def _task_file(self, step: Planned) -> str:
        """Whoever plans the same task, with the same code, gives it the same name."""
        of_step = (
            []
            if step.kind in ("simulate", "measure")
            else [step.kind, step.after, self.plan.source]
        )
        return f"{fingerprint([step.fingerprint, of_step, source_fingerprint('')])}.task"

    def job_table(self) -> JobTable:
        """A step that is due, but whose output is still there, gets a name that has none."""

        def name_of(kind: str, name: str) -> str:
            is_outdated = (kind, name) in self.due and exists(self._output(kind, name))
            return f"{name}_again" if is_outdated else name

        steps: dict[str, dict[str, Step]] = {kind: {} for kind in ("simulate", *READS)}
        for key, step in self.steps.items():
            threads = self.schedule.bookings[key].threads if key in self.due else 1
            steps[step.kind][name_of(*key)] = Step(
                task=self._task_file(step),
                title=step.title,
                seconds=step.cost.wall_seconds(threads),
                memory=self.machine.bytes_to_book(step.cost.memory_with(threads)),
                threads=threads,
                priority=round(10 * self.schedule.priorities.get(key, 0)),
                after=[name_of(READS[step.kind], name) for name in step.after],
                is_due=key in self.due,
            )
        points, runs = self.plan.points, len(self.plan.runs)
        asked = (own for sweep in self.plan.sweeps.values() for own in sweep.measure)
        return JobTable(
            root=str(self.folder.root),
            steps=steps,
            tables={name: name_of("reduce", step_name(name)) for name in self.plan.sweeps},
            code={
                own.digest: [own.path, own.content.hex()]
                for own in asked
                if isinstance(own, UserFunction)
            },
            max_job_seconds=self.plan.keys.max_job_seconds,
            size=f"{counted(points, 'point')} in {counted(runs, 'run')}",
            side_tables={
                name: [measured.name for measured in sweep.measurements if measured.side_table]
                for name, sweep in self.plan.sweeps.items()
            },
        )

    def start(self) -> tuple[JobTable, Path]:
        """Make the folder ready for a run. Returns the outline, and the file that has it."""
        for kind, name in self.due:
            remove(self._output(kind, name))
            self._manifests.remove_changed(kind, name)  # or as targets they would count as done
        self._withdraw_stale()
        self._tidy()
        for step in self.steps.values():
            if not _as_data.is_whole(path := self.folder.tasks / self._task_file(step)):
                with replacing(path) as aside:
                    aside.write_bytes(_as_data.dumps(step.task))
        job_table = self.job_table()
        path = self.folder.tasks / f"{fingerprint(job_table.text())}.json"
        with replacing(path) as aside:  # always, since it may say what code to run
            aside.write_text(job_table.text())
        return job_table, path

    def _withdraw_stale(self) -> None:
        """Delete outdated tables and figures, so that a failure cannot leave them on show."""
        for kind in ("reduce", "draw", "paper", "score", "report"):
            for path in listing(self.folder.work / kind, "[!.]*.json"):
                manifest = self._manifests.read(kind, path.stem)
                step = self.steps.get((kind, path.stem))
                if (
                    manifest.fingerprint != step.fingerprint
                    if step
                    else manifest.source == self.plan.source
                ):
                    self._manifests.remove_files(manifest.files)
                    remove(self.folder.stamp(kind, path.stem))
                    remove(path)

    def _tidy(self) -> None:
        """Take away what earlier runs left: their progress, files half written, and old tasks."""
        folder, needed = self.folder, set(map(self._task_file, self.steps.values()))
        for path in (
            *listing(folder.progress),
            *listing(folder.work / "simulate", "*.part"),
            *_leftovers(folder.work, "*/*.pickle"),
        ):
            remove(path)
        abandoned = [
            *_leftovers(folder.root, f"{ASIDE}*"),
            *_leftovers(folder.root, f"*/{ASIDE}*"),
            *_leftovers(folder.root, f"*/*/{ASIDE}*"),
        ]
        unused = [path for path in listing(folder.tasks, "[!.]*") if path.name not in needed]
        for paths, age in ((abandoned, _DAY), (unused, _KEPT_FOR_QUEUED_JOBS)):
            for path in paths:
                if (found := status(path)) and time.time() - found.st_mtime > age:
                    remove(path)
