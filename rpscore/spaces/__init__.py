"""Spaces: the sites on which a game is played, and which of them interact.

A `Space` (`space.py`) is a lattice, a graph or the grid of a field, with its boundary and its
quenched disorder. It is a small, hashable description, from which the other modules work out the
large tables.

- `lattice.py` defines the geometry of a lattice, and `lattices/` has a file for each lattice.
- `graphs.py` turns a list of edges, a file or a networkx graph into a `Graph`.
- `neighbours.py` gives every space the same kind of neighbour table, which the kernels read.
- `site_values.py` holds masks and maps, which have a value for every site.
- `disorder.py` draws a realisation of rewired bonds, removed sites and random maps.
- `space_keys.py` declares the config keys that describe a space.
- `stored_spaces.py` writes a space into a stored run, and reads it back.
- `wording.py` describes a space for the methods of a paper.

To add a lattice, write a subclass of `Lattice` with a `name` in a new file of `lattices/`. Code
elsewhere asks a lattice for its properties, and never for its name.
"""

import rpscore.spaces.lattices  # noqa: F401 (importing the lattices registers them)
