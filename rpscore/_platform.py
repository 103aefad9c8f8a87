"""Checks whether rpscore can run on this system.

`make` runs this file before it installs anything, so it imports only the standard library.
"""

import platform
import sys


def unsupported() -> str:
    """Return the reason why rpscore cannot run on this operating system, or "" if it can."""
    if sys.platform == "win32":
        return "rpscore does not run on Windows itself: use it in WSL"
    return ""


def why_not_installable() -> str:
    """Return the reason why the pinned requirements cannot be installed here, or "" if they can."""
    library, number = platform.libc_ver()
    if not (3, 11) <= sys.version_info[:2] <= (3, 13):
        return "make needs Python 3.11, 3.12 or 3.13: try make PYTHON=python3.13"
    if sys.platform == "darwin" and platform.machine() != "arm64":
        return "numba has no wheels for Intel Macs: use Linux, in a container if need be"
    if library == "glibc" and tuple(map(int, number.split(".")[:2])) < (2, 28):
        return "rpscore needs glibc 2.28 or later, and this is " + number + ": use a container"
    return unsupported()


if __name__ == "__main__":
    sys.exit(why_not_installable() or None)
