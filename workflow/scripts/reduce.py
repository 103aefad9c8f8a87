"""The reduce job. Its rule passes: PLAN NAME LOG THREADS."""

from rpscore.jobs.entry import run_step
from rpscore.jobs.reduce import reduce

run_step(reduce)
