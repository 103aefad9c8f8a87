"""Works out the numbers for those of the paper's claims that need more than a formula of columns.

These functions never see the values that the claims accept. SPDE stands for the stochastic partial
differential equation, and DRDE for the deterministic reaction-diffusion equation.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from rpscore._rounding import short
from rpscore.claims.arithmetic import (
    Measured,
    column,
    exponent,
    geometric_mean,
    ratio,
    rows_of,
    within,
)
from rpscore.claims.formula_range import range_of
from rpscore.claims.notes import mark_as_read, remark
from rpscore.claims.table_rows import table_rows
from rpscore.claims.uncertainty import Uncertain
from rpscore.formulas.formula import Operation
from rpscore.games.theory import Theory, theory
from rpscore.measurements.run_data import Unmeasurable
from rpscore.tables.results import Results

COMPARED_MODELS = "lattice", "spde", "drde"
_UNIT_RATES = {"mu": 1, "sigma": 1}
_MIN_SIZE = 100  # below it the extinction curves still move too much for D_c to test the paper's


def theory_of(rows: pd.DataFrame) -> Theory:
    """Return the theory's closed forms, such as the wavelength, at the parameters of each row."""
    return theory(rows["mu"].to_numpy(), rows["sigma"].to_numpy(), rows["D"].fillna(1).to_numpy())


def _critical_mobility(results: Results) -> Measured:
    """Return the critical mobility at μ = σ = 1, if the lattices are large enough to trust it."""
    if rows_of(results, "threshold")["L"].max() < _MIN_SIZE:
        raise Unmeasurable(f"it needs a lattice of L = {_MIN_SIZE} or more")
    with suppress(Unmeasurable):
        sizes = " and ".join(map(str, sorted(set(rows_of(results, "threshold_small")["L"]))[-2:]))
        of_smaller = rows_of(results, "threshold_small_critical_mobility")["critical_mobility"]
        for value in of_smaller.dropna():
            remark(f"it depends on size: L = {sizes} give {short(value, 3)}")
    return column(
        rows_of(results, "threshold_critical_mobility", **_UNIT_RATES), "critical_mobility"
    )[0]


def _front_speed(results: Results) -> Measured:
    """Return the speed of a front without noise, divided by the speed that the theory predicts."""
    rows = rows_of(results, "front", model="drde")
    return column(rows, "front_speed")[0].scaled(1 / theory_of(rows).velocity[0])


def prefactors(results: Results) -> list[Measured]:
    """Return the theory's wavelength divided by the SPDE's, at each rate of reproduction μ."""
    rows = rows_of(results, "wavelengths", model="spde")
    predicted = [within(wavelength, 0) for wavelength in theory_of(rows).wavelength]
    return list(map(ratio, predicted, column(rows, "wavelength")))


def exponent_in_d(name: str, results: Results) -> Measured:
    """Fit the exponent with which the lattice's measurement `name` grows with the mobility D."""
    rows = rows_of(results, "scaling")
    return exponent(rows["D"], column(rows, name))


def _lattice_meets_spde(results: Results) -> Measured:
    """Return the ratio of the lattice's correlation length to the SPDE's that is furthest from 1.

    Only exchange rates ε of 5 or more count, at which the lattice should be near its continuum
    limit.
    """
    rows = rows_of(results, "inset")
    rows = rows[rows["epsilon"].round(1) >= 5]
    if rows.empty:
        raise Unmeasurable("'inset' has no point with epsilon of 5 or more")
    spde = column(rows_of(results, "inset_spde", D=rows["D"].iloc[0]), "correlation_length")[0]
    ratios = [ratio(length, spde) for length in column(rows, "correlation_length")]
    return max(ratios, key=lambda quotient: abs(quotient.value - 1))


def _spread(by_model: list[pd.DataFrame], name: str) -> Measured:
    """Return the largest over the smallest value of the measurement `name` among the models."""
    values = [column(rows, name)[0] for rows in by_model]
    return ratio(max(values), min(values))


def _spread_in_figure(name: str, results: Results) -> Measured:
    """Return the largest over the smallest value of `name` among lattice, SPDE and DRDE.

    The values are those of the sweep "spirals", which the paper's figures show. The lattice's is
    from "spirals_lattice" if the config has that sweep, which has more replicas.
    """
    by_model = [rows_of(results, "spirals", model=model) for model in COMPARED_MODELS]
    if "spirals_lattice" in results.sweeps:
        by_model[0] = rows_of(results, "spirals_lattice", **by_model[0].iloc[0][["L", "D"]])
    return _spread(by_model, name)


