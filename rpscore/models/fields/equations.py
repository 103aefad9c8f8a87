"""The equations of a field model as polynomials, with the coefficients of one time step."""

from collections import defaultdict
from typing import NamedTuple

from rpscore.games.game import Game, States
from rpscore.games.mean_field import Direction, Term
from rpscore.games.theory import Theory
from rpscore.models.templates import in_form_of

FLUSH = 1e-30  # Smaller magnitudes are set to zero, because denormal numbers are slow.
_Z_A, _Z_B = 1, 2  # the components of z, numbered like species


class Swap(NamedTuple):
    """The cross-diffusion that arises when neighbours in the states x and y change places.

    It adds D (y ∇²x − x ∇²y) to dx/dt, and takes the same from dy/dt.
    """

    x: int
    y: int
    D: float


def swaps_of(phase: Game, dim: int, L: int) -> tuple[Swap, ...]:
    """Return the cross-diffusion terms for a game's reactions that swap two neighbours.

    Their diffusion constants are those on a lattice of side L, whose whole side has length 1.
    """
    rates: dict[tuple[int, int], float] = defaultdict(float)
    for reaction in (candidate for candidate in phase.reactions if candidate.is_move):
        rates[min(reaction.before), max(reaction.before)] += reaction.rate
    return tuple(Swap(x, y, rate / (2 * dim * L**2)) for (x, y), rate in rates.items())


class Equations(NamedTuple):
    """All the coefficients on which one time step of a field depends."""

    hopping: float  # D dt / dx^2
    drift: list[list[Term]]  # the change of each component in one step
    noise: dict[Direction, list[Term]]  # the variance of each channel in one step
    signed: bool  # The components may be negative, because they are not densities.
    swaps: tuple[Swap, ...] = ()  # in the units of `hopping`
    keeps_form: bool = False  # Numbers that are equal only by chance must not shape the kernel.

    def in_form_of(self, template: "Equations") -> "Equations":
        """Return these equations with all the template's terms, and 0 for those that they lack."""

        def padded(template_terms: list[Term], terms: list[Term]) -> list[Term]:
            """Give one polynomial the terms of the template's, in the same order."""
            return in_form_of(
                template_terms,
                terms,
                lambda term: (term.states, term.rate_formula and term.rate_formula.form),
                lambda term: term._replace(coefficient=0.0),
            )

        noise = {
            direction: padded(template.noise.get(direction, []), self.noise.get(direction, []))
            for direction in template.noise | self.noise
        }
        swaps = in_form_of(
            template.swaps, self.swaps, lambda swap: swap[:2], lambda swap: swap._replace(D=0.0)
        )
        drift = list(map(padded, template.drift, self.drift))
        return self._replace(drift=drift, noise=noise, swaps=tuple(swaps), keeps_form=True)


def ginzburg_landau_terms(theory: Theory) -> list[list[Term]]:
    """Return the local terms of the Ginzburg-Landau equation, as polynomials in z_A and z_B.

    The two lists are the real and the imaginary part of (c1 - i omega_0) z - c2 (1 - i c3) |z|^2 z.
    """
    linear, cubic = theory.c1 - 1j * theory.omega_0, -theory.c2 * (1 - 1j * theory.c3)
    terms: list[tuple[complex, States]] = [(linear, (_Z_A,)), (1j * linear, (_Z_B,))]
    for factor, component in ((cubic, _Z_A), (1j * cubic, _Z_B)):
        terms += [(factor, (squared, squared, component)) for squared in (_Z_A, _Z_B)]
    return [
        [Term(float(k.real), states) for k, states in terms],
        [Term(float(k.imag), states) for k, states in terms],
    ]
