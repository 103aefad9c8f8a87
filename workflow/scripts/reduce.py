"""The reduce job. Its rule passes: PLAN NAME LOG THREADS."""

from rpscore.jobs.reduce import reduce
from rpscore.jobs.entry import run_step

run_step(reduce)
