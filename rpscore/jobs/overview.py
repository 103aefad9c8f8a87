"""What a config needs and how much of it is done, and which runs it no longer needs."""

from pathlib import Path

from rpscore.jobs.ledger import is_stored
from rpscore.sweep.cost import DRAW_BYTES, DRAW_SECONDS, PAPER_SECONDS, PROCESS_SECONDS
from rpscore.sweep.plan import Job, Plan


def size_text(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.1f} MB" if size >= 1e5 else f"{size / 1e3:.0f} kB"


def _time_text(seconds: float) -> str:
    return f"{seconds / 3600:,.1f} h" if seconds >= 7200 else f"{seconds / 60:.1f} min" if seconds >= 120 else f"{seconds:.0f} s"


def overview(plan: Plan) -> list[list[str]]:
    """A table with its header, a line for each sweep, and the total, in which shared runs count once."""
    done = {identity for identity in plan.runs if is_stored(plan.folder, identity)}

    def line(title: str, points: int, jobs: list[Job], sweeps: int, more_jobs: int, more_seconds: float) -> list[str]:
        runs = [run for job in jobs for run in job.runs]
        seconds = sum(job.seconds("simulate") + job.seconds("measure") for job in jobs)
        seconds += sweeps * (PROCESS_SECONDS + DRAW_SECONDS) + more_seconds
        memory = max(DRAW_BYTES, *(job.memory(step) for job in jobs for step in ("simulate", "measure")))
        left = sum(run.cost.simulate_seconds for run in runs if run.batch.identity not in done)
        counts = points, len(runs), sum(run.batch.identity in done for run in runs), 2 * len(jobs) + sweeps + more_jobs
        disk = sum(run.cost.disk_bytes for run in runs)
        return [title, *(f"{n:,}" for n in counts), _time_text(seconds), size_text(memory), size_text(disk), _time_text(left)]

    header = ["sweep", "points", "runs", "done", "jobs", "CPU time", "peak memory", "disk", "left to simulate"]
    lines = [line(name, len(sweep.rows), plan.jobs_of(name), 1, 1, 0) for name, sweep in plan.sweeps.items()]
    points, paper = sum(len(sweep.rows) for sweep in plan.sweeps.values()), plan.keys.paper
    total = line("total", points, list(plan.jobs.values()), len(lines), len(plan.albums) + 1 + paper, 3 * PROCESS_SECONDS + paper * PAPER_SECONDS)
    return [header, *lines, total]


def unneeded(plans: list[Plan]) -> dict[Path, int]:
    """The runs, checkpoints and measurements in the plans' folder that none of them uses, with their sizes."""
    folder = plans[0].folder
    needed = {key for plan in plans for key in (*plan.runs, *plan.summaries)}
    pattern = "[0-9a-f]" * 20
    places = (folder.run(pattern), folder.unfinished(pattern), folder.summary(pattern))
    paths = [path for place in places for path in sorted(place.parent.glob(place.name)) if path.stem not in needed]
    return {path: sum(file.stat().st_size for file in (path, *path.rglob("*")) if file.is_file()) for path in paths}
