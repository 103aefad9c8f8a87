"""File formats: how the files that a config names are found, read and understood.

A file is read in two steps. First `file_format.read_file` picks the file's `FileFormat` from one
table, and that format returns the content as a sheet of text, an array, a picture or a graph.
Then a module that knows what the file is for interprets this content, whatever its format was.

- `readers/` has the formats. Most of them hand the file to networkx, scipy, numpy or pillow.
- `named_files.py` finds a file, and `decoding.py` turns its bytes into text.
- `file_options.py` reads the keys that say how to read a file, as in {file: a.csv, header: true}.
- `sheets.py` splits text into cells, and `pictures.py` turns pixels into numbers or labels.
- `edge_lists.py`, `edge_columns.py` and `adjacency.py` find the edges of a graph.
- `nodes.py` reads the names of nodes, and matches the rows of a table to them.
- `labelled_matrices.py` separates a matrix from the names of its rows and columns.
- `grids.py` finds the array of a start, a map or a mask.
- `summaries.py` records what was read from each file, which `rpscore plan` shows.

Some files can be read in two ways. They get an error or a warning that names both readings, and
the key that decides between them.

To add a format, write a subclass of `FileFormat` with a `name` in a new file of `readers/`.
"""

import rpscore.formats.readers  # noqa: F401 (importing the formats registers them)
