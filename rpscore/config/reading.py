"""Reads a config file as people save and type it. Values stay text, for the schema to convert."""

import json
import re
import warnings
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from rpscore.errors import ConfigError
from rpscore.formats.decoding import decoded

MAX_BYTES = 2**20
MAX_DEPTH = 20
MAX_VALUES = 200_000  # with aliases expanded
_TOO_DEEP = f"keys and lists are nested more than {MAX_DEPTH} deep"
_WHOLE_NUMBER_KEYS = {"l", "dim", "grid", "species", "matrix"}
_INDENTATION_ERRORS = "block mapping|block collection|mapping values are not allowed|simple key"
_INDENTATION_ADVICE = (
    "Check that keys of one level are indented alike, that a colon and a space follow each key,"
    " and that text which holds a colon is in quotes"
)
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def read_config(path: Path) -> dict[str, Any]:
    """Read a YAML or JSON config and return its keys, or raise a `ConfigError` with its path."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise ConfigError(
                f"a config may hold {MAX_BYTES // 2**20} MiB at most. Write long lists as ranges"
            )
        config = _parse(_without_fence(decoded(data, path)))
        if not isinstance(config, dict):
            raise ConfigError(
                "a config is a set of keys that includes `sweeps:`."
                " `rpscore init` writes an example"
            )
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from None
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None
    return config


def line_of(path: Path, keys: Sequence[str]) -> int | None:
    """Return the number of the line of a config file on which a nested key stands, or None.

    `keys` leads from the top of the config to that key. The file must have been read already.
    """
    try:
        with warnings.catch_warnings(action="ignore"):  # `read_config` has warned already.
            node: Any = yaml.compose(_without_fence(decoded(path.read_bytes(), path)), _Loader)
        for key in keys:
            name, node = next(pair for pair in node.value if pair[0].value == key)
    except (OSError, ConfigError, yaml.YAMLError, StopIteration, AttributeError, TypeError):
        return None  # The key may have been merged in, or given on the command line.
    return name.start_mark.line + 1


def _without_fence(text: str) -> str:
    """Strip the Markdown code fence with which a config was copied. Lines keep their numbers."""
    fenced = re.search(r"(?ms)^ *(```|~~~)[\w ]*\n(.*?)(^ *\1|\Z)", text)
    return "\n" * text.count("\n", 0, fenced.start(2)) + fenced[2] if fenced else text


def _parse(text: str) -> Any:
    """Parse the text of a config as JSON, or else as YAML, and explain any error of syntax."""
    try:
        content = json.loads(
            text,
            object_pairs_hook=_dict_without_duplicates,
            parse_float=str,
            parse_int=str,
            parse_constant=str,
        )
        _check_size_of_json(content)
        return content
    except RecursionError:
        raise ConfigError(_TOO_DEEP) from None
    except json.JSONDecodeError:
        pass
    try:
        _check_size(text)
        return _convert(yaml.compose(text, _Loader), "")
    except yaml.MarkedYAMLError as error:
        if "nesting depth" in str(error.problem):
            raise ConfigError(_TOO_DEEP) from None
        lines, number = text.split("\n"), error.problem_mark.line if error.problem_mark else 0
        tabbed = number < len(lines) and "\t" in lines[number]
        cause = (
            "it has a tab, which YAML does not allow here. Indent with spaces"
            if tabbed
            else error.problem
        )
        if not tabbed and re.search(_INDENTATION_ERRORS, f"{error.context} {error.problem}"):
            cause = f"{cause}. {_INDENTATION_ADVICE}"
        raise ConfigError(f"line {number + 1}: {cause}") from None
    except yaml.YAMLError as error:
        raise ConfigError(f"it is not YAML text: {str(error).splitlines()[0]}") from None


def _dict_without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build a dict from the pairs of a JSON object, and refuse a key that occurs twice."""
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise ConfigError(f"duplicate key {key!r}")
        mapping[key] = value
    return mapping


def _check_size_of_json(content: Any) -> None:
    """Refuse JSON that has too many values or is nested too deeply. As in YAML, keys count too."""
    level, count = [content], 1
    for _ in range(MAX_DEPTH):
        level = [
            part
            for item in level
            if isinstance(item, dict | list)
            for part in ([*item, *item.values()] if isinstance(item, dict) else item)
        ]
        if (count := count + len(level)) > MAX_VALUES:
            raise ConfigError(f"it holds more than {MAX_VALUES:,} values")
    if any(isinstance(item, dict | list) for item in level):
        raise ConfigError(_TOO_DEEP)


