"""The lattices that the key `neighbours` can name. Each file here defines one `Lattice`."""

from rpscore._discovery import import_submodules

import_submodules(__name__)
