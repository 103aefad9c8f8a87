"""The job that writes the report."""

from rpscore.bookkeeping.outline import WHOLE
from rpscore.bookkeeping.receipts import Receipts
from rpscore.bookkeeping.tasks import OfReport
from rpscore.jobs.entry import Context
from rpscore.report.page import Section, render
from rpscore.store.atomic import replacing


def report(task: OfReport, context: Context) -> None:
    """Put what the receipts of the earlier steps list on one page."""
    receipts, folder = Receipts(context.folder), context.folder

    def section(title: str, captions: dict[str, str], files: list[str]) -> Section:
        figures = {folder.figures / file: text for file, text in captions.items()}
        return Section(title, figures, [folder.root / own for own in files if own.endswith(".csv")])

    captions: dict[str, dict[str, str]] = {sweep: {} for sweep in task.reduced}
    for job in task.drawn:
        for file, text in receipts.read("draw", job).captions.items():
            sweep, _, _ = file.rsplit(".", 2)
            captions[sweep][file] = text
    sweeps = [
        section(own, captions[own], receipts.read("reduce", task.reduced[own]).files)
        for own in captions
    ]
    paper = section("The paper's figures", receipts.read("paper", WHOLE).captions, [])
    scorecard = folder.table("scorecard") if task.has_claims else None
    page = render(folder, task.provenance, scorecard, paper if task.has_paper else None, sweeps)
    with replacing(folder.report) as aside:
        aside.write_text(page, "utf-8")
    context.record(task.receipt, [folder.report])
