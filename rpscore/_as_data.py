"""Saves rpscore's objects as plain data. Unlike a pickle, such a file runs no code when it is read.

Jobs get their tasks, and pass on their samples, in this format. A file holds a line with its size
and checksum, a line of JSON, and then the bytes of any arrays.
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
    REMAKE_NOTICE,
    AbsentError,
    DamageError,
    decoding,
    read_bytes,
    reading,
    writing,
)

_SIGNATURE = b"rpscore data"
_PLAIN_TYPES = {type(None), bool, int, float, str}
_CONTAINERS: dict[str, Any] = {kind.__name__: kind for kind in (list, tuple, set, frozenset)}


def dumps(value: Any) -> bytes:
    """Encode a value as the bytes of a file that `load` can read.

    The value may consist of numbers, text, containers, arrays, and rpscore's dataclasses and named
    tuples. An object that occurs several times is written only once.
    """
    encoder = _Encoder()
    root = encoder.encode(value)
    body = b"".join([json.dumps([root, encoder.items]).encode(), b"\n", *encoder.buffers])
    return b"%s %d %d\n%s" % (_SIGNATURE, len(body), zlib.crc32(body), body)


def is_whole(path: Path) -> bool:
    """Whether a file written by `dumps` exists, and is as long as its first line says."""
    try:
        with reading(path), path.open("rb") as file:
            header, size = file.readline(80), file.seek(0, os.SEEK_END)
    except AbsentError:
        return False
    return header.startswith(b"%s %d " % (_SIGNATURE, size - len(header)))


def load(path: Path) -> Any:
    """Read the value in a file that `dumps` has encoded.

    A damaged file raises `DamageError`, and is deleted so that the next run makes it again.
    """
    try:
        with decoding(path):
            header, _, body = read_bytes(path).partition(b"\n")
            if header != b"%s %d %d" % (_SIGNATURE, len(body), zlib.crc32(body)):
                raise ValueError("its checksum fails")
            text, _, buffers = body.partition(b"\n")
            root, items = json.loads(text)
            return _decode_items(root, items, memoryview(buffers))
    except DamageError as error:
        with writing(path):
            path.unlink(missing_ok=True)
        raise DamageError(f"{error}. {REMAKE_NOTICE}") from None


class _Encoder:
    """Flattens nested objects into `items` for JSON, and `buffers` with the arrays' bytes.

    An item is [name of its type, *parts]. A part is either a plain value, such as a number, or a
    reference to an earlier item, written as [index].
    """

    def __init__(self) -> None:
        self.items: list[list] = []
        self.buffers: list[bytes] = []
        self._size, self._seen = 0, dict[int, tuple[list[int], Any]]()

    def encode(self, value: Any) -> Any:
        """Return a plain value as it is. Add any other to the items, and return its [index]."""
        if type(value) in _PLAIN_TYPES:
            return value
        if isinstance(value, np.generic):
            return value.item()
        if id(value) not in self._seen:
            item = self._encode_item(value)
            # Holding on to the value keeps Python from giving its id to another object.
            self._seen[id(value)] = [len(self.items)], value
            self.items.append(item)
        return self._seen[id(value)][0]

    def _encode_item(self, value: Any) -> list:
        """Encode an array, a container or a record as [name of its type, *encoded parts].

        The bytes of an array go into the buffers, and its item says where they start and end.
        """
        kind = type(value)
        if kind is np.ndarray or kind is bytes:
            self.buffers.append(data := value if kind is bytes else value.tobytes())
            self._size += len(data)
            dtype_and_shape = [] if kind is bytes else [value.dtype.str, *value.shape]
            return [kind.__name__, self._size - len(data), self._size, *dtype_and_shape]
        if kind is dict:
            return ["dict", *(self.encode(part) for pair in value.items() for part in pair)]
        if kind.__name__ in _CONTAINERS:
            return [kind.__name__, *map(self.encode, value)]
        name = f"{kind.__module__}:{kind.__name__}"
        return [name, *(self.encode(getattr(value, field)) for field in _record_class(name)[1])]


@cache
def _record_class(name: str) -> tuple[type, tuple[str, ...]]:
    """Return the dataclass or named tuple called "module:Class", and the names of its fields.

    Classes outside rpscore are refused, so that a file cannot make us import arbitrary code.
    """
    if not re.fullmatch(r"rpscore(\.[a-z]\w*)+:\w+", name):
        raise TypeError(f"{name} is not one of rpscore's records")
    module, _, class_name = name.partition(":")
    try:
        kind = getattr(importlib.import_module(module), class_name)
    except ModuleNotFoundError as error:
        raise TypeError(f"{name} is not one of rpscore's records") from error
    if kind.__module__ == module and issubclass(kind, tuple):
        return kind, kind._fields
    return kind, tuple(field.name for field in dataclasses.fields(kind))


def _decode_items(root: Any, items: list[list], buffers: memoryview) -> Any:
    """Rebuild the objects that were flattened into `items`, and return the one that `root` names.

    Each item is [name of its type, *parts], where a part [k] refers to the k-th object. `buffers`
    holds the bytes of all arrays.
    """
    objects: list[Any] = []
    for kind, *encoded_parts in items:
        parts = [objects[part[0]] if type(part) is list else part for part in encoded_parts]
        if kind in _CONTAINERS:
            objects.append(_CONTAINERS[kind](parts))
        elif kind == "dict":
            objects.append(dict(zip(parts[::2], parts[1::2], strict=True)))
        elif kind == "bytes":
            objects.append(bytes(buffers[parts[0] : parts[1]]))
        elif kind == "ndarray":
            start, end, dtype, *shape = parts
            objects.append(np.frombuffer(buffers[start:end], dtype).reshape(shape).copy())
        else:
            objects.append(_rebuild_record(*_record_class(kind), parts))
    return objects[root[0]] if type(root) is list else root


def _rebuild_record(kind: type, fields: tuple[str, ...], parts: list[Any]) -> Any:
    """Rebuild a named tuple, or a dataclass without its `__init__`, from its fields' values."""
    if issubclass(kind, tuple):
        return kind(*parts)
    instance: Any = object.__new__(kind)
    vars(instance).update(zip(fields, parts, strict=True))
    return instance
