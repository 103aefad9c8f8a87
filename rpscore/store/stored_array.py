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

_MAX_TEXT_BYTES = 2**22  # the limit for a variable of text, such as the species' names

Decode = Callable[[bytes], np.ndarray]


class StoredArray:
    """A zarr array whose chunks (compressed pieces) are read only as it is indexed.

    Indices are integers, and slices of positive step. `load` takes the name of a chunk's file and
    the function that decodes its bytes, and returns the chunk.
    """

    def __init__(
        self, name: str, metadata: dict[str, Any], load: Callable[[str, Decode], np.ndarray]
    ) -> None:
        """Take the array's shape, dimensions, type and chunks from its zarr `metadata`."""
        self._name, self._load = name, load
        self.shape, self.dims = tuple(metadata["shape"]), tuple(metadata["dimension_names"])
        self.dtype = np.dtype(
            object if metadata["data_type"] == "string" else metadata["data_type"]
        )
        self._chunk_shape = tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"])

    def __getitem__(self, selection: Any) -> Any:
        """Assemble the selected part of the array from the chunks that it overlaps."""
        if self._chunk_shape == self.shape:
            return self._only_chunk[selection]
        given_keys = () if selection is ... else np.index_exp[selection]
        keys = (*given_keys, *[slice(None)] * (len(self.shape) - len(given_keys)))
        indices = [range(length)[key] for length, key in zip(self.shape, keys, strict=True)]
        ranges = [range(axis, axis + 1) if isinstance(axis, int) else axis for axis in indices]
        values = np.empty(list(map(len, ranges)), self.dtype)
        for parts in product(*map(_parts_by_chunk, ranges, self._chunk_shape)):
            position, source, target = zip(*parts, strict=True)
            values[target] = self._chunk(position)[source]
        return values.reshape([len(axis) for axis in indices if isinstance(axis, range)])

    @cached_property
    def _only_chunk(self) -> np.ndarray:
        """The whole array, if it is stored as a single chunk. It is shared, and so read-only."""
        values = self._chunk((0,) * len(self.shape))
        values.flags.writeable = False
        return values

    def _chunk(self, position: tuple[int, ...]) -> np.ndarray:
        """Read the chunk (compressed piece of the array) at this position in the grid of chunks."""
        return self._load(".".join([f"{self._name}/c", *map(str, position)]), self._decode_chunk)

    def _decode_chunk(self, data: bytes) -> np.ndarray:
        """Decompress the bytes of one chunk into an array.

        The size is checked first, since a damaged header could ask for any amount of memory.
        """
        size, is_text = _declared_size(data), self.dtype == object
        expected = math.prod(self._chunk_shape) * self.dtype.itemsize
        if size > _MAX_TEXT_BYTES if is_text else size != expected:
            raise ValueError("the chunk has the wrong size")
        raw = Zstd().decode(data) if size else b""
        values = VLenUTF8().decode(raw) if is_text else np.frombuffer(raw, self.dtype)
        return values.reshape(self._chunk_shape)


def _declared_size(data: bytes) -> int:
    """Return the size in bytes after decompression, as the header of zstd data states it."""
    is_one_segment = data[4] >> 5 & 1
    start, length = 6 - is_one_segment, (is_one_segment, 2, 4, 8)[data[4] >> 6]
    return int.from_bytes(data[start : start + length], "little") + 256 * (length == 2)


def _parts_by_chunk(indices: range, chunk_length: int) -> Iterator[tuple[int, slice, slice]]:
    """Split the wanted indices along one axis among the chunks, each `chunk_length` long.

    Yield, for each chunk that is needed, its number, the slice to take from it, and the slice of
    the result to fill.
    """
    done = 0
    while done < len(indices):
        chunk, first = divmod(indices[done], chunk_length)
        within = range(first, chunk_length, indices.step)[: len(indices) - done]
        yield chunk, slice(first, within[-1] + 1, indices.step), slice(done, done + len(within))
        done += len(within)
