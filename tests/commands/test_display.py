"""The lines that show a run's progress where there is no terminal."""

from rpscore.bookkeeping.job_table import JobEntry, JobTable
from rpscore.commands.display import Display


def table_of_equal_jobs(folder, count):
    job = JobEntry("task", "title", 1, 0, 1, 0, {}, is_due=True)
    return JobTable(str(folder), {"measure": {str(k): job for k in range(count)}}, {}, {}, 1, "")


def finish(display, jobs):
    for job in jobs:
        event = {"job": job, "rule": "measure", "wildcards": {"name": str(job)}, "message": ""}
        display.note(event | {"event": "started"})
        display.note(event | {"event": "finished"})
    display.refresh(stopping=False)


def test_progress_goes_on_being_printed_after_a_round_has_added_jobs(tmp_path, capsys):
    with Display(shown=True, announce=False) as display:
        display.follow(table_of_equal_jobs(tmp_path, 8))
        finish(display, range(7))
        display.follow(table_of_equal_jobs(tmp_path, 28))
        finish(display, [])
        finish(display, range(7, 14))
    shares = [line.split(",")[0] for line in capsys.readouterr().err.splitlines()]
    assert shares == ["88%", "more jobs were added: 25%", "50%"]
