"""How the lanes shared random numbers in the runs that earlier releases stored."""

from collections.abc import Mapping
from typing import Any


def has_thinned_proposals(parameters: Mapping[str, Any]) -> bool:
    """Whether a stored run had twice as many proposals, each of which went to half of the lanes.

    Releases 0.1.0 and 0.2.0 simulated lanes in that way. Their runs are recognised by the absence
    of `shares_streams` from the stored `parameters`.
    """
    return "shares_streams" not in parameters
