"""The text of methods.md, which describes a config's simulations in the prose of a paper.

Each grid point is described by statements: sentences with gaps for its values (`_wording.py`). The
statements of all points of a sweep are merged into sentences that give the ranges of those values.

- `draft.py` puts together all that follows from the plan. Begin reading there.
- `merging.py` turns the statements of many points into sentences, and `values.py` words values.
- `game.py`, `runs.py`, `measuring.py` and `analysing.py` each describe one part of the work.
- `document.py` adds what only the tables and the stored runs can tell, and writes the Markdown.

Nothing here tests the name of a model, a layout, a start or a measurement. A model describes itself
in `rule_statements`, `setup_statements` and `sharing_statements`, a start in `statement`, and a
measurement or a method of analysis in its docstring. One that says nothing is given by its name.
"""
