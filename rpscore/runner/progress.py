"""The progress bar of a call from Python."""

import sys
from typing import Any

from tqdm.auto import tqdm


def progress_bar(wanted: bool, description: str, total: float, **options: Any) -> tqdm:
    """Return a progress bar that appears after two seconds, only in a terminal or a notebook."""
    is_interactive = "ipykernel" in sys.modules or sys.stderr.isatty()
    hidden = not (wanted and is_interactive)
    return tqdm(total=total, desc=description, delay=2, leave=False, disable=hidden, **options)
