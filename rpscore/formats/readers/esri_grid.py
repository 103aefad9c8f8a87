"""The ASCII grids of geographic information systems."""

import re

import numpy as np

from rpscore.formats.file_format import FileFormat, InputFile
from rpscore.formats.pictures import refuse_no_data


class EsriGrid(FileFormat):
    """A raster as text, below a header of lines such as `ncols 200` and `NODATA_value -9999`."""

    name = "ESRI ASCII grid"
    suffixes = (".asc",)
    signature = rb"(?i)\W*ncols\s+\d+\s+nrows\s"
    shares_suffix_with_tables = True

    def read(self, file: InputFile) -> np.ndarray:
        """Load the raster with the axes (row, column). Cells without data are refused."""
        header_line = re.compile(r"(?m)^ *([a-zA-Z_]{2,}) +(\S+) *$")
        text = file.text().replace("\t", " ")
        header = {key.lower(): float(value) for key, value in header_line.findall(text[:1000])}
        values = np.array(text.split()[2 * len(header) :], float)
        refuse_no_data(values, header.get("nodata_value"))
        return values.reshape(int(header["nrows"]), int(header["ncols"]))
