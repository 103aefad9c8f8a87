"""The draw job. Its rule passes: PLAN NAME LOG THREADS."""

from rpscore.jobs.draw import draw
from rpscore.jobs.entry import run_step

run_step(draw)
