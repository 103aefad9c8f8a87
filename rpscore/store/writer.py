"""Writes a run as a zarr 3 group.

The files are written directly. That gives the list of chunks by which a truncated store is
recognised (zarr reads a missing chunk as zeros), and takes about a millisecond for each of the
thousands of small runs that a sweep can have.
"""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
from numcodecs import VLenUTF8, Zstd

from rpscore.models.batch import Batch
from rpscore.store.run_format import LabelledArray, group_metadata

_BUFFER_BYTES = 2**23  # frames wait in memory until they fill this
_READ_BYTES = 2**26  # replicas share chunks as long as all their frames fit in this
_COMPRESSOR = Zstd(level=1, checksum=True)


class StoreWriter:
    """Writes one batch as a zarr folder: its frames as they come, and all else at the end.

    If `path` is None, the files are collected in the dict `files` instead, to go into a pack.
    """

    def __init__(self, batch: Batch, path: Path | None) -> None:
        """Choose how many replicas and frames share a chunk, and allocate a buffer for frames."""
        self.files: dict[str, bytes] = {}
        self.path, self._batch, self._format = path, batch, batch.point.frame_format
        self._metadata: dict[str, Any] = {}
        self.sizes: dict[str, int] = {}  # the bytes in each file that has been written
        replicas, frames, shape = batch.replicas, batch.record.frames, self._format.shape
        frame_bytes = math.prod(shape) * self._format.dtype.itemsize
        chunk_replicas = min(replicas, max(1, _READ_BYTES // (frame_bytes * frames or 1)))
        self._chunk_frames = min(frames, max(1, _BUFFER_BYTES // (frame_bytes * replicas)))
        self._chunk = chunk_replicas, self._chunk_frames, *shape
        padded_replicas = chunk_replicas * math.ceil(replicas / chunk_replicas)
        self.buffer = np.zeros((padded_replicas, self._chunk_frames, *shape), self._format.dtype)

    def add_frame(self, index: int, frame: np.ndarray) -> None:
        """Buffer frame number `index`, which has the replica as its first axis.

        The buffer is written out when it is full, and after the last frame.
        """
        chunk_in_time, slot = divmod(index, self._chunk_frames)
        self.buffer[: len(frame), slot] = frame
        if slot + 1 == self._chunk_frames or index + 1 == self._batch.record.frames:
            for chunk_of_replicas, chunk in enumerate(self.buffer.reshape(-1, *self._chunk)):
                position = chunk_of_replicas, chunk_in_time, *[0] * len(self._format.shape)
                self._write_chunk(self._format.name, position, chunk)

    def finish(self, variables: dict[str, LabelledArray], attributes: dict[str, Any]) -> None:
        """Write all variables but the frames, and last the metadata that completes the store."""
        if self._batch.record.frames:
            dims, shape = ("replica", "frame", *self._format.dims), self._batch.frames_shape
            self._write_array_metadata(
                self._format.name, dims, shape, self._chunk, self._format.dtype
            )
        for name, (dims, values) in variables.items():
            self._write_chunk(name, (0,) * values.ndim, values)
            self._write_array_metadata(name, dims, values.shape, values.shape, values.dtype)
        sizes = {"file_sizes": dict(sorted(self.sizes.items()))}
        self._write("zarr.json", group_metadata(attributes | sizes, self._metadata))

    def _write_chunk(self, name: str, position: tuple[int, ...], values: np.ndarray) -> None:
        """Compress and write the piece of the array `name` at `position` in its chunk grid."""
        is_text = values.dtype.kind == "U"
        data = VLenUTF8().encode(values.astype(object)) if is_text else np.ascontiguousarray(values)
        self._write(f"{name}/c.{'.'.join(map(str, position))}", _COMPRESSOR.encode(data))

    def _write_array_metadata(
        self, name: str, dims: tuple[str, ...], shape: tuple, chunk_shape: tuple, dtype: np.dtype
    ) -> None:
        """Write the zarr metadata of the array `name`, and keep it for the store's summary."""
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
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk_shape}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "fill_value": "" if is_text else "NaN" if dtype.kind == "f" else 0,
            "codecs": [encoding, {"name": "zstd", "configuration": {"level": 1, "checksum": True}}],
            "dimension_names": dims,
            "attributes": {},
        }
        self._write(f"{name}/zarr.json", json.dumps(self._metadata[name]).encode())

    def _write(self, name: str, data: bytes) -> None:
        """Write one file of the store, to disk or else into memory, and note its size."""
        if self.path is None:
            self.files[name] = data
        else:
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).write_bytes(data)
        self.sizes[name] = len(data)
