"""Finds out which steps are done, from the content of files and not from their times.

The output that a step declares to Snakemake is an empty file, its stamp. Runs are not declared,
because Snakemake deletes the outputs of a job that it reruns or that fails. Before Snakemake looks,
the stamps of the steps that are due are deleted. A command that must change nothing, such as a dry
run, gives those steps other names instead.
"""

import time
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from rpscore import _as_data
from rpscore._amounts import counted
from rpscore._disk import exists, listing, status
from rpscore._files import fingerprint, source_fingerprint
from rpscore.bookkeeping.job_table import KINDS, JobEntry, JobTable
from rpscore.bookkeeping.manifests import Manifests
from rpscore.bookkeeping.schedule import JobSchedule, Machine, fastest_schedule
from rpscore.bookkeeping.steps import step_name, steps_of
from rpscore.bookkeeping.tasks import Planned
from rpscore.measurements.user_functions import UserFunction
from rpscore.models.cost import Cost
from rpscore.runner.continuing import share_done, split_at_saved_states
from rpscore.store.atomic import TEMPORARY_PREFIX, remove, replacing
from rpscore.store.finished_runs import FinishedRuns
from rpscore.sweep.cost import simulating_cost
from rpscore.sweep.plan import Plan

_DAY = 86400  # seconds
_TASK_LIFETIME = 30 * _DAY  # a job in a cluster's queue may still need an old task file


def _leftovers(folder: Path, pattern: str) -> list[Path]:
    """List leftover files that match a pattern, for cleaning up.

    Folders that cannot be listed are passed over, since some may not be ours.
    """
    with suppress(OSError):
        return list(folder.glob(pattern))
    return []


