"""MATLAB's files."""

from typing import Any

import numpy as np
import scipy

from rpscore.formats.file_format import FileFormat, InputFile


class Matlab(FileFormat):
    """Named dense or sparse matrices, as MATLAB's `save` and `scipy.io.savemat` write them."""

    name = "MATLAB"
    suffixes = (".mat",)
    signature = rb"MATLAB \d"
    shares_suffix_with_tables = True

    def read(self, file: InputFile) -> Any:
        """Load the file's only matrix of numbers, or the one that the user named."""
        if file.head.startswith(b"MATLAB 7.3"):
            raise ValueError("it is in MATLAB's format 7.3: save it with the option -v7")
        with file.open() as stream:
            variables = scipy.io.loadmat(stream)
        matrices = {
            name: value
            for name, value in variables.items()
            if hasattr(value, "dtype") and value.dtype.kind in "biufc"
        }
        matrix = file.chosen_array(matrices)
        return matrix if scipy.sparse.issparse(matrix) else np.squeeze(matrix)  # vectors are 2D
