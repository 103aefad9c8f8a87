"""The jobs that draw: a sweep's own figures, or the paper's."""

from collections.abc import Iterable

from rpscore.bookkeeping.manifests import Manifest
from rpscore.bookkeeping.tasks import OfFigures, OfPaper
from rpscore.jobs.entry import Context
from rpscore.plots.style import styled
from rpscore.plots.sweep_figures import Drawing, save, sweep_drawings
from rpscore.tables.results import Results


def draw(task: OfFigures, context: Context) -> None:
    """Draw a sweep's figures and movies."""
    _publish(task.manifest, context, sweep_drawings(Results(context.folder.root), task.sweep))


def paper(task: OfPaper, context: Context) -> None:
    """Draw a part of the paper's figures."""
    from rpscore.paper.figures import paper_drawings

    results = Results(context.folder.root, task.sweeps)
    _publish(task.manifest, context, paper_drawings(results, task.part, task.parts))


def _publish(manifest: Manifest, context: Context, drawings: Iterable[Drawing]) -> None:
    files, captions = [], {}
    with styled():
        for drawing in drawings:
            written = save(drawing, context.folder.figures)
            captions[written[0].name] = drawing.caption
            files += written
    context.keep_copies(path for path in files if path.suffix == ".png")
    context.record(manifest, files, captions)
