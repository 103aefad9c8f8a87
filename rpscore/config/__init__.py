"""Configs: finding, reading and checking the file in which a user describes a study.

A config holds named sweeps. Each sweep is a set of keys, and any key that holds a list or a range
becomes an axis of its grid. Values are read as text, and only the schema converts them, so YAML
never guesses their types. `rpscore.sweep` then expands the checked keys into grid points.

- `locating.py` finds the config that a command is about, and `bundled_configs.py` lists ours.
- `reading.py` reads YAML or JSON, within limits on size and depth.
- `schema.py` declares and converts the keys that all models share.
- `points.py` reads the key `points`, and `measuring.py` the keys that say what to measure.
- `key_reference.py` describes the declared keys, for the manual and for `help(rpscore.simulate)`.
- `misplaced_keys.py` explains a key that is indented to the wrong level.

To add a key for all models, add a field in `schema.py`, and run `make reference`.
"""
