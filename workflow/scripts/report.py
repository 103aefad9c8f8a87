"""The report job. Its rule passes: PLAN NAME LOG THREADS."""

from rpscore.jobs.report import report
from rpscore.jobs.entry import run_step

run_step(report)
