"""Where the package's own files are, and fingerprints of values and of source code."""

import hashlib
import json
import os
from functools import cache
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parent
PHYSICS = "formulas", "games", "spaces", "starts"  # the packages that define what is simulated


def bundled(*parts: str) -> Path:
    """A file such as config/quick.yaml: inside the package in a wheel, beside it in a clone."""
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
    """80 bits that identify a JSON-like value, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


def _files_below(path: Path) -> list[Path]:
    """Unlike `rglob`, this raises if a folder cannot be listed, and never gives a partial list."""
    if not path.is_dir():
        return [path]
    names = sorted(name for name in os.listdir(path) if name != "__pycache__")
    return [file for name in names for file in _files_below(path / name)]


@cache
def source_fingerprint(*parts: str) -> str:
    """Identifies the content of some subpackages or modules. Touching a file changes nothing."""
    digest = hashlib.sha256()
    for part in parts:
        for path in _files_below(PACKAGE / part):
            if path.suffix in {".py", ".html", ".yaml"}:
                digest.update(path.read_bytes())
    return digest.hexdigest()[:20]
