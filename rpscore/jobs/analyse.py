"""The job that answers an analysis."""

from rpscore.analyses.critical_mobility import table_of_critical_mobilities
from rpscore.bookkeeping.tasks import AnalyseTask
from rpscore.jobs.entry import JobContext
from rpscore.jobs.next_round import outcome_so_far
from rpscore.measurements.extinction import CRITICAL_MOBILITY
from rpscore.plots.analysis_figures import analysis_figure
from rpscore.plots.style import styled
from rpscore.plots.sweep_figures import save
from rpscore.tables.csv_files import write_table


def analyse(task: AnalyseTask, context: JobContext) -> None:
    """Write an analysis' table and its figure, and the table of any points that it has added."""
    planned, folder = task.planned, context.folder
    outcome, added = outcome_so_far(planned, task.samples, folder)
    if planned.rounds:
        outcome.note_precision(planned.rounds.why_ended)
    if planned.obstacles is None:
        table = outcome.table()
        figure_name = f"{planned.name}.{'fit' if planned.analysis.is_fit else 'threshold'}"
    else:
        table = table_of_critical_mobilities(outcome, planned.obstacles)
        figure_name = f"{planned.sweep}.{CRITICAL_MOBILITY}"
    write_table(table, table_path := folder.table(planned.name))
    with styled():
        figure = analysis_figure(outcome, figure_name)
        pictures = save(figure, folder.figures)
    points = added.write(planned.added.name, folder) if added and planned.added else []
    context.keep_copies([table_path, pictures[0]])
    context.record(
        task.manifest, [table_path, *pictures, *points], {pictures[0].name: figure.caption}
    )
