"""The kinds of start. Each file here defines one subclass of `Start`."""

from rpscore._discovery import import_submodules

import_submodules(__name__)
