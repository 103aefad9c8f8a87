"""The work behind `rpscore run`, `plan`, `view` and `prune`, whose arguments `cli.py` parses.

- `run.py` is `rpscore run`. `running.py` starts Snakemake for it, and explains any failure.
- `launcher.py` is the process that becomes Snakemake, and `profiles.py` finds its profile.
- `display.py` shows the progress of the jobs.
- `from_python.py` saves a config that was given in Python, so that the workflow can read it.
- `plan_table.py` and `reaction_list.py` are `rpscore plan`, and `pruning.py` is `rpscore prune`.
- `view.py` is `rpscore view`.

To add a command, put its work in a module here, and import that inside its function in `cli.py`.
The other commands then start without its imports.
"""
