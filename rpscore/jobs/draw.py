"""The jobs that draw the figures of a sweep, and those of the paper."""

from collections.abc import Iterable
from pathlib import Path

from rpscore.bookkeeping.manifests import Manifest, Manifests
from rpscore.bookkeeping.tasks import DrawTask, PaperTask
from rpscore.jobs.entry import JobContext
from rpscore.plots.style import styled
from rpscore.plots.sweep_figures import CaptionedFigure, save, sweep_figures
from rpscore.report.explorer.writing import write_explorer
from rpscore.store.finished_runs import FinishedRuns
from rpscore.tables.results import Results


def draw(task: DrawTask, context: JobContext) -> None:
    """Draw a sweep's figures and movies, and prepare its charts and snapshots for the report."""
    results, explorer = (
        Results(context.folder.root),
        Manifests(context.folder).explorer(context.name),
    )
    sweep, runs = results.sweeps[task.sweep], FinishedRuns(context.folder)
    write_explorer(sweep, runs, task.allowance, explorer)
    _save_figures(task.manifest, context, sweep_figures(results, task.sweep), explorer)


def paper(task: PaperTask, context: JobContext) -> None:
    """Draw this job's share of the figures that reproduce the paper."""
    from rpscore.paper.figures import paper_figures

    results = Results(context.folder.root, task.sweeps)
    _save_figures(task.manifest, context, paper_figures(results, task.part, task.parts))


def _save_figures(
    manifest: Manifest, context: JobContext, figures: Iterable[CaptionedFigure], *others: Path
) -> None:
    """Save each figure, list the files and captions in the manifest, and mark the job as done.

    `others` are further files that the job has written.
    """
    files, captions = [], {}
    with styled():
        for figure in figures:
            written = save(figure, context.folder.figures)
            captions[written[0].name] = figure.caption
            files += written
    context.keep_copies(path for path in files if path.suffix == ".png")
    context.record(manifest, [*files, *others], captions)
