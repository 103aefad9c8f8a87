"""The Matrix Market exchange format."""

import io
from typing import Any

import scipy

from rpscore.formats.file_format import FileFormat, InputFile


class MatrixMarket(FileFormat):
    """A sparse or dense matrix as text, as in SuiteSparse and the Network Repository."""

    name = "Matrix Market"
    suffixes = (".mtx",)
    signature = rb"(?i)\W*%MatrixMarket"
    shares_suffix_with_tables = True

    def read(self, file: InputFile) -> Any:
        """Load the matrix. Some collections start the banner with one % sign instead of two."""
        return scipy.io.mmread(io.StringIO("%%" + file.text().lstrip("% \n").rstrip() + "\n"))
