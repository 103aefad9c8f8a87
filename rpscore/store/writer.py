"""Writes a run as a zarr 3 group.

The files are written directly. That gives the list of chunks by which a truncated store is recognised (zarr reads a
missing chunk as zeros), and takes about a millisecond for each of the thousands of small runs that a sweep can have.
"""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
from numcodecs import VLenUTF8, Zstd

from rpscore.model.point import Batch
from rpscore.store.layout import Variable, frame_dims, frames_dtype, frames_name, frames_shape

_BUFFER_BYTES = 2**23  # frames wait in memory until they fill this
_READ_BYTES = 2**26  # replicas share chunks as long as all their frames fit in this
_COMPRESSOR = Zstd(level=1, checksum=True)


class StoreWriter:
    def __init__(self, path: Path, batch: Batch) -> None:
        self.path, self._batch = path, batch
        self._metadata: dict[str, Any] = {}
        self.sizes: dict[str, int] = {}
        replicas, frames, *frame = frames_shape(batch)
        frame_bytes = math.prod(frame) * frames_dtype(batch).itemsize
        together = min(replicas, max(1, _READ_BYTES // (frame_bytes * frames or 1)))
        self._chunk = together, min(frames, max(1, _BUFFER_BYTES // (frame_bytes * replicas))), *frame
        self.buffer = np.zeros((together * -(-replicas // together), *self._chunk[1:]), frames_dtype(batch))

    def add_frame(self, index: int, frame: np.ndarray) -> None:
        depth = self._chunk[1]
        self.buffer[: len(frame), index % depth] = frame
        if (index + 1) % depth == 0 or index + 1 == self._batch.record.frames:
            for group, chunk in enumerate(self.buffer.reshape(-1, *self._chunk)):
                position = group, index // depth, *[0] * (len(self._chunk) - 2)
                self._write_chunk(frames_name(self._batch), position, chunk)

    def finish(self, variables: dict[str, Variable], attributes: dict[str, Any]) -> None:
        batch = self._batch
        if batch.record.frames:
            dims = ("replica", "frame", *frame_dims(batch))
            self._describe(frames_name(batch), dims, frames_shape(batch), self._chunk, frames_dtype(batch))
        for name, (dims, values) in variables.items():
            self._write_chunk(name, (0,) * values.ndim, values)
            self._describe(name, dims, values.shape, values.shape, values.dtype)
        group = {
            "zarr_format": 3,
            "node_type": "group",
            "attributes": attributes | {"file_sizes": dict(sorted(self.sizes.items()))},
            "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": self._metadata},
        }
        (self.path / "zarr.json").write_text(json.dumps(group))

    def _write_chunk(self, name: str, position: tuple[int, ...], values: np.ndarray) -> None:
        is_text = values.dtype.kind == "U"
        data = VLenUTF8().encode(values.astype(object)) if is_text else np.ascontiguousarray(values)
        self._write(f"{name}/c.{'.'.join(map(str, position))}", _COMPRESSOR.encode(data))

    def _describe(self, name: str, dims: tuple[str, ...], shape: tuple, chunk: tuple, dtype: np.dtype) -> None:
        is_text = dtype.kind == "U"
        encoding = {
            "name": "vlen-utf8" if is_text else "bytes",
            "configuration": {} if is_text else {"endian": "little"},
        }
        self._metadata[name] = {
            "zarr_format": 3,
            "node_type": "array",
            "shape": shape,
            "data_type": "string" if is_text else dtype.name,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "fill_value": "" if is_text else "NaN" if dtype.kind == "f" else 0,
            "codecs": [encoding, {"name": "zstd", "configuration": {"level": 1, "checksum": True}}],
            "dimension_names": dims,
            "attributes": {},
        }
        self._write(f"{name}/zarr.json", json.dumps(self._metadata[name]).encode())

    def _write(self, name: str, data: bytes) -> None:
        path = self.path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        self.sizes[name] = path.write_bytes(data)