class Completion:
    """Compares the steps that a plan needs with what its results folder already holds."""

    def __init__(self, plan: Plan, machine: Machine | None = None) -> None:
        """Find which of the plan's runs are stored, and list its steps for this machine."""
        self.plan, self.folder, self._manifests = plan, plan.folder, Manifests(plan.folder)
        self.machine, self._finished_runs = machine or Machine(), FinishedRuns(plan.folder)
        self.stored = {identity for identity in plan.runs if identity in self._finished_runs}
        steps = steps_of(plan, self.machine, self.stored)
        self.steps = {(step.kind, step.name): step for step in steps}

    def _output(self, kind: str, name: str) -> Path:
        """Return the file that tells Snakemake that a step is done: samples or an empty stamp."""
        return self.folder.measured(name) if kind == "measure" else self.folder.stamp(kind, name)

    @cached_property
    def undecided(self) -> set[tuple[str, str]]:
        """The (kind, name) of each step whose task depends on what a coming round will decide."""
        found: set[tuple[str, str]] = set()
        for key, step in self.steps.items():
            if step.after.get("round") or not found.isdisjoint(step.awaited):
                found.add(key)
        return found

    @cached_property
    def due(self) -> set[tuple[str, str]]:
        """The (kind, name) of each step whose results are missing or outdated."""

        def is_done(key: tuple[str, str], step: Planned) -> bool:
            """Whether a step's results are on disk, intact, and made from the current inputs."""
            if step.kind == "simulate":
                return all(run.batch.identity in self.stored for run in step.task.job.runs)
            if key in self.undecided or step.kind == "round":
                return False
            if step.kind == "measure":
                return _as_data.is_whole(self._output(step.kind, step.name))
            has_stamp = exists(self._output(step.kind, step.name))
            return has_stamp and self._manifests.is_up_to_date(
                step.kind, step.name, step.fingerprint
            )

        return {key for key, step in self.steps.items() if not is_done(key, step)}

    def cost_left(self, step: Planned) -> Cost:
        """Return a step's cost without what its checkpoints, or shorter runs, have done already."""
        if step.kind != "simulate":
            return step.cost
        batch_groups, finished_runs = step.task.job.batch_groups, self._finished_runs
        seconds_left = sum(
            simulating_cost(part).seconds * (1 - share_done(part, finished_runs))
            for part in split_at_saved_states(batch_groups, finished_runs)
        )
        seconds = sum(simulating_cost(batch_group).seconds for batch_group in batch_groups)
        return step.cost.times(seconds_left / seconds)

    @cached_property
    def schedule(self) -> JobSchedule:
        """The threads and the order of the jobs that must still run."""
        due = {key: step for key, step in self.steps.items() if key in self.due}
        after = {
            key: [(kind, name) for kind, name in step.awaited if (kind, name) in due]
            for key, step in due.items()
        }
        costs = {key: self.cost_left(step) for key, step in due.items()}
        return fastest_schedule(costs, after, self.machine)

    def _task_file(self, step: Planned) -> str:
        """Return the name of the file with a step's instructions.

        The name is a hash of the task and of rpscore's code, so equal tasks share one file.
        """
        extra_inputs = (
            []
            if step.kind in ("simulate", "measure")
            else [step.kind, step.after, self.plan.source]
        )
        return f"{fingerprint([step.fingerprint, extra_inputs, source_fingerprint('')])}.task"

    def job_table(self, is_for_looking: bool = False) -> JobTable:
        """Summarise each step for Snakemake: its resources, inputs and whether it must run.

        `is_for_looking` says that the outputs of the steps that are due will not be deleted.
        """

        def name_of(kind: str, name: str) -> str:
            """Return a step's name, with a suffix if it must run although its old output exists.

            Snakemake finds no output under the new name, so even a dry run lists the step.
            """
            is_outdated = (
                is_for_looking and (kind, name) in self.due and exists(self._output(kind, name))
            )
            return f"{name}_again" if is_outdated else name

        steps: dict[str, dict[str, JobEntry]] = {kind: {} for kind in KINDS}
        for key, step in self.steps.items():
            threads = self.schedule.reservations[key].threads if key in self.due else 1
            steps[step.kind][name_of(*key)] = JobEntry(
                task="" if key in self.undecided else self._task_file(step),
                title=step.title,
                seconds=step.cost.wall_seconds(threads),
                memory=self.machine.bytes_to_reserve(step.cost.memory_with(threads)),
                threads=threads,
                priority=round(10 * self.schedule.priorities.get(key, 0)),
                after={
                    kind: [name_of(kind, name) for name in names]
                    for kind, names in step.after.items()
                },
                is_due=key in self.due,
            )
        points, runs = self.plan.points, len(self.plan.runs)
        asked = (entry for sweep in self.plan.sweeps.values() for entry in sweep.measure)
        return JobTable(
            root=str(self.folder.root),
            steps=steps,
            tables={name: name_of("reduce", step_name(name)) for name in self.plan.sweeps},
            code={
                function.digest: [function.path, function.content.hex()]
                for function in asked
                if isinstance(function, UserFunction)
            },
            max_job_seconds=self.plan.keys.max_job_seconds,
            size=f"{counted(points, 'point')} in {counted(runs, 'run')}",
            side_tables={
                name: [measured.name for measured in sweep.measurements if measured.side_table]
                for name, sweep in self.plan.sweeps.items()
            },
            analyses={name: name_of("analyse", step_name(name)) for name in self.plan.analyses},
        )

    def start(self) -> tuple[JobTable, Path]:
        """Prepare the results folder for Snakemake: delete outdated results, and write the tasks.

        Return the job table, and the path of the file from which the jobs read it.
        """
        self._prepare(self.steps)
        self._delete_outdated()
        self._delete_leftovers()
        job_table = self.job_table()
        path = self.folder.tasks / f"{fingerprint(job_table.text())}.json"
        with replacing(path) as temporary:  # always rewritten, since it may hold code to run
            temporary.write_text(job_table.text())
        return job_table, path

    def go_on(self, job_table: JobTable, path: Path) -> None:
        """Bring the job table of a running workflow, and its file, up to the latest rounds.

        The steps that waited for a round are replaced, and those that they newly need are added.
        All others stay as they are, since Snakemake may have started them.
        """
        known = {
            (kind, name): entry for kind in KINDS for name, entry in job_table.steps[kind].items()
        }
        changed = {key for key, entry in known.items() if not entry.task}
        waiting = list(changed)
        while waiting:
            new = set(self.steps[waiting.pop()].awaited) - changed - set(known)
            changed |= new
            waiting += new
        self._prepare(changed)
        latest = self.job_table()
        for kind, name in changed:
            job_table.steps[kind][name] = latest.steps[kind][name]
        with replacing(path) as temporary:
            temporary.write_text(job_table.text())

    def _prepare(self, keys: Collection[tuple[str, str]]) -> None:
        """Write the tasks of these steps, and delete the stamps of those that are due."""
        for kind, name in self.due.intersection(keys):
            remove(self._output(kind, name))
            self._manifests.remove_changed(kind, name)  # or Snakemake would accept them as targets
        for step in (self.steps[key] for key in keys if key not in self.undecided):
            if not _as_data.is_whole(path := self.folder.tasks / self._task_file(step)):
                task = step.task() if callable(step.task) else step.task
                with replacing(path) as temporary:
                    temporary.write_bytes(_as_data.dumps(task))

    def _delete_outdated(self) -> None:
        """Delete outdated tables and figures, so that a failure cannot leave them on show.

        Results are outdated if their inputs have changed, or if this config made them and no longer
        asks for them.
        """
        for kind in ("reduce", "analyse", "draw", "paper", "score", "report"):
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

    def _delete_leftovers(self) -> None:
        """Delete what earlier workflows left: progress files, partial files and old tasks."""
        folder, needed = self.folder, set(map(self._task_file, self.steps.values()))
        for path in (
            *listing(folder.progress),
            *listing(folder.work / "simulate", "*.part"),
            *_leftovers(folder.work, "*/*.pickle"),  # the tasks and samples of early releases
        ):
            remove(path)
        abandoned = [
            *_leftovers(folder.root, f"{TEMPORARY_PREFIX}*"),
            *_leftovers(folder.root, f"*/{TEMPORARY_PREFIX}*"),
            *_leftovers(folder.root, f"*/*/{TEMPORARY_PREFIX}*"),
        ]
        unused = [path for path in listing(folder.tasks, "[!.]*") if path.name not in needed]
        for paths, age in ((abandoned, _DAY), (unused, _TASK_LIFETIME)):
            for path in paths:
                if (file_status := status(path)) and time.time() - file_status.st_mtime > age:
                    remove(path)
