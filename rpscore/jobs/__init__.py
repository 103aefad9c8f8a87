"""The work that each job of the workflow does.

A *job* is one process that Snakemake starts. Its *task* is a file that says what to do, and
`bookkeeping/tasks.py` defines what that holds. A finished job leaves a *stamp*, an empty file that
Snakemake looks for. One that writes tables or figures also leaves a *manifest* that lists them.

- `entry.py` starts any job: it reads the task, sets up the log, and reports errors.
- `server.py` saves local jobs the time for imports, by forking them from one process.
- `simulate.py`, `measure.py` and `reduce.py` lead from a config to its tables.
- `next_round.py` decides what to add for a `precision`, and `analyse.py` answers an analysis.
- `draw.py`, `score.py` and `report_page.py` make the figures, the scorecard and the report.
  `draw.py` also prepares each sweep's charts and snapshots for the report.

To add a kind of job, write a module with a function of the same name, which takes a task and a
`JobContext`. Then plan its steps in `bookkeeping/steps.py`, and give it a rule in workflow/rules/.
"""
