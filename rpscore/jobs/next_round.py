"""The job that decides which points and replicas the next round adds, for a `precision`."""

from rpscore.analyses.allocation import next_points, next_replicas
from rpscore.analyses.evaluation import Outcome, evaluate
from rpscore.analyses.stored_values import added_rows
from rpscore.bookkeeping.tasks import RoundTask
from rpscore.jobs.entry import JobContext
from rpscore.jobs.reduce import reduced_from
from rpscore.store.folder import Folder
from rpscore.sweep.grid import Sweep
from rpscore.sweep.planned_analyses import PlannedAnalysis
from rpscore.sweep.rounds import write_decision
from rpscore.tables.results import Results, sweep_data
from rpscore.tables.sweep_tables import Reduced


def outcome_so_far(
    planned: PlannedAnalysis, measuring_steps: list[str], folder: Folder
) -> tuple[Outcome, Reduced | None]:
    """Answer an analysis from its sweep and any points that it has added. Return those too."""
    data = sweep_data(Results(folder.root), planned.sweep)
    if not planned.added:
        return evaluate(planned.analysis, data), None
    added = reduced_from(planned.added, measuring_steps, folder)
    return evaluate(planned.analysis, data, added_rows(added.data, planned.origins)), added


def next_round(task: RoundTask, context: JobContext) -> None:
    """Look at the results so far, and store the decision of what to add to them."""
    subject, folder = task.subject, context.folder
    rounds = subject.rounds
    assert rounds
    if isinstance(subject, Sweep):
        data = reduced_from(subject, task.samples, folder).data
        is_random = [row.point.is_random for row in subject.rows]
        decision = next_replicas(data, is_random, rounds.precision, rounds.costs, rounds.work_left)
    else:
        outcome, _ = outcome_so_far(subject, task.samples, folder)
        decision = next_points(outcome, rounds.costs, rounds.work_left, subject.moves_x)
    write_decision(folder, rounds, decision)
    context.stamp()
