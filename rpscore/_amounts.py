"""Formats sizes, durations and counts for the commands to print."""


def size_text(size: float) -> str:
    """Format a number of bytes in kB, MB or GB, whichever suits its size."""
    if size >= 1e9:
        return f"{size / 1e9:,.1f} GB"
    return f"{size / 1e6:,.1f} MB" if size >= 1e5 else f"{size / 1e3:.0f} kB"


def time_text(seconds: float) -> str:
    """Format a duration in seconds, minutes or hours, whichever suits its length."""
    if seconds >= 7200:
        return f"{seconds / 3600:,.1f} h"
    return f"{seconds / 60:.1f} min" if seconds >= 120 else f"{seconds:.0f} s"


def counted(count: int, noun: str) -> str:
    """Write a number with its noun, as in "1 core" or "2,048 runs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
