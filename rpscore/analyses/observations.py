"""The values that an analysis works on, with their errors split among streams of random numbers.

Grid points share random numbers, so their errors are correlated. Different streams are independent.
Leaving out one stream at a time (the jackknife) shows how far it moves each value, and so how far
it moves any weighted sum of the values. Those shifts, added in quadrature, are the standard error.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from rpscore.measurements.intervals import student_factor

Matrix = Any  # a NumPy array, or a sparse array of SciPy's if that would be large
_MAX_DENSE_ENTRIES = 200_000


def matrix_of(entries: Any, rows: Any, columns: Any, shape: tuple[int, int]) -> Matrix:
    """Build a matrix from its entries at these rows and columns. Repeated positions are summed."""
    if shape[0] * shape[1] > _MAX_DENSE_ENTRIES:
        return scipy.sparse.csr_array((entries, (rows, columns)), shape)
    matrix = np.zeros(shape)
    np.add.at(matrix, (rows, columns), entries)
    return matrix


def dense(matrix: Matrix) -> np.ndarray:
    """Return a matrix as a NumPy array, whether or not it is sparse."""
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def scaled_rows(matrix: Matrix, factors: np.ndarray) -> Matrix:
    """Multiply each row of a matrix, which may be sparse, by its factor."""
    scaled = matrix * factors[:, None]
    return scaled if isinstance(scaled, np.ndarray) else scaled.tocsr()


@dataclass(frozen=True)
class Observations:
    """The values of one group of rows, against x. The first arrays have an entry for each value."""

    x: np.ndarray
    sizes: np.ndarray  # L, or 0 where the analysis does not tell sizes apart
    values: np.ndarray
    replicas: np.ndarray
    rows: np.ndarray  # the row of the sweep that gave the value, or on which its point was modelled
    rounds: np.ndarray  # the round in which it was added, or 0
    on_grid: np.ndarray  # False for a point that was added only to lower the noise at an estimate
    errors: Matrix  # (value, stream): the shift that the stream causes
    # (stream, family): 1 where the stream is in the family. The streams of a family serve the same
    # grid points, so together they estimate one variance, with `degrees` degrees of freedom.
    families: Matrix
    degrees: np.ndarray
    parameters: Mapping[str, np.ndarray] = field(default_factory=dict)  # for a law's formula
    was_stopped: bool = False  # points were added until the interval looked narrow enough

    @cached_property
    def standard_errors(self) -> np.ndarray:
        """The standard error of each value."""
        return np.sqrt((self.errors**2).sum(1))

    @cached_property
    def own_degrees(self) -> np.ndarray:
        """The degrees of freedom of each value's standard error."""
        positions = np.arange(len(self.x))
        identity = matrix_of(np.ones(len(self.x)), positions, positions, (len(self.x), len(self.x)))
        return np.minimum(self.error_of(identity)[1], 1e6)

    @property
    def own_half_widths(self) -> np.ndarray:
        """Half the 95% interval of each value."""
        return self.standard_errors * student_factor(self.own_degrees)

    @cached_property
    def distinct_sizes(self) -> list[float]:
        """The sizes of lattice, from the smallest."""
        return np.unique(self.sizes).tolist()

    def of_size(self, size: float) -> np.ndarray:
        """Return the positions of the values that were measured on this size of lattice."""
        return np.flatnonzero(self.sizes == size)

    def error_of(self, weights: Matrix) -> tuple[np.ndarray, np.ndarray]:
        """Return the standard errors of weighted sums of the values, and their degrees of freedom.

        `weights` has a row for each sum. The degrees of freedom follow Satterthwaite's rule.
        """
        by_family = (weights @ self.errors) ** 2 @ self.families
        variance, uncertainty = by_family.sum(1), by_family**2 @ (1 / self.degrees)
        degrees = np.full(len(variance), np.inf)
        np.divide(variance**2, uncertainty, degrees, where=uncertainty > 0)
        return np.sqrt(variance), degrees

    def half_widths(self, weights: Matrix) -> np.ndarray:
        """Return half the 95% interval of each weighted sum of the values."""
        error, degrees = self.error_of(weights)
        return error * student_factor(degrees, self.was_stopped)

    def signs_of(self, weights: Matrix, confidence: float, level: float = 0) -> np.ndarray:
        """Return 1 for each weighted sum that is clearly above `level`, -1 if below, or else 0."""
        error, degrees = self.error_of(weights)
        rounding = 1e-10 * (abs(weights) @ np.abs(self.values))
        excess = weights @ self.values - level
        margin = error * student_factor(degrees, confidence=confidence) + rounding
        return np.sign(excess) * (np.abs(excess) > margin)

    def covariance(self, weights: Matrix) -> np.ndarray:
        """Return the covariance matrix of weighted sums of the values."""
        shifts = weights @ self.errors
        return dense(shifts @ shifts.T)

    def noise_near(self, size: float, x: float) -> tuple[int, float]:
        """Return the position of this size's value that is nearest to `x`, and the noise there.

        The noise is the standard error that one replica would have, averaged over three values.
        """
        members = self.of_size(size)
        nearest = members[np.argsort(np.abs(self.x[members] - x), kind="stable")[:3]]
        variances = self.standard_errors[nearest] ** 2 * self.replicas[nearest]
        return int(nearest[0]), float(np.sqrt(variances.mean()))

    @cached_property
    def information(self) -> np.ndarray:
        """The weight of each value in a fit along x: the replicas that it is worth.

        Points that share their noise count for less than their replicas. Their own variances are
        not used, since weights that follow the noise would bias the fit.
        """
        _, group = np.unique([self.sizes, self.rounds], axis=1, return_inverse=True)
        is_noisy = self.standard_errors > 0
        inverse = np.divide(1, self.standard_errors, np.zeros(len(group)), where=is_noisy)
        sums = matrix_of(inverse, group, np.arange(len(group)), (group.max() + 1, len(group)))
        sharing = ((sums @ self.errors) ** 2).sum(1) / np.bincount(group, is_noisy).clip(1)
        return self.replicas / sharing.clip(1)[group]

    def part(self, kept: np.ndarray) -> "Observations":
        """Return only the values at the positions `kept`."""
        names = "x", "sizes", "values", "replicas", "rows", "rounds", "on_grid", "errors"
        parameters = {name: values[kept] for name, values in self.parameters.items()}
        return replace(
            self, parameters=parameters, **{name: getattr(self, name)[kept] for name in names}
        )

    def pooled(self) -> "Observations":
        """Average the values that have the same size and x, and sort them by size and then by x."""
        _, first, group = np.unique(
            [self.sizes, self.x], axis=1, return_index=True, return_inverse=True
        )
        if len(first) == len(group):
            return self.part(first)
        replicas = np.bincount(group, self.replicas)
        shares = self.replicas / replicas[group]
        means = matrix_of(shares, group, np.arange(len(group)), (len(first), len(group)))
        return replace(
            self.part(first),
            values=means @ self.values,
            errors=means @ self.errors,
            replicas=replicas,
            on_grid=np.bincount(group, self.on_grid) > 0,
        )

    def logarithms(self) -> "Observations":
        """Return the logarithms of the values, which must be positive, with their errors."""
        errors = scaled_rows(self.errors, 1 / self.values)
        return replace(self, values=np.log(self.values), errors=errors)
