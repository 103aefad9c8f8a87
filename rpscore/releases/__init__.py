"""The code that serves only the results and configs of earlier releases.

The identity of a run is a hash of everything that determines its numbers, including the defaults
that rpscore chose for it. When a default changes, the same config therefore names other runs. To
spare users from simulating again, a grid point keeps the defaults of an earlier release wherever
the results folder already holds that release's run of it.

- `earlier_runs.py` finds the runs that earlier releases stored in a results folder.
- `defaults.py` builds a grid point with the defaults of a given release.
- `layouts.py` holds the layouts of the lattice that those releases chose.
- `free_names.py` lists the names of measurements that their users could give to own functions.
- `stored_noise.py` tells how the lanes of their stored runs shared random numbers.
- `absent_species.py` recognises their runs that counted an absent species as lost.

Nothing here may change its results, since they enter the identities of stored runs.
"""
