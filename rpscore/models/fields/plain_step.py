"""One step of a field in NumPy and double precision: the scheme's statement, and its oracle.

    predicted = euler(s) + kick
    s(t + dt) = (s + kick + euler(predicted)) / 2

This is Heun's method with the same kick in both stages. The kick's size depends on s(t) only, as
Ito's calculus asks.
"""

import numpy as np

from rpscore.games.mean_field import drift
from rpscore.games.peak_rates import site_values
from rpscore.models.fields.equations import FLUSH, Equations, Swap
from rpscore.spaces.space import Space

HASH = 0x9E3779B1, 0x7FEB352D, 0x846CA68B


def step(field: np.ndarray, equations: Equations, space: Space, keys: np.ndarray) -> np.ndarray:
    """`field` is (component, *space). `keys` has a random 64-bit integer for each noise channel."""

    of_cells = site_values(space)

    def euler(s: np.ndarray) -> np.ndarray:
        moving = equations.hopping * _laplacian(s, space) + _swapping(s, equations.swaps, space)
        return s + moving + drift(equations.drift, s, of_cells)

    stepped = euler(field)
    held, kick = np.maximum(np.minimum(field, stepped), 0), np.zeros_like(field)
    for (way, terms), key in zip(equations.noise.items(), keys, strict=True):
        variance = np.maximum(drift([terms], field, of_cells)[0], 0)
        left = np.maximum(held + kick, 0)
        below = np.min([left[s] / gain for s, gain in enumerate(way) if gain > 0], 0)
        above = np.min([left[s] / -gain for s, gain in enumerate(way) if gain < 0] or [np.inf], 0)
        jump = _two_point(variance, below, above, _uniform(space, int(key)))
        kick += np.multiply.outer(way, jump)
    result = (field + kick + euler(stepped + kick)) / 2
    return result if equations.signed else np.maximum(result, 0)


def _two_point(
    variance: np.ndarray, below: np.ndarray, above: np.ndarray, uniform: np.ndarray
) -> np.ndarray:
    """Either +up or -down, with mean zero and variance up * down.

    Where there is room the two are equal. Where a density is too low for that, it usually falls to
    zero and sometimes jumps. So the noise keeps its variance, and no mass is made by clipping.
    """
    down = np.minimum(np.sqrt(variance), below)
    up = np.minimum(variance / np.maximum(down, FLUSH), above)
    down = np.minimum(variance / np.maximum(up, FLUSH), below)
    return np.where(uniform * (up + down) < down, up, -down)


def _laplacian(field: np.ndarray, space: Space) -> np.ndarray:
    total = np.zeros_like(field)
    for axis in range(space.dim):
        around = space.padded_indices(axis)
        for neighbours in (around[:-2], around[2:]):
            total += field.take(neighbours, axis + 1) - field
    return total


def _swapping(field: np.ndarray, swaps: tuple[Swap, ...], space: Space) -> np.ndarray:
    s = np.concatenate([1 - field.sum(0, keepdims=True), field])
    change, curvature = np.zeros_like(s), _laplacian(s, space)
    for x, y, k in swaps:
        flow = k * (s[y] * curvature[x] - s[x] * curvature[y])
        change[x] += flow
        change[y] -= flow
    return change[1:]


def _uniform(space: Space, key: int) -> np.ndarray:
    """A hash of the key and the cell's index, so it does not matter who computes which cell."""
    cells = np.arange(space.sites, dtype=np.uint32).reshape(space.shape)
    bits = cells * np.uint32(HASH[0]) + np.uint32(key % 2**32)
    bits = (bits ^ (bits >> 16)) * np.uint32(HASH[1])
    bits = (bits ^ (bits >> 15) ^ np.uint32(key >> 32)) * np.uint32(HASH[2])
    return ((bits >> 8) | 1) / 2**24
