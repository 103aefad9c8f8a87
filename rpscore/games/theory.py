"""The analytical predictions for the May-Leonard game near its coexistence fixed point.

They are those of the paper that rpscore reproduces, with its misprints corrected (see
docs/explanation/models.md).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rpscore.errors import ConfigError

_ROOT_3 = np.sqrt(3)
_TO_Y = np.array([[_ROOT_3, 0, -_ROOT_3], [-1, 2, -1], [1, 1, 1]]) / 3


@dataclass(frozen=True, repr=False)
class Theory:
    """Analytical predictions for the May-Leonard game, as `rpscore.theory` returns them.

    `mu` is the rate of reproduction, `sigma` the rate of selection, and `D` the diffusion constant.
    Lengths are in units of the system's side. Densities have the species (a, b, c) along their last
    axis, and all arrays broadcast against one another.
    """

    mu: Any
    sigma: Any
    D: Any

    @property
    def fixed_point(self) -> Any:
        """The density s* of each species at the fixed point where all three coexist."""
        return self.mu / (self.sigma + 3 * self.mu)

    @property
    def omega_0(self) -> Any:
        """The angular frequency of small oscillations about the fixed point."""
        return _ROOT_3 * self.c1

    @property
    def c1(self) -> Any:
        """The linear growth rate of the amplitude z in the complex Ginzburg-Landau equation.

        That equation is ``dz/dt = D lap z + (c1 - i omega_0) z - c2 (1 - i c3) |z|^2 z``.
        """
        return self.mu * self.sigma / (2 * (3 * self.mu + self.sigma))

    @property
    def c2(self) -> Any:
        """The coefficient of the cubic term of the Ginzburg-Landau equation, which saturates z."""
        mu, sigma = self.mu, self.sigma
        return sigma * (3 * mu + sigma) * (48 * mu + 11 * sigma) / (56 * mu * (3 * mu + 2 * sigma))

    @property
    def c3(self) -> Any:
        """The Ginzburg-Landau coefficient by which the frequency depends on the amplitude."""
        return _ROOT_3 * (18 * self.mu + 5 * self.sigma) / (48 * self.mu + 11 * self.sigma)

    @property
    def velocity(self) -> Any:
        """The speed v of a front that invades the unstable state."""
        return 2 * np.sqrt(self.c1 * self.D)

    @property
    def wavelength(self) -> Any:
        """The wavelength of the waves behind a front that invades the unstable state."""
        return 2 * np.pi * self.c3 * np.sqrt(self.D / self.c1) / (np.sqrt(1 + self.c3**2) - 1)

    @staticmethod
    def lyapunov(densities: ArrayLike) -> Any:
        """Return the Lyapunov function abc / (a + b + c)^3.

        It never grows under the rate equations. It is 1/27 where the three densities are equal, and
        0 once a species has died out.

        Parameters
        ----------
        densities : array_like
            The densities (a, b, c), along the last axis.

        Returns
        -------
        float or numpy.ndarray
            The function's value, with the shape of `densities` less its last axis.

        Examples
        --------
        >>> import rpscore
        >>> print(rpscore.theory().lyapunov([0.2, 0.3, 0.4]).round(4))
        0.0329
        """
        s = np.asarray(densities, float)
        return s.prod(-1) / s.sum(-1) ** 3

    def to_y(self, densities: ArrayLike) -> np.ndarray:
        """Return the deviation from the fixed point in the coordinates (y_A, y_B, y_C).

        The linearised rate equations spiral outwards in the plane of y_A and y_B. They decay along
        its normal y_C, which is the mean deviation of the three densities.

        Parameters
        ----------
        densities : array_like
            The densities (a, b, c), along the last axis.

        Returns
        -------
        numpy.ndarray
            The coordinates (y_A, y_B, y_C), along the last axis.

        Examples
        --------
        >>> import rpscore
        >>> print(rpscore.theory().to_y([0.2, 0.35, 0.3]).round(4).tolist())
        [-0.0577, 0.0667, 0.0333]
        """
        return (np.asarray(densities, float) - np.asarray(self.fixed_point)[..., None]) @ _TO_Y.T

    def manifold(self, y_A: ArrayLike, y_B: ArrayLike) -> Any:
        """Return the height y_C of the invariant manifold, to second order in y_A and y_B.

        The rate equations quickly bring the densities onto this surface.

        Parameters
        ----------
        y_A : array_like
            The first coordinate in the plane of rotation, as `to_y` gives it.
        y_B : array_like
            The second coordinate in that plane.

        Returns
        -------
        float or numpy.ndarray
            The coordinate y_C of the manifold above that point of the plane.

        Examples
        --------
        >>> import rpscore
        >>> print(rpscore.theory().manifold(0.1, 0.2).round(4))
        0.01
        """
        mu, sigma = self.mu, self.sigma
        return (
            sigma
            * (3 * mu + sigma)
            / (4 * mu * (3 * mu + 2 * sigma))
            * (np.square(y_A) + np.square(y_B))
        )

    def to_z(self, densities: ArrayLike) -> Any:
        """Return the complex amplitude z = z_A + i z_B of the Ginzburg-Landau equation.

        The amplitude is 0 at the fixed point, and its phase says which species is ahead.

        Parameters
        ----------
        densities : array_like
            The densities (a, b, c), along the last axis.

        Returns
        -------
        complex or numpy.ndarray
            The amplitude, with the shape of `densities` less its last axis.

        Examples
        --------
        >>> import rpscore
        >>> print(rpscore.theory().to_z([0.3, 0.25, 0.2]).round(4))
        (0.0586+0.0024j)
        """
        y = self.to_y(densities)
        plane = y[..., 0] + 1j * y[..., 1]
        return plane + self._bend * np.conj(plane) ** 2

    def to_densities(self, z: ArrayLike) -> np.ndarray:
        """Return the densities on the invariant manifold that have the complex amplitude z.

        This is the inverse of `to_z` for densities that lie on the manifold.

        Parameters
        ----------
        z : array_like
            The complex amplitude of the Ginzburg-Landau equation.

        Returns
        -------
        numpy.ndarray
            The densities (a, b, c), along a new last axis. They are NaN far from the fixed point,
            where the change of variables folds over and has no inverse.

        Examples
        --------
        >>> import rpscore
        >>> print(rpscore.theory().to_densities(0.05 + 0.02j).round(3).tolist())
        [0.283, 0.27, 0.199]
        """
        z = np.asarray(z, complex)
        plane = z * np.ones_like(self._bend)
        with np.errstate(all="ignore"):
            for _ in range(40):  # Newton's method, in the plane and its conjugate
                residual = plane + self._bend * np.conj(plane) ** 2 - z
                slope = 2 * self._bend * np.conj(plane)
                plane = plane - (residual - slope * np.conj(residual)) / (1 - np.abs(slope) ** 2)
            plane = np.where(
                (np.abs(residual) < 1e-12) & (np.abs(slope) < 1), plane, complex(np.nan, np.nan)
            )
        y = np.stack([plane.real, plane.imag, self.manifold(plane.real, plane.imag)], -1)
        return y @ np.linalg.inv(_TO_Y).T + np.asarray(self.fixed_point)[..., None]

    @property
    def _bend(self) -> Any:
        """The factor in the change of variables z = y + bend conj(y)^2, with y = y_A + i y_B.

        This change removes the quadratic terms from the rate equations.
        """
        return (3 * self.mu + self.sigma) / (28 * self.mu) * (_ROOT_3 + 5j)

    def __repr__(self) -> str:
        names = ["mu", "sigma", "D", "fixed_point", "omega_0", "c1", "c2", "c3"]
        names += ["velocity", "wavelength"]
        shown = (
            f"{name}={np.array2string(np.asarray(getattr(self, name)), precision=5)}"
            for name in names
        )
        return f"Theory({', '.join(shown)})"


def theory(mu: ArrayLike = 1.0, sigma: ArrayLike = 1.0, D: ArrayLike = 1.0) -> Theory:
    """Return the analytical predictions for the May-Leonard game with these rates.

    They follow from the complex Ginzburg-Landau equation, to which the game reduces near its
    coexistence fixed point. The arguments may be arrays, which broadcast.

    Parameters
    ----------
    mu : array_like, default 1
        The rate of reproduction.
    sigma : array_like, default 1
        The rate of selection.
    D : array_like, default 1
        The diffusion constant, with the system's side as the unit of length. With the default,
        speeds and wavelengths come out in units of sqrt(D).

    Returns
    -------
    Theory
        The predictions, as the attributes `fixed_point`, `omega_0`, `c1`, `c2`, `c3`, `velocity`
        and `wavelength`, with methods that convert between densities and the amplitude z.

    Raises
    ------
    ConfigError
        If an argument is negative or not finite.

    Examples
    --------
    >>> import rpscore
    >>> predicted = rpscore.theory(mu=1, sigma=1, D=1e-5)
    >>> print(predicted.fixed_point, predicted.wavelength.round(4))
    0.25 0.1837
    """
    values = {
        "mu": np.asarray(mu, float)[()],
        "sigma": np.asarray(sigma, float)[()],
        "D": np.asarray(D, float)[()],
    }
    for name, value in values.items():
        if not np.all(np.isfinite(value) & (value >= 0)):
            raise ConfigError(f"{name} must be finite and not negative")
    return Theory(**values)
