"""Curves of a known form with noise that is split among streams, and a sweep that is solved."""

import numpy as np

from rpscore.analyses.declaration import read_analysis
from rpscore.analyses.large_sizes import with_limit
from rpscore.analyses.observations import Observations

STREAMS = 16
# All 16 individuals have died by time 1 with the chance (1 - exp(-k))^16. The absent species only
# dilutes the proposals, so that the lanes are nearly independent.
DYING = {
    "game": {"species": ["X", "Y"], "reactions": ["X -> 0 at k", "Y -> 0 at 200"]},
    "densities": {"X": 1},
    "rates": {"k": [2, 2.6, 3.2, 3.8, 4.4]},
    "L": 4,
    "epsilon": 0,
    "time": 1,
    "replicas": 256,
    "measure": "extinction_probability",
}
HALF_EXTINCT = {"threshold": "extinction_probability", "in": "k", "level": 0.5}
HALF_WAY = -np.log(1 - 0.5 ** (1 / 16))


def observed(curve, x, sizes=(0,), noise=0.0, shared=0.0, seed=0):
    """Observe `curve(x, L)` with the standard error `noise`, of which points share a fraction."""
    random, errors = np.random.default_rng(seed), []
    for k in range(len(sizes)):
        own, common = random.normal(size=(len(x), STREAMS)), random.normal(size=STREAMS)
        by_stream = noise * ((1 - shared) ** 0.5 * own + shared**0.5 * common) / STREAMS**0.5
        errors.append(np.pad(by_stream, [(0, 0), (k * STREAMS, (len(sizes) - 1 - k) * STREAMS)]))
    errors, families = np.vstack(errors), np.repeat(np.eye(len(sizes)), STREAMS, 0)
    x, L = np.tile(np.asarray(x, float), len(sizes)), np.repeat(sizes, len(x))
    centred = errors - errors @ families @ families.T / STREAMS
    return Observations(
        x=x,
        sizes=L,
        values=curve(x, L) + errors.sum(1),
        replicas=np.full(len(x), 100.0),
        rows=np.arange(len(x)),
        rounds=np.zeros(len(x), int),
        on_grid=np.ones(len(x), bool),
        errors=centred * (STREAMS / (STREAMS - 1)) ** 0.5,
        families=families,
        degrees=np.full(len(sizes), STREAMS - 1.0),
    )


def answers(observations, **keys):
    """Return the answers of an analysis with these keys, of a value y against x."""
    kind = {"fit": "y", "against": "x"} if "law" in keys else {"threshold": "y", "in": "x"}
    analysis = read_analysis(kind | keys)
    return with_limit(analysis.method.find(observations, analysis), observations)


def holds(number, truth):
    """Whether a number's interval holds the truth."""
    return number.low <= truth <= number.high
