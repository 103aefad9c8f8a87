"""Engines: a batch in, states out. They know nothing of files or configs. Importing this compiles nothing."""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name

from rpscore.engines import planning
from rpscore.engines.base import Engine
from rpscore.engines.planning import Cost
from rpscore.model.point import Batch, Point


@dataclass(frozen=True)
class Model:
    engine: str  # under rpscore.engines
    version: int  # raised whenever the engine's numbers change, which gives its runs new identities
    complete: Callable[[Point, int], Point]  # from a point and its replicas: defaults filled in, the unused blanked
    batch_size: Callable[[Point], int]
    cost: Callable[[Batch], Cost]
    stochastic: bool = True


_FIELD = "fields.engine:Field", 1, planning.complete_field, planning.one, planning.field_cost
_FINITE = 1, planning.complete_mixed, planning.independent_replicas, planning.mixed_cost
_ODE = 1, planning.complete_mixed, planning.one, planning.ode_cost
MODELS = {
    "lattice": Model(
        "lattice.engine:lattice", 1, planning.complete_lattice, planning.lattice_size, planning.lattice_cost
    ),
    "spde": Model(*_FIELD),
    "drde": Model(*_FIELD, stochastic=False),
    "cgle": Model(*_FIELD, stochastic=False),
    "well_mixed": Model("mixed.finite:WellMixed", *_FINITE),
    "sde": Model("mixed.finite:Sde", *_FINITE),
    "rate_equations": Model("mixed.rate_equations:RateEquations", *_ODE, stochastic=False),
}


def start_engine(batch: Batch, threads: int = 1) -> Engine:
    return resolve_name(f"rpscore.engines.{MODELS[batch.point.model].engine}")(batch, threads)
