"""Writes rpscore's own records as plain data. Unlike a pickle, reading one runs no code.

A file is a line with its size and checksum, a line of JSON, and then the bytes of any arrays.
"""

import dataclasses
import importlib
import json
import os
import re
import zlib
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from rpscore._disk import (
    MADE_AGAIN,
    AbsentError,
    DamageError,
    decoding,
    read_bytes,
    reading,
    writing,
)

_MARK = b"rpscore data"
_PLAIN = {type(None), bool, int, float, str}
_CONTAINERS: dict[str, Any] = {own.__name__: own for own in (list, tuple, set, frozenset)}


def dumps(value: Any) -> bytes:
    """Of containers, arrays, and rpscore's dataclasses and named tuples, each written once."""
    writer = _Writer()
    root = writer.written(value)
    body = b"".join([json.dumps([root, writer.items]).encode(), b"\n", *writer.buffers])
    return b"%s %d %d\n%s" % (_MARK, len(body), zlib.crc32(body), body)


def is_whole(path: Path) -> bool:
    """Whether the file is there, and as long as it says."""
    try:
        with reading(path), path.open("rb") as file:
            head, size = file.readline(80), file.seek(0, os.SEEK_END)
    except AbsentError:
        return False
    return head.startswith(b"%s %d " % (_MARK, size - len(head)))


def load(path: Path) -> Any:
    """Read a value. A damaged file raises `DamageError`, and is deleted so as to be made again."""
    try:
        with decoding(path):
            head, _, body = read_bytes(path).partition(b"\n")
            if head != b"%s %d %d" % (_MARK, len(body), zlib.crc32(body)):
                raise ValueError("its checksum fails")
            text, _, buffers = body.partition(b"\n")
            root, items = json.loads(text)
            return _read(root, items, memoryview(buffers))
    except DamageError as error:
        with writing(path):
            path.unlink(missing_ok=True)
        raise DamageError(f"{error}. {MADE_AGAIN}") from None


class _Writer:
    """An item is [kind, *parts]. A part is plain, or [the index of an earlier item]."""

    def __init__(self) -> None:
        self.items: list[list] = []
        self.buffers: list[bytes] = []
        self._size, self._known = 0, dict[int, tuple[list[int], Any]]()

    def written(self, value: Any) -> Any:
        if type(value) in _PLAIN:
            return value
        if isinstance(value, np.generic):
            return value.item()
        if id(value) not in self._known:
            item = self._item(value)
            self._known[id(value)] = [len(self.items)], value  # which keeps its id its own
            self.items.append(item)
        return self._known[id(value)][0]

    def _item(self, value: Any) -> list:
        kind = type(value)
        if kind is np.ndarray or kind is bytes:
            self.buffers.append(data := value if kind is bytes else value.tobytes())
            self._size += len(data)
            form = [] if kind is bytes else [value.dtype.str, *value.shape]
            return [kind.__name__, self._size - len(data), self._size, *form]
        if kind is dict:
            return ["dict", *(self.written(part) for pair in value.items() for part in pair)]
        if kind.__name__ in _CONTAINERS:
            return [kind.__name__, *map(self.written, value)]
        name = f"{kind.__module__}:{kind.__name__}"
        return [name, *(self.written(getattr(value, own)) for own in _record(name)[1])]


@cache
def _record(name: str) -> tuple[type, tuple[str, ...]]:
    """A class and its fields."""
    if not re.fullmatch(r"rpscore(\.[a-z]\w*)+:\w+", name):
        raise TypeError(f"{name} is not one of rpscore's records")
    module, _, own = name.partition(":")
    try:
        kind = getattr(importlib.import_module(module), own)
    except ModuleNotFoundError as error:
        raise TypeError(f"{name} is not one of rpscore's records") from error
    if kind.__module__ == module and issubclass(kind, tuple):
        return kind, kind._fields
    return kind, tuple(field.name for field in dataclasses.fields(kind))


def _read(root: Any, items: list[list], buffers: memoryview) -> Any:
    made: list[Any] = []
    for kind, *written in items:
        parts = [made[own[0]] if type(own) is list else own for own in written]
        if kind in _CONTAINERS:
            made.append(_CONTAINERS[kind](parts))
        elif kind == "dict":
            made.append(dict(zip(parts[::2], parts[1::2], strict=True)))
        elif kind == "bytes":
            made.append(bytes(buffers[parts[0] : parts[1]]))
        elif kind == "ndarray":
            start, end, dtype, *shape = parts
            made.append(np.frombuffer(buffers[start:end], dtype).reshape(shape).copy())
        else:
            made.append(_instance(*_record(kind), parts))
    return made[root[0]] if type(root) is list else root


def _instance(kind: type, fields: tuple[str, ...], parts: list[Any]) -> Any:
    if issubclass(kind, tuple):
        return kind(*parts)
    instance: Any = object.__new__(kind)
    vars(instance).update(zip(fields, parts, strict=True))
    return instance
