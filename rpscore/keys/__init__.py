"""Config keys: how one is declared, and the kinds of value that it can take.

A converter is a function that turns whatever the user typed into a checked value, or raises
ValueError with the cause. A swept key may hold a list or a range, which becomes an axis of the
sweep's grid. A number may be a formula, which is `Deferred` until a grid point gives its names
their values.

- `key.py` declares a `Key`, with its description, its converter and its JSON schema.
- `converters.py` has the converters, and functions that combine them.
- `hints.py` answers words from other papers and codes with rpscore's word for the same thing.

To add a key, put a `Key` in the `keys` of its model, or a field in `config/schema.py` if all models
share it.
"""
