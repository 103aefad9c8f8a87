"""A field model as polynomials, with the coefficients of one step."""

from typing import NamedTuple

from rpscore.model.mean_field import Term, drift_terms, noise_channels
from rpscore.model.point import Point
from rpscore.model.theory import theory

FLUSH = 1e-30  # smaller magnitudes are set to zero, because denormal numbers are slow


class Equations(NamedTuple):
    hopping: float  # D dt / dx^2
    drift: list[list[Term]]  # the change of each component in one step
    noise: dict[tuple[int, ...], list[Term]]  # the variance of each channel in one step
    signed: bool  # the components are not densities


def equations(point: Point) -> Equations:
    dt, cells = point.dt or 0, point.shape[0] ** point.dim
    drift = _ginzburg_landau(point) if point.model == "cgle" else drift_terms(point.game)
    noise = noise_channels(point.game) if point.model == "spde" else {}
    return Equations(
        hopping=(point.D or 0) * dt * point.shape[0] ** 2,
        drift=[[(k * dt, states) for k, states in own] for own in drift],
        noise={way: sorted((k * dt * cells / point.N, states) for k, states in own) for way, own in noise.items()},
        signed=point.model == "cgle",
    )


def _ginzburg_landau(point: Point) -> list[list[Term]]:
    """(c1 - i omega_0) z - c2 (1 - i c3) |z|^2 z, for z_A (component 1) and z_B (component 2)."""
    cgle = theory(*point.game.may_leonard or ())
    linear, cubic = cgle.c1 - 1j * cgle.omega_0, -cgle.c2 * (1 - 1j * cgle.c3)
    terms: list[tuple[complex, tuple[int, ...]]] = [(linear, (1,)), (1j * linear, (2,))]
    terms += [(factor, (square, square, z)) for factor, z in ((cubic, 1), (1j * cubic, 2)) for square in (1, 2)]
    return [[(float(k.real), of) for k, of in terms], [(float(k.imag), of) for k, of in terms]]
