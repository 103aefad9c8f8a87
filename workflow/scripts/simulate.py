"""The simulate job. Its rule passes: PLAN NAME LOG THREADS."""

from rpscore.jobs.entry import run_step
from rpscore.jobs.simulate import simulate

run_step(simulate)
