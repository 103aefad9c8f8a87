"""The keys `precision` and `budget`, which an analysis and a sweep both take."""

from typing import Any, NamedTuple

from rpscore.keys.converters import positive
from rpscore.keys.key import NUMBER, Key

DEFAULT_BUDGET = 30
MAX_ROUNDS = 16
NOTE_HEADING = "precision: "  # begins the part of a note that says how the rounds ended


class Precision(NamedTuple):
    """The half-width that is wanted of a 95% interval."""

    amount: float
    is_relative: bool  # the amount is a fraction of the value

    def half_width(self, value: float) -> float:
        """Return the half-width that is wanted of the interval round this value."""
        return self.amount * abs(value) if self.is_relative else self.amount

    def is_reached(self, value: float, low: float, high: float) -> bool:
        """Whether an interval is narrow enough. One that is missing or open is not."""
        return (high - low) / 2 <= self.half_width(value)

    def note(self, is_reached: bool, why_not: str) -> str:
        """Write the part of a note that says whether this precision was reached, or why not."""
        ending = "was reached" if is_reached else f"was not reached, since {why_not}"
        return f"{NOTE_HEADING}{self} {ending}"

    def __str__(self) -> str:
        return f"±{100 * self.amount:g}%" if self.is_relative else f"±{self.amount:g}"


def read_precision(value: Any) -> Precision:
    """Convert the key `precision`: a positive number, or a percentage such as 0.5%."""
    if not isinstance(value, str):
        return Precision(positive(value), False)
    written = value.strip().removeprefix("±").removeprefix("+-").removeprefix("+/-")
    if written.endswith(("%", "％")):
        return Precision(positive(written[:-1].strip()) / 100, True)
    return Precision(positive(written), False)


PRECISION_KEYS = {
    "precision": Key(
        "The half-width that you want of the 95% confidence interval of every measured number in"
        " the sweep: a number, or a percentage of the value such as `2%`. The workflow adds"
        " replicas in rounds to the points that need them, until the intervals are that narrow or"
        " the `budget` is spent. By default nothing is added.",
        read_precision,
        NUMBER,
    ),
    "budget": Key(
        "The most work that `precision` may add, as a multiple of the work of the sweep as you"
        f" wrote it. It needs the key `precision`. The default is {DEFAULT_BUDGET}.",
        positive,
        NUMBER,
    ),
}
