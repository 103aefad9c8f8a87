"""Tells Snakemake which jobs a config needs, which are done, and what each may use.

A config is planned as *steps*, each of which is one job. A step has a *kind* (simulate, measure,
round, reduce, analyse, draw, paper, score or report), a name, and a *task* that says what to do. It
is *due* if its results are missing or out of date. Snakemake sees mostly *stamps*, which are empty
files that mark a step as done. A *manifest* lists the files that a step wrote, with a *fingerprint*
(hash) of its inputs. The *job table* is the summary of all steps that the rules read. A *round*
decides what to add for a `precision`, and the config is planned again after each.

- `preparation.py` is what the Snakefile calls first. It draws on the files below.
- `steps.py` turns a plan into steps with the tasks of `tasks.py`.
- `completion.py` finds out which of them are due.
- `job_table.py` and `manifests.py` define the job table and the manifests.
- `resources.py` finds the cores and the memory, and `room.py` warns if there is too little.
- `schedule.py` gives the jobs their threads and priorities.
- `targets.py` lets users ask Snakemake for a table or a figure by its name.
- `flags.py` interprets Snakemake's command line, and `job_server.py` speeds up local jobs.
- `slurm.py` and `scheduler_timer.py` keep Snakemake from waiting and working needlessly.

A new kind of step needs a task in `tasks.py`, its planning in `steps.py`, an entry of `KINDS` in
`job_table.py`, a module in `jobs/`, and a rule in workflow/rules/.
"""
