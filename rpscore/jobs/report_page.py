"""The job that writes the report."""

from rpscore.bookkeeping.manifests import Manifest, Manifests
from rpscore.bookkeeping.tasks import ReportTask
from rpscore.jobs.entry import JobContext
from rpscore.methods.document import as_markdown, paragraphs_of
from rpscore.report.headlines import headlines
from rpscore.report.page import Section, origin_of, render
from rpscore.store.atomic import replacing
from rpscore.tables.results import Results


def report(task: ReportTask, context: JobContext) -> None:
    """Write report.html with the figures and tables that the earlier jobs list in their manifests.

    Also write methods.md, and the headlines, which `rpscore run` prints at its end.
    """
    manifests, folder = Manifests(context.folder), context.folder

    def section(title: str, figure_manifests: list[Manifest], files: list[str]) -> Section:
        """Build a section of the report from the manifests' figures and the CSV `files`."""
        captions = [pair for manifest in figure_manifests for pair in manifest.captions.items()]
        figures = {folder.figures / file: text for file, text in captions}
        tables = [folder.root / file for file in files if file.endswith(".csv")]
        return Section(title, figures, tables)

    sweeps = [
        section(
            sweep, [manifests.read("draw", step)], manifests.read("reduce", step).files
        )._replace(explorer=manifests.explorer(step))
        for sweep, step in task.sweeps.items()
    ]
    of_analyses = {name: manifests.read("analyse", step) for name, step in task.analyses.items()}
    analyses = [section(name, [manifest], manifest.files) for name, manifest in of_analyses.items()]
    paper = section(
        "The paper's figures", [manifests.read("paper", part) for part in task.paper], []
    )
    scorecard = folder.table("scorecard") if task.has_claims else None
    results, origin = Results(folder.root), origin_of(folder, task.provenance)
    methods = paragraphs_of(task.methods, results.tables, origin["simulated_by"])
    with replacing(folder.methods) as temporary:
        temporary.write_text(as_markdown(methods), "utf-8")
    page = render(
        origin, task.provenance, scorecard, paper if task.paper else None, analyses, sweeps, methods
    )
    with replacing(folder.report) as temporary:
        temporary.write_text(page, "utf-8")
    lines = headlines(results, list(task.sweeps), list(task.analyses), task.has_claims)
    with replacing(folder.headlines) as temporary:
        temporary.write_text("".join(f"{line}\n" for line in lines), "utf-8")
    context.record(task.manifest, [folder.report, folder.methods, folder.headlines])
