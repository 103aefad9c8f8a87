"""The report job. Its rule passes: PLAN NAME LOG THREADS."""

from rpscore.jobs.entry import run_step
from rpscore.jobs.report import report

run_step(report)
