"""Explains a key that stands at the wrong level of a config, as after a slip in the indentation."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from rpscore.analyses.declaration import ANALYSIS_KEYS
from rpscore.claims.declaration import CLAIM_KEYS
from rpscore.config.reading import line_of
from rpscore.config.schema import ConfigKeys, SweepKeys
from rpscore.games.game_key import GAME_KEYS
from rpscore.keys.converters import named_keys

KeyPath = tuple[str, ...]  # the keys that lead from the top of a config to a key
_TOP_KEYS, _SWEEP_KEYS = ConfigKeys.model_fields, SweepKeys.model_fields


def misplaced_key(config: Any, file: Path | None) -> str | None:
    """Return a message about the first wrongly indented key of a refused config, or None."""
    for path, advice in _misplaced_in_config(config) if isinstance(config, Mapping) else ():
        line = f"line {number}: " if file and (number := line_of(file, path)) else ""
        return f"{'.'.join(path)}: {line}{advice}"
    return None


def _is_among(name: Any, keys: Collection[str]) -> bool:
    """Whether a name is one of these config keys, in any spelling that rpscore accepts."""
    try:
        return bool(named_keys({name: None}, keys))
    except ValueError:
        return False


def _items(keys: Any) -> Iterator[tuple[str, Any]]:
    """Iterate over the names and values of a part of a config. Anything but a mapping has none."""
    return (
        (str(name), value) for name, value in (keys.items() if isinstance(keys, Mapping) else ())
    )


def _misplaced_in_config(config: Mapping) -> Iterator[tuple[KeyPath, str]]:
    """Yield the path of each misplaced key in a whole config, with advice on where it belongs."""
    for name, value in _items(config):
        if name.lower() == "sweeps":
            yield from _misplaced_in_sweeps(name, value)
        elif name.lower() == "claims":
            yield from _misplaced_in_entries(name, value, "a claim", CLAIM_KEYS, {"statement"})
        elif name.lower() == "analyses":
            required = {"threshold", "fit"}
            yield from _misplaced_in_entries(name, value, "an analysis", ANALYSIS_KEYS, required)
        elif _is_among(name, _TOP_KEYS):
            continue
        elif _is_among(name, _SWEEP_KEYS):
            yield (name,), "this is a key of a sweep. Indent it below a sweep's name, in `sweeps:`"
        elif _is_sweep(value):
            yield (name,), "this looks like a sweep. Indent it, with its keys, below `sweeps:`"


def _is_sweep(value: Any) -> bool:
    """Whether a config's value looks like a sweep, because it holds at least one key of a sweep."""
    return any(_is_among(name, _SWEEP_KEYS) for name, _ in _items(value))


def _misplaced_in_sweeps(key: str, sweeps: Any) -> Iterator[tuple[KeyPath, str]]:
    """Yield the path of each misplaced key below `sweeps:`, with advice on where it belongs."""
    previous = None
    for name, value in _items(sweeps):
        if _is_among(name, _SWEEP_KEYS) and not _is_sweep(value):
            advice = f"Indent it further than {previous!r}" if previous else "Put a name above it"
            yield (key, name), f"this is a key of a sweep, where a sweep's name should be. {advice}"
        elif _is_among(name, _TOP_KEYS) and not _is_sweep(value):
            yield (key, name), "this is a key of the whole config. Write it without indentation"
        else:
            yield from _misplaced_in_sweep((key, name), value)
        previous = name


def _misplaced_in_sweep(path: KeyPath, sweep: Any) -> Iterator[tuple[KeyPath, str]]:
    """Yield the path of each misplaced key in the sweep at `path`, with advice on where it goes."""
    empty = None  # the key above, if it has no value
    for name, value in _items(sweep):
        if _is_among(name, _SWEEP_KEYS):
            empty = name if value is None else None
            for part, _ in _items(value) if name.lower() == "game" else ():
                if _is_among(part, _SWEEP_KEYS):
                    advice = "this is a key of the sweep. Indent it only as far as `game:`"
                    yield (*path, name, part), advice
        elif _is_among(name, _TOP_KEYS):
            yield (*path, name), "this is a key of the whole config. Write it without indentation"
        elif name.lower() in set(GAME_KEYS) - {"name"}:
            yield (*path, name), "this is a key of a game. Indent it below `game:`"
        elif empty:
            yield (*path, name), f"a sweep has no such key. If it belongs to `{empty}:`, indent it"
        elif _is_sweep(value) and all(_is_among(key, _SWEEP_KEYS) for key, _ in _items(value)):
            advice = f"this looks like another sweep. Indent it only as far as {path[-1]!r}"
            if len(value) > 2:  # One or two entries may be rates under a misspelt key.
                yield (*path, name), advice


def _misplaced_in_entries(
    key: str, entries: Any, kind: str, known: Collection[str], required: set[str]
) -> Iterator[tuple[KeyPath, str]]:
    """Yield the path of each key of a claim or an analysis that stands in place of its name.

    Such an entry takes the keys `known`, and has one of the keys `required`.
    """
    previous = None
    for name, value in _items(entries):
        if _is_among(name, known) and required.isdisjoint(dict(_items(value))):
            advice = f"Indent it further than {previous!r}" if previous else "Put a name above it"
            place = "a claim's name" if kind == "a claim" else "its name"
            yield (key, name), f"this is a key of {kind}, where {place} should be. {advice}"
        previous = name
