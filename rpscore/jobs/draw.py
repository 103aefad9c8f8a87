"""The jobs that draw: a sweep's own figures, or the paper's with its scorecard."""

import shutil
from collections.abc import Iterable
from pathlib import Path

from rpscore.jobs.ledger import Ledger
from rpscore.plots.gallery import Drawing, save, sweep_drawings
from rpscore.plots.style import styled
from rpscore.store.atomic import writing
from rpscore.sweep.plan import Plan
from rpscore.tables.results import Results


def draw(plan: Plan, name: str, threads: int) -> None:
    results = Results(plan.folder.root)
    _publish(plan, "draw", name, (own for sweep in plan.albums[name] for own in sweep_drawings(results, sweep)), [])


def paper(plan: Plan, name: str, threads: int) -> None:
    from rpscore.paper.figures import paper_drawings
    from rpscore.paper.scorecard import write_scorecard

    results = Results(plan.folder.root, only=plan.sweeps)
    write_scorecard(results, plan.folder.table("scorecard"))
    _publish(plan, "paper", name, paper_drawings(results), [plan.folder.table("scorecard")])


def _publish(plan: Plan, step: str, name: str, drawings: Iterable[Drawing], files: list[Path]) -> None:
    gallery, captions = plan.folder.gallery(step, name), {}
    with styled(), writing(gallery):
        gallery.mkdir(parents=True, exist_ok=True)
        for drawing in drawings:
            written = save(drawing, plan.folder.figures)
            shutil.copy(written[0], gallery)
            captions[written[0].name] = drawing.caption
            files = files + written
    Ledger(plan).record(step, name, files, captions=captions)
