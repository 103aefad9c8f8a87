"""The figures, tables and datasets that can be named as Snakemake's targets.

The jobs that write these files do not declare them, since a figure's name is known only once it is
drawn. So each file has a second, local rule, which waits for the job that writes it.
"""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from rpscore._disk import exists, listing
from rpscore.bookkeeping.job_table import JobTable
from rpscore.errors import unknown

# Neither wildcard holds a sweep's name, which is the user's text, or a dot, which ends that name.
_FIGURE = r"{figure,\w+}.{format,png|pdf|webm}"


class Target(NamedTuple):
    """Files that users can ask Snakemake for, their rule, and the stamps that it waits for."""

    rule: str
    stamps: list[Path]
    files: list[Path]

    @property
    def log(self) -> str:
        """The name of the rule's log, in which Snakemake wants every wildcard of its files."""
        wildcards = ".{figure}.{format}" if self.files[0].name.endswith(_FIGURE) else ""
        return f"{self.rule}{wildcards}.log"


def targets_of(job_table: JobTable) -> Iterator[Target]:
    """Yield the files that users can ask Snakemake for by name, with the jobs that they wait for.

    These are the tables and figures of each sweep and analysis, the paper's figures, the scorecard
    and the report.
    """
    folder, steps = job_table.folder, job_table.steps
    drawn_by = {step.after["reduce"][0]: name for name, step in steps["draw"].items()}
    for sweep, reduce_step in job_table.tables.items():
        tables = [folder.table(sweep, side) for side in ("", *job_table.side_tables.get(sweep, ()))]
        datasets = [folder.sweep(sweep) / "zarr.json", folder.samples_of(sweep) / "zarr.json"]
        yield Target(
            f"table_{reduce_step}", [folder.stamp("reduce", reduce_step)], tables + datasets
        )
        figures = folder.figures / f"{sweep}.{_FIGURE}"
        stamps = [folder.stamp("draw", drawn_by[reduce_step])]
        if step := job_table.analyses.get(f"{sweep}_critical_mobility"):
            stamps.append(folder.stamp("analyse", step))
        yield Target(f"figure_{reduce_step}", stamps, [figures])
    for analysis, step in job_table.analyses.items():
        stamps = [folder.stamp("analyse", step)]
        yield Target(f"table_{step}", stamps, [folder.table(analysis)])
        yield Target(f"figure_{step}", stamps, [folder.figures / f"{analysis}.{_FIGURE}"])
    file_by_kind = {
        "paper": folder.figures / _FIGURE,
        "score": folder.table("scorecard"),
        "report": folder.report,
    }
    for kind, file in file_by_kind.items():
        if stamps := [folder.stamp(kind, name) for name in steps[kind]]:
            yield Target(f"file_of_{kind}", stamps, [file])
    if stamps := [folder.stamp("report", name) for name in steps["report"]]:
        yield Target("file_of_methods", stamps, [folder.methods])


def check_written(files: Iterable[str], log: str) -> None:
    """Fail the job if one of its files is absent, as when the name of a figure is mistyped."""
    from snakemake.exceptions import WorkflowError

    for path in map(Path, files):
        if not exists(path):
            written = sorted(file.name for file in listing(path.parent, f"*{path.suffix}"))
            message = unknown("file", path.name, written)
            print(f"rpscore: error: {message} (log: {log})", file=sys.stderr)
            raise WorkflowError(f"no job has written {path}")  # Snakemake hangs on a SystemExit
