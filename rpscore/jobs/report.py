"""The job that writes the report."""

from rpscore.jobs.ledger import Ledger
from rpscore.report.page import Section, render
from rpscore.store.atomic import replacing
from rpscore.sweep.plan import Plan


def report(plan: Plan, name: str, threads: int) -> None:
    ledger, folder = Ledger(plan), plan.folder

    def section(title: str, drawn_by: str, tabled_by: str, own: str) -> Section:
        figures = {folder.figures / file: text for file, text in ledger.entry(drawn_by, own)["captions"].items()}
        tables = [folder.root / file for file in ledger.entry(tabled_by, own)["files"] if file.endswith(".csv")]
        return Section(title, figures, tables)

    paper = section("The paper's figures", "paper", "paper", name) if plan.keys.paper else None
    with replacing(folder.report) as aside:
        aside.write_text(render(plan, paper, [section(own, "draw", "reduce", own) for own in plan.sweeps]), "utf-8")
    ledger.record("report", name, [folder.report])
