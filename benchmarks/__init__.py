"""Measures the speed of rpscore and of its peers (other codes for the same problems).

`make benchmark` runs `__main__.py`, whose `PARTS` each yield the lines of one table. A *timer* is a
function that does some more work at each call, and returns its cost. A *contest* calls several
codes' timers in turn. An *event* is one attempted update of one replica.

- `timing.py` has the timers and contests. `environments.py` installs and starts the peers.
- `lattices.py`, `spaces.py` and `fields.py` compare the kernels with other codes.
- `ordinary.py` and `payoffs.py` time typical studies, and `scaling.py` and `measuring.py` vary the
  size.
- `workflow.py`, `cores.py` and `cluster.py` time whole runs. `replay.py` predicts more cores.
- `thresholds.py` times analyses, and counts the work that a `precision` takes.
- `stepping.py`, `viewer.py` and `reports.py` time a `Simulation`, and both kinds of page in the
  browser of `chromium.py`. `viewer_animation.py` films the viewer for the manual.

To add a benchmark, write a function that yields dicts, and list it in `PARTS`.
"""
