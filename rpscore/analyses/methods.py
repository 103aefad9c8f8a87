"""The methods of analysis, with what each needs and gives."""

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from rpscore.analyses.answers import THRESHOLD, Answer
from rpscore.analyses.collapse import by_collapse
from rpscore.analyses.laws import by_fitting
from rpscore.analyses.merging import by_merging
from rpscore.analyses.observations import Observations
from rpscore.analyses.peaks import by_peak
from rpscore.analyses.zeros import by_crossing, by_level, by_scaling

if TYPE_CHECKING:
    from rpscore.analyses.declaration import Analysis


class Method(NamedTuple):
    """A way to turn the observations of one group into answers."""

    find: Callable[[Observations, "Analysis"], list[Answer]]
    sizes: int = 1  # the least number of sizes of lattice that it needs
    points: int = 2  # the least number of values of x on each of those
    columns: tuple[str, ...] = (THRESHOLD,)  # the numbers that it finds
    needs_positive: str = ""  # "x" or "values" if it takes their logarithms
    # These two say, for a paper's methods, how the curves are followed and how noise is judged.
    curves: str = "We interpolated with local polynomials, whose error is part of the intervals."
    resampling: str = "a first-order jackknife"

    @property
    def description(self) -> str:
        """The sentence that says what the method finds, for the caption of its figure."""
        return inspect.getdoc(self.find) or ""


FIT, LEVEL = "fit", "level"
METHODS = {
    LEVEL: Method(by_level),
    "peak": Method(by_peak, points=3),
    "crossing": Method(by_crossing, sizes=2),
    "scaling": Method(
        by_scaling, sizes=3, columns=(THRESHOLD, "exponent"), needs_positive="values"
    ),
    "collapse": Method(
        by_collapse,
        sizes=2,
        points=3,
        columns=(THRESHOLD, "exponent", "nu"),
        curves="We fitted value = L^a f((x − threshold) L^(1/ν)) for the parameter x, with a spline"
        " f. The shift that a finer spline causes is part of the intervals.",
    ),
    "merging": Method(
        by_merging,
        sizes=2,
        needs_positive="x",
        curves="We fitted the gap with a monotonic curve beyond its peak, and interpolated that on"
        " a logarithmic axis, with an error that is part of the intervals.",
        resampling="a percentile bootstrap",
    ),
    FIT: Method(by_fitting, columns=(), curves=""),
}
