"""What a config needs and how much of it is done, and which runs it no longer needs."""

from pathlib import Path

from rpscore.jobs.ledger import Ledger, is_stored
from rpscore.sweep.cost import DRAW_BYTES, DRAW_SECONDS, PAPER_SECONDS, PROCESS_SECONDS
from rpscore.sweep.plan import Job, Plan


def size_text(size: float) -> str:
    return (
        f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.1f} MB" if size >= 1e5 else f"{size / 1e3:.0f} kB"
    )


def _time_text(seconds: float) -> str:
    return (
        f"{seconds / 3600:,.1f} h"
        if seconds >= 7200
        else f"{seconds / 60:.1f} min"
        if seconds >= 120
        else f"{seconds:.0f} s"
    )


def _cost(jobs: list[Job], sweeps: int) -> tuple[float, float]:
    seconds = sum(job.seconds("simulate") + job.seconds("measure") for job in jobs)
    memory = max(DRAW_BYTES, *(job.memory(step) for job in jobs for step in ("simulate", "measure")))
    return seconds + sweeps * (PROCESS_SECONDS + DRAW_SECONDS), memory


def total_cost(plan: Plan) -> tuple[float, float]:
    """The CPU seconds of the whole workflow, and the bytes of its largest job."""
    seconds, memory = _cost(list(plan.jobs.values()), len(plan.sweeps))
    return seconds + 3 * PROCESS_SECONDS + plan.keys.paper * PAPER_SECONDS, memory


def overview(plan: Plan) -> list[list[str]]:
    """A table with its header, a line for each sweep, and the total, in which shared runs count once."""
    done = {identity for identity in plan.runs if is_stored(plan.folder, identity)}

    def line(title: str, points: int, jobs: list[Job], later_jobs: int, cost: tuple[float, float]) -> list[str]:
        runs = [run for job in jobs for run in job.runs]
        left = [run.cost.simulate_seconds for run in runs if run.batch.identity not in done]
        counts = (f"{n:,}" for n in (points, len(runs), len(runs) - len(left), 2 * len(jobs) + later_jobs))
        disk = sum(run.cost.disk_bytes for run in runs)
        return [title, *counts, _time_text(cost[0]), size_text(cost[1]), size_text(disk), _time_text(sum(left))]

    table = [["sweep", "points", "runs", "done", "jobs", "CPU time", "peak memory", "disk", "left to simulate"]]
    for name, sweep in plan.sweeps.items():
        table.append(line(name, len(sweep.rows), plan.jobs_of(name), 2, _cost(plan.jobs_of(name), 1)))
    points, later_jobs = sum(len(sweep.rows) for sweep in plan.sweeps.values()), len(Ledger(plan).fingerprints)
    return [*table, line("total", points, list(plan.jobs.values()), later_jobs, total_cost(plan))]


def unneeded(plans: list[Plan]) -> dict[Path, int]:
    """The runs, checkpoints and measurements in the plans' folder that none of them uses, with their sizes."""
    folder = plans[0].folder
    needed = {key for plan in plans for key in (*plan.runs, *plan.summaries)}
    pattern = "[0-9a-f]" * 20
    places = (folder.run(pattern), folder.unfinished(pattern), folder.summary(pattern))
    paths = [path for place in places for path in sorted(place.parent.glob(place.name)) if path.stem not in needed]
    return {path: sum(file.stat().st_size for file in (path, *path.rglob("*")) if file.is_file()) for path in paths}
