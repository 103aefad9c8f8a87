"""Runs all groups of checks, or those on the command line, and fails if a binding verdict fails.

Each core takes one group at a time, in a process of its own.
"""

import sys
from concurrent.futures import ProcessPoolExecutor, as_completed

from rpscore._amounts import time_text
from rpscore._limits import usable_cores
from verification.groups import GROUPS, run_group

if unknown := set(sys.argv[1:]) - set(GROUPS):
    sys.exit(f"unknown group {unknown.pop()!r}. Choose from: {', '.join(GROUPS)}")
outcomes = []
with ProcessPoolExecutor(usable_cores(), max_tasks_per_child=1) as pool:
    names = {pool.submit(run_group, name): name for name in sys.argv[1:] or GROUPS}
    for finished in as_completed(names):
        if error := finished.exception():
            print(f"== {names[finished]}\nFAIL     {error.__cause__ or error}", flush=True)
            outcomes.append(False)
            continue
        verdicts, seconds = finished.result()
        print(f"== {names[finished]}, in {time_text(seconds)}")
        for verdict in verdicts:
            print(f"{verdict.word:7}  {verdict.subject}: {verdict.details}", flush=True)
            outcomes += [verdict.passed] * verdict.binding
print(f"{sum(outcomes)} passed, {outcomes.count(False)} failed")
sys.exit(not all(outcomes))
