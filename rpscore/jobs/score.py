"""The job that scores a config's claims."""

from rpscore.bookkeeping.tasks import ScoreTask
from rpscore.claims.scorecard import scorecard
from rpscore.jobs.entry import JobContext
from rpscore.paper.findings import FINDINGS
from rpscore.tables.csv_files import write_table
from rpscore.tables.results import Results


def score(task: ScoreTask, context: JobContext) -> None:
    """Test the config's claims against the results, and write the verdicts to scorecard.csv."""
    path = context.folder.table("scorecard")
    write_table(scorecard(task.claims, Results(context.folder.root, task.sweeps), FINDINGS), path)
    context.keep_copies([path])
    context.record(task.manifest, [path])
