"""The correlation function in space, g_aa(r) = <a(x) a(x + r)> - <a>^2, and the length over which it falls to 1/e."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from scipy import fft

from rpscore.estimators.recording import Curve, Replica, Unmeasurable, once, require_coexistence

_MOST_FRAMES = 8  # neighbouring frames are so alike that more would add only time


@lru_cache(maxsize=2)
def _shells(shape: tuple[int, ...], closed: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each separation, its shell of unit width. For each shell, its number of pairs and their mean distance."""
    n = shape[0]
    size = 2 * n if closed else n
    along = np.meshgrid(*[np.minimum(np.arange(size), size - np.arange(size))] * len(shape), indexing="ij", sparse=True)
    distance, pairs = np.sqrt(sum(step**2 for step in along)), np.ones((size,) * len(shape))
    for step in along:
        pairs *= n - step if closed else n
    shell = np.minimum(distance.round(), n // 2 + 1).astype(np.int32).ravel()
    total = np.bincount(shell, pairs.ravel())[: n // 2 + 1]
    return shell, total, np.bincount(shell, (pairs * distance).ravel())[: n // 2 + 1] / total


def radial_covariance(fields: Iterable[np.ndarray], closed: bool) -> Curve:
    """Averaged over directions and fields, against the distance in cells. No pair spans a closed boundary."""
    power, count = np.zeros(()), 0
    for field in fields:
        size = tuple(2 * n if closed else n for n in field.shape)
        spectrum = fft.rfftn(field - field.mean(dtype=float).astype(field.dtype), size)
        power, count = power + spectrum.real**2 + spectrum.imag**2, count + 1
    shell, pairs, distance = _shells(field.shape, closed)
    return Curve(distance, np.bincount(shell, fft.irfftn(power, size).ravel())[: len(pairs)] / pairs / count)


def decay_length(covariance: Curve, extrapolate: bool, sites: int) -> float:
    """In cells. With `extrapolate`, the maximum comes from r >= 1 and so leaves out the shot noise on a site."""
    r, g = covariance.axis, covariance.values.copy()
    if g[0] < 1e-12:
        raise Unmeasurable("the field is uniform")
    if extrapolate:
        if len(g) < 3:
            raise Unmeasurable("the system is too small")
        if g[1] < 4 * g[0] / np.sqrt(sites):
            raise Unmeasurable("neighbours are not correlated")
        g[0] = min(g[0], max(g[1], g[1] + (g[1] - g[2]) * r[1] / (r[2] - r[1])))
    below = np.flatnonzero(g < g[0] / np.e)
    if not len(below):
        raise Unmeasurable("correlations do not decay within half the system")
    return float(np.interp(g[0] / np.e, g[[below[0], below[0] - 1]], r[[below[0], below[0] - 1]]))


@once
def _covariance(replica: Replica) -> tuple[Curve, tuple[int, ...]]:
    require_coexistence(replica)
    chosen = replica.late[:: -len(replica.late) // _MOST_FRAMES]
    shape = replica.densities(replica.last)[0].shape
    return radial_covariance((replica.densities(index)[0] for index in chosen), replica.closed), shape


def correlation_function(replica: Replica) -> Curve:
    (distance, covariance), shape = _covariance(replica)
    return Curve(distance / shape[0], covariance)


def correlation_length(replica: Replica, extrapolate: bool = True) -> float:
    covariance, shape = _covariance(replica)
    return decay_length(covariance, extrapolate, int(np.prod(shape))) / shape[0]


def raw_length(replica: Replica) -> float:
    return correlation_length(replica, extrapolate=False)
