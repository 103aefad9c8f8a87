import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import rpscore

mu, sigma = sp.symbols("mu sigma", positive=True)
y_A, y_B, y_C, w, v = sp.symbols(
    "y_A y_B y_C w v"
)  # w = y_A + i y_B, and v stands for its conjugate


def coefficient(expression, of_w, of_v):
    """Return the coefficient of w^of_w v^of_v in a polynomial."""
    return sp.Poly(expression, w, v).coeff_monomial(w**of_w * v**of_v)


@pytest.fixture(scope="module")
def derived():
    """Derive the normal form from nothing but the rate equations and the paper's matrix.

    Return a function of (mu, sigma) that gives the manifold's curvature, the linear coefficient,
    the factor that removes the quadratic terms, and the cubic coefficient.
    """
    to_y = sp.Matrix([[sp.sqrt(3), 0, -sp.sqrt(3)], [-1, 2, -1], [1, 1, 1]]) / 3
    s = to_y.inv() * sp.Matrix([y_A, y_B, y_C]) + sp.ones(3, 1) * mu / (sigma + 3 * mu)
    flow = to_y * sp.Matrix([s[i] * (mu * (1 - sum(s)) - sigma * s[(i + 2) % 3]) for i in range(3)])
    K, bend = sp.symbols("K bend")
    on_manifold = {y_A: (w + v) / 2, y_B: (w - v) / (2 * sp.I), y_C: K * w * v}
    dw, dv, dy_C = (
        sp.expand(f.subs(on_manifold))
        for f in (flow[0] + sp.I * flow[1], flow[0] - sp.I * flow[1], flow[2])
    )
    invariance = sp.expand(K * (dw * v + w * dv) - dy_C)
    assert sp.simplify(coefficient(invariance, 2, 0)) == 0
    curvature = sp.simplify(sp.solve(coefficient(invariance, 1, 1), K)[0])
    linear, z = sp.simplify(coefficient(dw, 1, 0)), w + bend * v**2
    rest = sp.expand(dw + 2 * bend * v * dv - linear * z).subs(K, curvature)
    assert sp.simplify(coefficient(rest, 2, 0)) == sp.simplify(coefficient(rest, 1, 1)) == 0
    removal = sp.simplify(sp.solve(coefficient(rest, 0, 2), bend)[0])
    return sp.lambdify(
        (mu, sigma), [curvature, linear, removal, coefficient(rest, 2, 1).subs(bend, removal)]
    )


@given(st.floats(0.05, 20), st.floats(0.05, 20))
def test_the_coefficients_follow_from_the_rate_equations(derived, mu, sigma):
    theory, (curvature, linear, bend, cubic) = rpscore.theory(mu, sigma), derived(mu, sigma)
    assert theory.manifold(0.3, 0.4) == pytest.approx(curvature * 0.25)
    assert theory.c1 - 1j * theory.omega_0 == pytest.approx(linear)
    assert -theory.c2 * (1 - 1j * theory.c3) == pytest.approx(cubic)
    a, b, c = densities = theory.fixed_point + np.array([0.01, -0.004, 0.002])
    plane = (a - c) / np.sqrt(3) + 1j * (2 * b - a - c) / 3
    assert theory.to_z(densities) == pytest.approx(plane + bend * np.conj(plane) ** 2)


def test_values_at_unit_rates():
    theory = rpscore.theory(mu=1, sigma=1, D=4)
    found = [
        theory.fixed_point,
        theory.c1,
        theory.omega_0,
        theory.c2,
        theory.c3,
        theory.velocity,
        theory.wavelength,
    ]
    assert found == pytest.approx(
        [0.25, 0.125, 0.21651, 0.84286, 0.67521, 2 * 0.7071, 2 * 58.08], rel=1e-4
    )
    assert theory.lyapunov([0.25, 0.25, 0.25]) == pytest.approx(1 / 27)


def test_arrays_broadcast_and_the_maps_invert_each_other():
    theory = rpscore.theory(mu=[0.5, 1, 2], D=[[1], [4]])
    assert theory.wavelength.shape == (2, 3)
    z = np.array([0.05, 0.1j, -0.08 + 0.03j])
    np.testing.assert_allclose(theory.to_z(theory.to_densities(z)), z, atol=1e-12)
    with pytest.raises(rpscore.ConfigError, match="mu"):
        rpscore.theory(mu=-1)
