"""Starting densities, in space or well mixed."""

import numpy as np

from rpscore.model.mean_field import default_densities
from rpscore.model.point import Point

KINDS = ("fixed_point", "cosine", "noise", "local")
_LOCAL_WIDTH = 3  # in diffusion lengths sqrt(D / rate)


def mean_densities(point: Point) -> np.ndarray:
    return np.array(point.start.densities or default_densities(point.game))


def starting_densities(point: Point, random: np.random.Generator) -> np.ndarray:
    """Densities of shape (species, *point.shape)."""
    array, count = point.start.array, len(point.game.species)
    if array is not None:
        return array if array.ndim > point.dim else np.stack([array == s + 1 for s in range(count)]).astype(float)
    mean = mean_densities(point).reshape(-1, *[1] * len(point.shape))
    densities = np.maximum(mean + perturbation(point, random), 0)
    total = densities.sum(0)
    # A game without empty sites must not be handed any by the perturbation.
    return densities / np.maximum(total, 1) if point.game.has_vacancies else densities * mean.sum() / total.clip(1e-300)


def perturbation(point: Point, random: np.random.Generator) -> np.ndarray:
    """What is added to the mean densities. All kinds but `noise` touch the first species only."""
    start, shape = point.start, point.shape
    added = np.zeros((len(point.game.species), *shape))
    if start.kind == "noise":
        return start.amplitude * random.uniform(-1, 1, added.shape)
    axes = np.meshgrid(*[(np.arange(n) + 0.5) / n for n in shape], indexing="ij", sparse=True)
    if start.kind == "cosine":
        phase = np.array(2 * np.pi)
        for r in axes:
            phase = phase * r
        added[0] = start.amplitude * np.cos(phase)
    elif start.kind == "local":
        width = _LOCAL_WIDTH * np.sqrt((point.D or 0) / (point.game.fastest_rate or 1))
        width = max(width, 1 / shape[0]) if shape else 1
        added[0] = start.amplitude * np.exp(-sum((r - 0.5) ** 2 for r in axes) / (2 * width**2))
    return added