def _spread_in_continuum(name: str, results: Results) -> Measured:
    """Return the largest over the smallest value of `name` among lattice, SPDE and DRDE.

    The values are those at the largest L of the sweep "continuum", which is nearest to the
    continuum limit.
    """
    largest = rows_of(results, "continuum")["L"].max()
    return _spread(
        [rows_of(results, "continuum", model=model, L=largest) for model in COMPARED_MODELS], name
    )


def _frequency_differs(results: Results) -> Measured:
    """Return |Ω / ω₀ − 1|: how far the lattice's frequency is from the linear oscillation's."""
    rows = rows_of(results, "spirals", model="lattice")
    relative_frequency = column(rows, "frequency")[0].scaled(1 / theory_of(rows).omega_0[0])
    offset = Uncertain(Measured(*(number - 1 for number in relative_frequency)))
    return range_of([offset, Operation("abs", 1)]).measured


def trajectory(results: Results) -> xr.Dataset:
    """Return the run of the rate equations at μ = σ = 1, and record that its row's notes apply."""
    for row in table_rows(rows_of(results, "cycles", model="rate_equations", **_UNIT_RATES)):
        mark_as_read(row)
    return results.run("cycles", model="rate_equations", **_UNIT_RATES).isel(replica=0)


def log_lyapunov(run: xr.Dataset) -> np.ndarray:
    """Return the logarithm of the Lyapunov function abc / ρ³ at each time, where ρ = a + b + c."""
    return run["log_density"].values.sum(1) - 3 * np.log(run["density"].values.sum(1))


def _omega_0(results: Results) -> Measured:
    """Measure the angular frequency of the rate equations while they are near the fixed point."""
    run = trajectory(results)
    y = theory().to_y(run["density"].values)
    plane = y[:, 0] + 1j * y[:, 1]
    near = np.maximum.accumulate(np.abs(plane)) < 0.01
    if near.sum() < 3:
        raise Unmeasurable("the trajectory does not start near the fixed point")
    angle = np.unwrap(np.angle(plane[near]))
    return within(abs(np.polyfit(run["time"][near], angle, 1)[0]), 0)


def line_rows(results: Results, regime: int) -> pd.DataFrame:
    """Return the rows of the one-dimensional sweep "line" for one regime of mixing.

    `regime` is 0 for no mixing, 1 for moderate mixing, and 2 for mixing above the threshold.
    """
    rates = sorted(set(rows_of(results, "line", dim=1)["epsilon"]))
    if len(rates) != 3 or rates[0]:
        raise Unmeasurable("'line' needs three values of epsilon, the first of them 0")
    return rows_of(results, "line", epsilon=rates[regime])


def coarsening(results: Results, regime: int) -> Measured:
    """Fit the exponent of the growth of domains on a ring, without mixing (0) or with some (1)."""
    rows = line_rows(results, regime)
    return exponent(rows["time"], column(rows, "domain_size"))


def coarsening_by_noise(results: Results, model: str) -> dict[float, Measured]:
    """Fit the exponent of the growth of domains on a ring, for each exchange rate ε at one D.

    At a fixed D, a larger ε means more sites, and so less noise.
    """
    by_epsilon = rows_of(results, "line_noise", model=model).groupby("epsilon")
    return {
        float(rows["epsilon"].iloc[0]): exponent(rows["time"], column(rows, "domain_size"))
        for _, rows in by_epsilon
    }


def coarsening_without_mixing(results: Results) -> Measured:
    """Fit the exponent with which domains on a ring grow in time without mixing (ε = 0).

    Only the times of the sweep "line_noise" are used, so that the exponent compares with that
    sweep's.
    """
    rows = line_rows(results, 0)
    rows = rows[rows["time"].isin(rows_of(results, "line_noise")["time"])]
    return exponent(rows["time"], column(rows, "domain_size"))


FINDINGS: dict[str, Callable[[Results], Measured]] = {
    "critical_mobility": _critical_mobility,
    "front_speed": _front_speed,
    "prefactor": lambda results: geometric_mean(prefactors(results)),
    "prefactor_constancy": lambda results: exponent(
        rows_of(results, "wavelengths", model="spde")["mu"], prefactors(results)
    ),
    "lattice_meets_spde": _lattice_meets_spde,
    "shared_wavelength": partial(_spread_in_figure, "wavelength"),
    "shared_frequency": partial(_spread_in_figure, "frequency"),
    "shared_speed": partial(_spread_in_figure, "wave_speed"),
    "continuum_wavelength": partial(_spread_in_continuum, "wavelength"),
    "continuum_speed": partial(_spread_in_continuum, "wave_speed"),
    "frequency_differs": _frequency_differs,
    "omega_0": _omega_0,
    "lyapunov": lambda results: within(np.diff(log_lyapunov(trajectory(results))).max(), 0),
}
