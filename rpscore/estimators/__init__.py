"""Estimators: arrays in, values with intervals out, blind to the engine. This file is the table of them."""

from dataclasses import dataclass
from enum import IntEnum

SPATIAL = ("lattice", "spde", "drde", "cgle")
FINITE = ("lattice", "well_mixed", "sde")
DENSITIES = (*FINITE, "spde", "drde", "rate_equations")
ALL = (*DENSITIES, "cgle")


class Needs(IntEnum):
    """The least that a run must record."""

    EXTINCTION = 0
    DENSITY = 1
    FRAME = 2
    MOVIE = 3


@dataclass(frozen=True)
class Measurement:
    estimator: str  # under rpscore.estimators. It takes a Replica if it needs frames, and otherwise a Recording
    label: str
    units: str
    needs: Needs
    models: tuple[str, ...] = SPATIAL
    dims: tuple[int, ...] = (1, 2, 3)
    statistic: str = "mean"  # over replicas; a function of rpscore.estimators.intervals
    axis: str | None = None  # for a measurement that is not one number

    def objection(self, model: str, dim: int) -> str | None:
        if model not in self.models:
            return f"makes no sense for {model} (it is for {', '.join(self.models)})"
        if model in SPATIAL and dim not in self.dims:
            return f"makes no sense in {dim}D (it is for dim {' or '.join(map(str, self.dims))})"
        return None


_EXTINCTION, _DENSITY, _FRAME, _MOVIE = Needs
_LENGTH = "system side"
MEASUREMENTS = {
    "vacancy_density": Measurement("densities:vacancy_density", "vacancy density", "1", _DENSITY, DENSITIES),
    "species_density": Measurement("densities:species_density", "density", "1", _DENSITY, DENSITIES, axis="species"),
    "like_neighbours": Measurement(
        "domains:like_neighbours", "neighbours in the same state", "1", _FRAME, ("lattice",)
    ),
    "extinction_probability": Measurement(
        "extinction:extinct", "extinction probability", "1", _EXTINCTION, FINITE, statistic="proportion"
    ),
    "extinction_time": Measurement(
        "extinction:extinction_time", "mean extinction time", "time", _EXTINCTION, FINITE, statistic="uncensored_mean"
    ),
    "median_extinction_time": Measurement(
        "extinction:extinction_time", "median extinction time", "time", _EXTINCTION, FINITE, statistic="median"
    ),
    # It belongs to a whole sweep, and is fitted to the extinction probabilities by critical_mobility.py.
    "critical_mobility": Measurement("", "critical mobility $D_c$", "system side² / time", _EXTINCTION, ("lattice",)),
    "survival_probability": Measurement(
        "survival:survives", "survival probability", "1", _DENSITY, FINITE, statistic="proportion", axis="species"
    ),
    "survivor_count": Measurement("survival:survivor_count", "surviving species", "1", _DENSITY, FINITE),
    "survivor_sets": Measurement(
        "survival:survivor_sets",
        "share of replicas",
        "1",
        _DENSITY,
        FINITE,
        statistic="proportion",
        axis="survivor_set",
    ),
    "correlation_function": Measurement("correlation:correlation_function", "$g_{aa}(r)$", "1", _FRAME, axis="r"),
    "correlation_length": Measurement("correlation:correlation_length", "correlation length $\\ell$", _LENGTH, _FRAME),
    "correlation_length_raw": Measurement("correlation:raw_length", "raw correlation length", _LENGTH, _FRAME),
    "domain_size": Measurement("domains:domain_size", "domain size", _LENGTH, _FRAME, SPATIAL[:3]),
    "autocorrelation": Measurement("autocorrelation:autocorrelation", "$g_{aa}(t)$", "1", _MOVIE, ALL, axis="lag"),
    "cross_correlation": Measurement("autocorrelation:cross_correlation", "$g_{ab}(t)$", "1", _MOVIE, ALL, axis="lag"),
    "frequency": Measurement("waves:frequency", "frequency $\\Omega$", "radians / time", _MOVIE, ALL),
    "wavelength": Measurement("waves:wavelength", "wavelength $\\lambda$", _LENGTH, _MOVIE),
    "wave_speed": Measurement("waves:wave_speed", "wave speed $v$", "system side / time", _MOVIE),
    "front_speed": Measurement("fronts:front_speed", "front speed", "system side / time", _MOVIE, ("drde", "cgle")),
    "spiral_count": Measurement("spirals:spiral_count", "spirals", "1", _FRAME, dims=(2,)),
    "spiral_density": Measurement("spirals:spiral_density", "spirals per $\\lambda^2$", "1", _MOVIE, dims=(2,)),
    "filament_count": Measurement("filaments:filament_count", "vortex filaments", "1", _FRAME, dims=(3,)),
    "filament_length": Measurement("filaments:filament_length", "length of filaments", _LENGTH, _FRAME, dims=(3,)),
}
SIDE_TABLES = ("critical_mobility", "survivor_sets")  # measurements that have a table of their own
