"""The file formats. Each imports its library only when it reads a file, to keep start-up quick."""

from rpscore._discovery import import_submodules

import_submodules(__name__)
