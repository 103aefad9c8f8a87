"""The cap on a job's run time, and what a job must load."""

from rpscore.bookkeeping.completion import Completion
from rpscore.config.locating import config_path
from rpscore.config.reading import read_config
from rpscore.sweep.plan import Plan
from tests.planning import plan_of
from tests.running import RPSCORE, call, chunks, long, tables, tabulate, write_config


def test_no_job_of_the_large_config_asks_for_more_than_a_day_at_any_attempt():
    job_table = Completion(Plan(read_config(config_path("large")))).job_table()
    steps = [step for named in job_table.steps.values() for step in named.values()]
    asked = {job_table.runtime(step, attempt) for step in steps for attempt in (1, 4)}
    assert max(asked) == 24 * 60 and min(asked) < 10


@long
def test_a_run_that_the_cap_cuts_into_three_jobs_or_more_equals_an_uncut_one(tmp_path):
    """A part whose time is up at once still does one slice of work. There are no retries."""
    sweep = {"L": 20, "D": 1e-3, "time": 3, "samples": 3, "measure": "vacancy_density"}
    tabulate(plan_of(tmp_path / "uncut", **sweep))
    write_config(tmp_path, {"s": sweep}, max_job_seconds=1e-6)
    call([*RPSCORE, "run", "--retries", "0"], tmp_path)
    assert len(list(tmp_path.glob("results/logs/simulate/*"))) >= 3
    assert tables(tmp_path / "results") == tables(tmp_path / "uncut")
    assert chunks(tmp_path / "results") == chunks(tmp_path / "uncut")


def test_a_jobs_task_holds_nothing_of_other_sweeps_and_never_changes(tmp_path):
    sweep = {"L": 10, "D": 1e-3, "time": 5, "measure": "vacancy_density"}
    others = sweep | {"mu": {"from": 2, "to": 3, "points": 50}}

    def task_of_s(sweeps):
        plan = Plan({"results": str(tmp_path), "sweeps": sweeps})
        job_table, _ = Completion(plan).start()
        return plan.folder.tasks / job_table.steps["simulate"][plan.jobs_of("s")[0].name].task

    path = task_of_s({"s": sweep})
    written = path.stat().st_mtime_ns
    assert task_of_s({"s": sweep, "others": others}) == path
    assert task_of_s({"s": sweep | {"L": 12}}) != path
    assert path.stat().st_mtime_ns == written
