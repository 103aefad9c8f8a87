"""The job that writes the report."""

from rpscore.jobs.ledger import Ledger
from rpscore.report.page import Section, render
from rpscore.store.atomic import replacing
from rpscore.sweep.plan import Plan


def report(plan: Plan, name: str, threads: int) -> None:
    ledger, folder = Ledger(plan), plan.folder

    drawn = {file: text for album in plan.albums for file, text in ledger.entry("draw", album)["captions"].items()}

    def section(title: str, captions: dict[str, str], files: list[str]) -> Section:
        figures = {folder.figures / file: text for file, text in captions.items()}
        return Section(title, figures, [folder.root / file for file in files if file.endswith(".csv")])

    sweeps = [
        section(
            own,
            {f: text for f, text in drawn.items() if f.rsplit(".", 2)[0] == own},
            ledger.entry("reduce", own)["files"],
        )
        for own in plan.sweeps
    ]
    scored = ledger.entry("paper", name)
    paper = section("The paper's figures", scored["captions"], scored["files"]) if plan.keys.paper else None
    with replacing(folder.report) as aside:
        aside.write_text(render(plan, paper, sweeps), "utf-8")
    ledger.record("report", name, [folder.report])
