"""MATLAB's files."""

from collections.abc import Iterator
from typing import Any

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
            variables = scipy.io.loadmat(stream, simplify_cells=True)
        return file.chosen_array(dict(_matrices_in(variables)))


def _matrices_in(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the name and value of each matrix. A field of a struct is named as in Problem.A."""
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _matrices_in(value, f"{prefix}{name}.")
        elif getattr(value, "ndim", 0) and value.dtype.kind in "biufc":
            yield prefix + name, value
