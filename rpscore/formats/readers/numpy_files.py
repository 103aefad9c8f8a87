"""NumPy's own files, and the sparse matrices that SciPy saves in them."""

from typing import Any

import numpy as np
import scipy

from rpscore.formats.file_format import FileFormat, InputFile


class Npy(FileFormat):
    """One array, as `numpy.save` writes it."""

    name = "NumPy"
    suffixes = (".npy",)
    signature = rb"\x93NUMPY"

    def read(self, file: InputFile) -> np.ndarray:
        """Load the array. Pickled objects are refused, since loading them could run code."""
        try:
            with file.open() as stream:
                return np.lib.format.read_array(stream, allow_pickle=False)
        except (ValueError, EOFError):
            raise ValueError("it is not an array of numbers or text saved by numpy.save") from None


class Npz(FileFormat):
    """Named arrays, as `numpy.savez` writes them, or one matrix from `scipy.sparse.save_npz`."""

    name = "NumPy archive"
    suffixes = (".npz",)
    signature = rb"(?s)PK\x03\x04.{26}[\w .-]+\.npy"  # a zip archive whose first member is an array

    def read(self, file: InputFile) -> Any:
        """Load the archive's sparse matrix, its only array, or the array that the user named."""
        with file.open() as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as arrays:
            if not {"format", "shape", "data"} <= set(arrays):
                return file.chosen_array(arrays)
            stream.seek(0)
            return scipy.sparse.load_npz(stream)
