"""Checks against values from independent simulations of May-Leonard, at mu = sigma = 1.

DRDE stands for the deterministic reaction-diffusion equation, and SPDE for the stochastic partial
differential equation.
"""

from collections.abc import Iterator
from typing import Any

import rpscore
from verification.verdicts import Verdict, compare_value, estimate

_EXTINCTION = {(20, 1e-4): 0.679, (30, 1e-4): 0.603, (40, 2e-4): 0.903}  # each ± 0.002
# Nature 448, 1046, Fig. 2b, L = 40, as read off to ± 0.02 by the emergent-pattern-catalog project.
_NATURE = {
    0.707e-4: 0.427,
    1e-4: 0.599,
    1.41e-4: 0.776,
    2e-4: 0.908,
    2.83e-4: 0.945,
    4e-4: 0.976,
    5.66e-4: 0.987,
}
# From single trial runs at L = 1000, D = 3e-6, t = 1000. Lengths and speeds are over sqrt(D).
_WAVES = {
    "lattice": {
        "vacancy_density": 0.106,
        "spiral_count": 100,
        "frequency": 0.1025,
        "wavelength": 40,
        "correlation_length": 10.9,
    },
    "spde": {
        "vacancy_density": 0.113,
        "spiral_count": 110,
        "frequency": 0.101,
        "wavelength": 38.4,
        "correlation_length": 10.4,
    },
    "drde": {"spiral_count": 4, "frequency": 0.1022, "wavelength": 36.5, "wave_speed": 0.594},
}
# The share by which a trial value may be off. It is 5% for the others.
_SHARE = {"spiral_count": 0.2, "frequency": 0.02}


def _extinction(replicas: int = 16384, **keys: Any) -> tuple[float, float]:
    """Return the probability of extinction by time N (the number of sites), and its error."""
    name = "extinction_probability"
    run = rpscore.simulate(**keys, time="N", replicas=replicas, measure=name, progress=False)
    return estimate(rpscore.measure(run, name), name)


def small_lattices() -> Iterator[Verdict]:
    """Check the densities and extinction probabilities of small lattices against references."""
    run = rpscore.simulate(L=48, epsilon=0.5, time=60, replicas=8192, progress=False)
    measured = rpscore.measure(run, "vacancy_density", "like_neighbours", progress=False)
    yield compare_value(
        "L = 48: vacancy_density", estimate(measured, "vacancy_density"), 0.0986, 3 * 0.0002
    )
    yield compare_value(
        "L = 48: like_neighbours", estimate(measured, "like_neighbours"), 0.660, 3 * 0.001
    )
    for (L, D), expected in _EXTINCTION.items():
        yield compare_value(
            f"L = {L}, D = {D:g}: extinction_probability",
            _extinction(L=L, D=D),
            expected,
            3 * 0.002,
        )
    lanes = {D: _extinction(L=40, D=D) for D in _NATURE}
    for D, expected in _NATURE.items():
        yield compare_value(
            f"L = 40, D = {D:g}, against Nature", lanes[D], expected, 0.04
        )._replace(binding=False)
    scalar, error = _extinction(L=40, D=min(_NATURE), layout="scalar", replicas=2048)
    yield compare_value(
        f"L = 40, D = {min(_NATURE):g}, against the scalar kernel",
        lanes[min(_NATURE)],
        scalar,
        3 * error,
    )


def waves() -> Iterator[Verdict]:
    """Check the spiral waves of large systems against reference values, in each model."""
    for model, expected in _WAVES.items():
        run = rpscore.simulate(
            model, L=1000, D=3e-6, time=1000, frames=32, replicas=4, threads=2, progress=False
        )
        measured = rpscore.measure(run, *expected, progress=False)
        for name, value in expected.items():
            unit = 3e-6**0.5 if name.endswith(("length", "speed")) else 1
            simulated, error = estimate(measured, name)
            yield compare_value(
                f"{model}: {name}",
                (simulated / unit, error / unit),
                value,
                value * _SHARE.get(name, 0.05),
            )
