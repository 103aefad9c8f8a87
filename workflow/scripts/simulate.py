"""The simulate job. Its rule passes: PLAN NAME LOG THREADS."""

from rpscore.jobs.simulate import simulate
from rpscore.jobs.entry import run_step

run_step(simulate)
