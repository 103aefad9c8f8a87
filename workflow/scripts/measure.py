"""The measure job. Its rule passes: PLAN NAME LOG THREADS."""

from rpscore.jobs.entry import run_step
from rpscore.jobs.measure import measure

run_step(measure)
