"""Locates the package's files and caches, and hashes values and source code into fingerprints."""

import hashlib
import json
import os
from functools import cache
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parent
PHYSICS = "formulas", "games", "spaces", "starts"  # the packages that define what is simulated


def bundled(*parts: str) -> Path:
    """Return the path of a file that comes with rpscore, such as config/quick.yaml.

    Such files lie inside the package if it is installed from a wheel, and beside it in a clone.
    """
    root = PACKAGE / "_bundled"
    return (root if (root / "workflow").is_dir() else PACKAGE.parent).joinpath(*parts)


def cache_folder() -> Path | None:
    """Return the folder of rpscore's caches, or None if the user has no home folder."""
    import platformdirs

    try:
        return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("rpscore"))
    except RuntimeError:
        return None


def fingerprint(value: Any) -> str:
    """Hash a JSON-like value into 20 hex digits (80 bits), whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


def _files_below(path: Path) -> list[Path]:
    """List all files at or below a path, in sorted order, without Python's bytecode caches.

    Unlike `rglob`, this raises if a folder cannot be listed, and never gives a partial list.
    """
    if not path.is_dir():
        return [path]
    names = sorted(name for name in os.listdir(path) if name != "__pycache__")
    return [file for name in names for file in _files_below(path / name)]


@cache
def source_fingerprint(*parts: str) -> str:
    """Hash the source code of the named subpackages or modules of rpscore.

    Results that carry this hash are made again when that code is edited, but not when a file is
    merely touched.
    """
    digest = hashlib.sha256()
    for part in parts:
        for path in _files_below(PACKAGE / part):
            if path.suffix in {".py", ".html", ".js", ".css", ".yaml"}:
                digest.update(path.read_bytes())
    return digest.hexdigest()[:20]
