"""The paper's closed forms, with its misprints corrected (see docs/models.md)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rpscore.errors import ConfigError

_ROOT_3 = np.sqrt(3)
_TO_Y = np.array([[_ROOT_3, 0, -_ROOT_3], [-1, 2, -1], [1, 1, 1]]) / 3


@dataclass(frozen=True, repr=False)
class Theory:
    """Predictions for the May-Leonard game. Lengths are in units of the system's side.

    Densities have the species (a, b, c) along their last axis. Everything broadcasts.
    """

    mu: Any
    sigma: Any
    D: Any

    @property
    def fixed_point(self) -> Any:
        """The density s* of each species at the reactive fixed point."""
        return self.mu / (self.sigma + 3 * self.mu)

    @property
    def omega_0(self) -> Any:
        """The angular frequency near the fixed point."""
        return _ROOT_3 * self.c1

    @property
    def c1(self) -> Any:
        """The growth rate in dz/dt = D lap z + (c1 - i omega_0) z - c2 (1 - i c3) |z|^2 z."""
        return self.mu * self.sigma / (2 * (3 * self.mu + self.sigma))

    @property
    def c2(self) -> Any:
        mu, sigma = self.mu, self.sigma
        return sigma * (3 * mu + sigma) * (48 * mu + 11 * sigma) / (56 * mu * (3 * mu + 2 * sigma))

    @property
    def c3(self) -> Any:
        return _ROOT_3 * (18 * self.mu + 5 * self.sigma) / (48 * self.mu + 11 * self.sigma)

    @property
    def velocity(self) -> Any:
        """The speed v of a front that invades the unstable state."""
        return 2 * np.sqrt(self.c1 * self.D)

    @property
    def wavelength(self) -> Any:
        """The wavelength lambda in the wake of that front."""
        return 2 * np.pi * self.c3 * np.sqrt(self.D / self.c1) / (np.sqrt(1 + self.c3**2) - 1)

    @staticmethod
    def lyapunov(densities: ArrayLike) -> Any:
        """abc / rho^3, which never grows under the rate equations."""
        s = np.asarray(densities, float)
        return s.prod(-1) / s.sum(-1) ** 3

    def to_y(self, densities: ArrayLike) -> np.ndarray:
        """(y_A, y_B, y_C) along the last axis: the plane of rotation, and its normal."""
        return (np.asarray(densities, float) - np.asarray(self.fixed_point)[..., None]) @ _TO_Y.T

    def manifold(self, y_A: ArrayLike, y_B: ArrayLike) -> Any:
        """y_C on the invariant manifold, to second order."""
        mu, sigma = self.mu, self.sigma
        return (
            sigma
            * (3 * mu + sigma)
            / (4 * mu * (3 * mu + 2 * sigma))
            * (np.square(y_A) + np.square(y_B))
        )

    def to_z(self, densities: ArrayLike) -> Any:
        """The complex amplitude z = z_A + i z_B of the Ginzburg-Landau equation."""
        y = self.to_y(densities)
        plane = y[..., 0] + 1j * y[..., 1]
        return plane + self._bend * np.conj(plane) ** 2

    def to_densities(self, z: ArrayLike) -> np.ndarray:
        """The point of the manifold that `to_z` maps to z. NaN far out, where the map folds."""
        z = np.asarray(z, complex)
        plane = z * np.ones_like(self._bend)
        with np.errstate(all="ignore"):
            for _ in range(40):  # Newton's method, in the plane and its conjugate
                miss = plane + self._bend * np.conj(plane) ** 2 - z
                slope = 2 * self._bend * np.conj(plane)
                plane = plane - (miss - slope * np.conj(miss)) / (1 - np.abs(slope) ** 2)
            plane = np.where(
                (np.abs(miss) < 1e-12) & (np.abs(slope) < 1), plane, complex(np.nan, np.nan)
            )
        y = np.stack([plane.real, plane.imag, self.manifold(plane.real, plane.imag)], -1)
        return y @ np.linalg.inv(_TO_Y).T + np.asarray(self.fixed_point)[..., None]

    @property
    def _bend(self) -> Any:
        """The paper's change of variables is z = y + bend conj(y)^2, with y = y_A + i y_B."""
        return (3 * self.mu + self.sigma) / (28 * self.mu) * (_ROOT_3 + 5j)

    def __repr__(self) -> str:
        names = (
            "mu",
            "sigma",
            "D",
            "fixed_point",
            "omega_0",
            "c1",
            "c2",
            "c3",
            "velocity",
            "wavelength",
        )
        shown = (
            f"{name}={np.array2string(np.asarray(getattr(self, name)), precision=5)}"
            for name in names
        )
        return f"Theory({', '.join(shown)})"


def theory(mu: ArrayLike = 1.0, sigma: ArrayLike = 1.0, D: ArrayLike = 1.0) -> Theory:
    """The paper's closed forms, for scalars or arrays. By default, lengths are in sqrt(D)."""
    values = {
        "mu": np.asarray(mu, float)[()],
        "sigma": np.asarray(sigma, float)[()],
        "D": np.asarray(D, float)[()],
    }
    for name, value in values.items():
        if not np.all(np.isfinite(value) & (value >= 0)):
            raise ConfigError(f"{name} must be finite and not negative")
    return Theory(**values)
