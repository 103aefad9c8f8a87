"""The paper job. Its rule passes: PLAN NAME LOG THREADS."""

from rpscore.jobs.draw import paper
from rpscore.jobs.entry import run_step

run_step(paper)
