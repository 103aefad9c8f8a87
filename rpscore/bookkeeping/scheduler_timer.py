"""Gives Snakemake's scheduler one timer in the place of many.

Whenever the scheduler looks for jobs, it sets a timer to look again after the time span of
`--max-jobs-per-timespan`, which is a second by default. It also looks whenever a job ends. So after
n jobs it would go through all waiting jobs n times a second, which soon takes a whole core. Python
would also wait for the last timer before it exits.
"""

import threading
from typing import Any

from snakemake.scheduling.job_scheduler import JobScheduler


def _look_again_after(scheduler: Any, seconds: float) -> None:
    """Make Snakemake's scheduler look for jobs to start after this many seconds.

    The timer that was set before is cancelled. The new timer does not delay the end of the program.
    """
    if earlier := getattr(scheduler, "timer_of_rpscore", None):
        earlier.cancel()
    scheduler.timer_of_rpscore = threading.Timer(seconds, scheduler._open_jobs.release)
    scheduler.timer_of_rpscore.daemon = True
    scheduler.timer_of_rpscore.start()


def keep_one_scheduler_timer() -> None:
    """Patch Snakemake's scheduler, so that each timer that it sets replaces the one before."""
    scheduler_class: Any = JobScheduler
    scheduler_class._schedule_reevalutation = _look_again_after  # Snakemake spells it so
