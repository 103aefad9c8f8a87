"""The job that writes the report."""

from rpscore.bookkeeping.manifests import Manifest, Manifests
from rpscore.bookkeeping.tasks import OfReport
from rpscore.jobs.entry import Context
from rpscore.report.headlines import headlines
from rpscore.report.page import Section, render
from rpscore.store.atomic import replacing
from rpscore.tables.results import Results


def report(task: OfReport, context: Context) -> None:
    """Put what the receipts of the earlier steps list on one page, and write the headlines."""
    manifests, folder = Manifests(context.folder), context.folder

    def section(title: str, drawn: list[Manifest], files: list[str]) -> Section:
        captions = [pair for manifest in drawn for pair in manifest.captions.items()]
        figures = {folder.figures / file: text for file, text in captions}
        return Section(title, figures, [folder.root / own for own in files if own.endswith(".csv")])

    sweeps = [
        section(sweep, [manifests.read("draw", step)], manifests.read("reduce", step).files)
        for sweep, step in task.sweeps.items()
    ]
    paper = section("The paper's figures", [manifests.read("paper", own) for own in task.paper], [])
    scorecard = folder.table("scorecard") if task.has_claims else None
    page = render(folder, task.provenance, scorecard, paper if task.paper else None, sweeps)
    with replacing(folder.report) as aside:
        aside.write_text(page, "utf-8")
    lines = headlines(Results(folder.root), list(task.sweeps), task.has_claims)
    with replacing(folder.headlines) as aside:
        aside.write_text("".join(f"{line}\n" for line in lines), "utf-8")
    context.record(task.manifest, [folder.report, folder.headlines])
