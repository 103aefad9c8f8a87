"""One step of a field model in plain NumPy and double precision: the statement of the scheme, and the kernel's oracle.

    predicted = euler(s) + kick
    s(t + dt) = (s + kick + euler(predicted)) / 2

This is Heun's method with the same kick in both stages. The kick's size depends on s(t) only, as Ito's calculus asks.
"""

import numpy as np

from rpscore.engines.fields.equations import Equations
from rpscore.model.mean_field import drift

HASH = 0x9E3779B1, 0x7FEB352D, 0x846CA68B


def step(field: np.ndarray, equations: Equations, closed: bool, keys: np.ndarray) -> np.ndarray:
    """`field` has the shape (component, *space), and `keys` one random 64-bit integer for each noise channel."""

    def euler(s: np.ndarray) -> np.ndarray:
        return s + equations.hopping * _laplacian(s, closed) + drift(equations.drift, s)

    stepped = euler(field)
    room, kick = np.maximum(np.minimum(field, stepped), 0), np.zeros_like(field)
    for (way, terms), key in zip(equations.noise.items(), keys, strict=True):
        variance = np.maximum(drift([terms], field)[0], 0)
        below = np.min([np.maximum(room[s] + kick[s], 0) / n for s, n in enumerate(way) if n > 0], 0)
        above = np.min([np.maximum(room[s] + kick[s], 0) / -n for s, n in enumerate(way) if n < 0] or [np.inf], 0)
        kick += np.multiply.outer(way, _two_point(variance, below, above, _uniform(field.shape[1:], int(key))))
    result = (field + kick + euler(stepped + kick)) / 2
    return result if equations.signed else np.maximum(result, 0)


def _two_point(variance: np.ndarray, below: np.ndarray, above: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    """Either +up or -down, with mean zero and variance up * down.

    Where there is room the two are equal. Where a density is too low for that, it usually falls to zero and
    sometimes jumps. So the noise keeps its variance, and no mass is made by clipping.
    """
    down = np.minimum(np.sqrt(variance), below)
    up = np.minimum(variance / np.maximum(down, 1e-30), above)
    down = np.minimum(variance / np.maximum(up, 1e-30), below)
    return np.where(uniform * (up + down) < down, up, -down)


def _laplacian(field: np.ndarray, closed: bool) -> np.ndarray:
    total = np.zeros_like(field)
    for axis in range(1, field.ndim):
        for offset in (-1, 1):
            total += field.take(np.arange(field.shape[axis]) + offset, axis, mode="clip" if closed else "wrap") - field
    return total


def _uniform(shape: tuple[int, ...], key: int) -> np.ndarray:
    """A hash of the key and the cell's index, so that the noise does not depend on who computes which cell."""
    bits = np.arange(np.prod(shape), dtype=np.uint32).reshape(shape) * np.uint32(HASH[0]) + np.uint32(key % 2**32)
    bits = (bits ^ (bits >> 16)) * np.uint32(HASH[1])
    bits = (bits ^ (bits >> 15) ^ np.uint32(key >> 32)) * np.uint32(HASH[2])
    return ((bits >> 8) | 1) / 2**24
