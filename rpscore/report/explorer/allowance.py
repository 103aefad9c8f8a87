"""How much room each grid point may take in the report, so that a large one stays under 30 MB."""

import math
from typing import NamedTuple


class Allowance(NamedTuple):
    """The most that the report holds of one grid point."""

    picture_bytes: int
    densities: int  # the numbers in the time series of all species together
    curve_values: int  # in the curves of all measurements, on average over a sweep's points
    every: int = 1  # only one in so many points has a snapshot and a time series


# The keys are the most points that a report may have. The steps are coarse, because every sweep is
# drawn again when the allowance changes.
_ALLOWANCES = {
    50: Allowance(100_000, 12_000, 3000),
    400: Allowance(30_000, 4000, 600),
    1500: Allowance(8000, 1200, 100),
    4000: Allowance(2800, 540, 25),
    10_500: Allowance(1000, 200, 6),
    21_000: Allowance(450, 100, 3),
}


def allowance_for(points: int) -> Allowance:
    """Return the room for each grid point, in a report that has so many points in all."""
    limit = next((limit for limit in _ALLOWANCES if points <= limit), max(_ALLOWANCES))
    return _ALLOWANCES[limit]._replace(every=math.ceil(points / limit))
