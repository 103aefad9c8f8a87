"""The measure job. Its rule passes: PLAN NAME LOG THREADS."""

from rpscore.jobs.measure import measure
from rpscore.jobs.entry import run_step

run_step(measure)
