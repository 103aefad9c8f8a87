"""Formats that rpscore recognises only in order to say what to save instead."""

from typing import Any, ClassVar

from rpscore.formats.file_format import FileFormat, InputFile


class Unsupported(FileFormat):
    """A format that is refused with its name and some `advice`."""

    advice: ClassVar[str]

    def read(self, file: InputFile) -> Any:
        raise ValueError(f"it is {self.name}: {self.advice}")


class Workbook(Unsupported):
    name = "a workbook or a zip archive"
    suffixes = ".xlsx", ".xls", ".ods", ".zip"
    signature = rb"(?s)PK\x03\x04(?!.{26}[\w .-]+\.npy)|\xd0\xcf\x11\xe0"
    shares_suffix_with_tables = True
    advice = "save the sheet as CSV, or unpack the archive"


class Jpeg(Unsupported):
    name = "a JPEG picture"
    suffixes = ".jpg", ".jpeg"
    signature = rb"\xff\xd8\xff"
    advice = "its compression alters the pixels, so save the original as PNG"


class Hdf5(Unsupported):
    name = "an HDF5 or NetCDF file"
    suffixes = ".h5", ".hdf5", ".nc"
    signature = rb"\x89HDF|CDF[\x01\x02\x05]"
    advice = "save the array with numpy.save"


class Pickle(Unsupported):
    name = "a pickle"
    suffixes = ".pkl", ".pickle", ".gpickle"
    advice = "loading it could run code, so save it as CSV, as GraphML or with numpy.save"


class RData(Unsupported):
    name = "a data file of R"
    suffixes = ".rds", ".rda", ".rdata"
    advice = "save the table with write.csv"


class TrivialGraph(Unsupported):
    name = "in the Trivial Graph Format"
    suffixes = (".tgf",)
    advice = "save it as GraphML, or keep only the edges below the # in a .txt file"
