"""Reads one variable of a run from its chunks.

The zarr library is not used for this. It reads a missing chunk as zeros, and its errors do not tell
a damaged chunk from a failure of the system.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numcodecs import VLenUTF8, Zstd

_MOST_TEXT_BYTES = 2**22  # of the names in one variable

Decode = Callable[[bytes], np.ndarray]


class StoredArray:
    """A variable that is read as it is indexed, with integers and slices of positive step.

    `load` takes the name of a chunk's file and the function that decodes its bytes.
    """

    def __init__(
        self, name: str, metadata: dict[str, Any], load: Callable[[str, Decode], np.ndarray]
    ) -> None:
        self._name, self._load = name, load
        self.shape, self.dims = tuple(metadata["shape"]), tuple(metadata["dimension_names"])
        self.dtype = np.dtype(
            object if metadata["data_type"] == "string" else metadata["data_type"]
        )
        self._chunk_shape = tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"])

    def __getitem__(self, selection: Any) -> Any:
        if self._chunk_shape == self.shape:
            return self._only_chunk[selection]
        given = () if selection is ... else np.index_exp[selection]
        keys = (*given, *[slice(None)] * (len(self.shape) - len(given)))
        chosen = [range(length)[key] for length, key in zip(self.shape, keys, strict=True)]
        ranges = [range(axis, axis + 1) if isinstance(axis, int) else axis for axis in chosen]
        values = np.empty(list(map(len, ranges)), self.dtype)
        for parts in product(*map(_parts_by_chunk, ranges, self._chunk_shape)):
            position, source, target = zip(*parts, strict=True)
            values[target] = self._chunk(position)[source]
        return values.reshape([len(axis) for axis in chosen if isinstance(axis, range)])

    @cached_property
    def _only_chunk(self) -> np.ndarray:
        values = self._chunk((0,) * len(self.shape))
        values.flags.writeable = False
        return values

    def _chunk(self, position: tuple[int, ...]) -> np.ndarray:
        return self._load(".".join([f"{self._name}/c", *map(str, position)]), self._decoded)

    def _decoded(self, data: bytes) -> np.ndarray:
        """The size is checked first, since a damaged header could ask for any amount of memory."""
        size, is_text = _declared_size(data), self.dtype == object
        expected = math.prod(self._chunk_shape) * self.dtype.itemsize
        if size > _MOST_TEXT_BYTES if is_text else size != expected:
            raise ValueError("the chunk has the wrong size")
        raw = Zstd().decode(data) if size else b""
        values = VLenUTF8().decode(raw) if is_text else np.frombuffer(raw, self.dtype)
        return values.reshape(self._chunk_shape)


def _declared_size(data: bytes) -> int:
    """The number of bytes that a zstd frame says it holds, from its header."""
    is_one_segment = data[4] >> 5 & 1
    start, length = 6 - is_one_segment, (is_one_segment, 2, 4, 8)[data[4] >> 6]
    return int.from_bytes(data[start : start + length], "little") + 256 * (length == 2)


def _parts_by_chunk(indices: range, chunk_length: int) -> Iterator[tuple[int, slice, slice]]:
    """Split indices along one axis: a chunk's number, their slice in it and that in the result."""
    done = 0
    while done < len(indices):
        chunk, first = divmod(indices[done], chunk_length)
        within = range(first, chunk_length, indices.step)[: len(indices) - done]
        yield chunk, slice(first, within[-1] + 1, indices.step), slice(done, done + len(within))
        done += len(within)