def _check_size(text: str) -> None:
    """Refuse YAML that has too many values or is nested too deeply.

    What aliases would expand to is counted without expanding them, which could fill the memory.
    """
    # Each anchor has the number of values under it, and their depth.
    anchors: dict[str | None, tuple[int, int]] = {}
    # Each open list or mapping has its anchor, the count of values before it, and its depth so far.
    opened: list[list[Any]] = [[None, 0, 0]]
    count = 0
    for event in yaml.parse(text, _Loader):
        depth = 0
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append([event.anchor, count, 0])
            anchors.pop(event.anchor, None)
            count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, inner = opened.pop()
            depth = inner + 1
            anchors[anchor] = count - before, depth
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise ConfigError(
                    f"the alias *{event.anchor} refers to itself, or to no earlier anchor"
                )
            count, depth = count + anchors[event.anchor][0], anchors[event.anchor][1]
        elif isinstance(event, yaml.ScalarEvent):
            count, anchors[event.anchor] = count + 1, (1, 0)
        opened[-1][2] = max(opened[-1][2], depth)
        if len(opened) + depth > MAX_DEPTH + 1:
            raise ConfigError(_TOO_DEEP)
        if count > MAX_VALUES:
            raise ConfigError(
                f"it holds more than {MAX_VALUES:,} values, counting what its aliases expand to"
            )


def _convert(node: yaml.Node | None, key: str) -> Any:
    """Turn a YAML node into dicts, lists, text and None, with any keys merged in by `<<`.

    Repeated keys and decimal commas are refused. `key` is the key whose value the node is.
    """
    if node is None or isinstance(node, yaml.ScalarNode):
        return (
            None
            if node is None or (not node.style and node.value in ("", "~", "null"))
            else node.value
        )
    if isinstance(node, yaml.SequenceNode):
        if key.lower() not in _WHOLE_NUMBER_KEYS:
            _refuse_decimal_commas(node.value, key)
        return [_convert(item, key) for item in node.value]
    inherited: dict[str, Any] = {}
    entries: dict[str, Any] = {}
    for index, (name, value) in enumerate(node.value):
        where = f"line {name.start_mark.line + 1}"
        if not isinstance(name, yaml.ScalarNode):
            raise ConfigError(f"{where}: a key must be plain text")
        if index and _is_split_number(node.value[index - 1][1], name):
            raise _decimal_comma(node.value[index - 1][1], name, node.value[index - 1][0].value)
        if name.value in entries:
            empty = [key for key in entries if entries[key] is None]
            hint = f". If it belongs to {empty[-1]!r}, indent it further" if empty else ""
            raise ConfigError(f"{where}: duplicate key {name.value!r}{hint}")
        converted = _convert(value, name.value)
        if name.value != "<<":
            entries[name.value] = converted
            continue
        for parent in converted if isinstance(converted, list) else [converted]:
            if not isinstance(parent, dict):
                raise ConfigError(f"{where}: only keys can be merged with <<")
            inherited = parent | inherited
    return inherited | entries


def _is_split_number(left: yaml.Node, right: yaml.Node) -> bool:
    """Whether two items, with a bare comma between them, could be the halves of one number."""
    plain = all(isinstance(node, yaml.ScalarNode) and not node.style for node in (left, right))
    adjacent = (
        right.start_mark.line == left.end_mark.line
        and right.start_mark.column == left.end_mark.column + 1
    )
    return (
        plain
        and adjacent
        and bool(re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", f"{left.value},{right.value}"))
    )


def _refuse_decimal_commas(items: list[yaml.Node], key: str) -> None:
    """Refuse a YAML list in which a comma was probably meant as a decimal point.

    [1,2] and [0,1,2] are lists. [0,5], [1,05], [2,5e-4] and [1,5, 2] are likely to be decimals.
    """
    pairs = list(pairwise(items))
    spaced = any(right.start_mark.column != left.end_mark.column + 1 for left, right in pairs)
    for index, (left, right) in enumerate(pairs):
        if _is_split_number(left, right):
            from_zero = left.value == "0" and (len(items) == 2 or index > 0)
            if spaced or from_zero or re.match(r"0|\d+[eE]", right.value):
                raise _decimal_comma(left, right, key)


def _decimal_comma(left: yaml.Node, right: yaml.Node, key: str) -> ConfigError:
    """Return the error for two YAML items that look like one number with a decimal comma."""
    a, b = left.value, right.value
    return ConfigError(
        f"line {left.start_mark.line + 1}, {key}: {a},{b} looks like a decimal comma."
        f" Write {a}.{b} for one number, or put a space after the comma for two"
    )
