"""Lets Snakemake exit without delay once it has no job left."""

import threading


def cancel_the_schedulers_timers() -> None:
    """Let Snakemake exit at once.

    Whenever its scheduler looks for jobs, it sets a timer to look again after the time span of
    `--max-jobs-per-timespan`. Python would wait for the last timer: a second by default.
    """
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            module = getattr(thread.function, "__module__", None) or ""
            if module.startswith("snakemake.scheduling."):
                thread.cancel()
