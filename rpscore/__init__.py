"""Fast sweeps of spatial games of cyclic competition.

The names here are the public interface. Every module below is private, and may change.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from rpscore._platform import unsupported as _unsupported
from rpscore._version import __version__
from rpscore.errors import ConfigError, MeasurementError, RpscoreError, SimulationError, StoreError

if _TYPE_CHECKING:
    from rpscore.api import measure, open_results, run, simulate
    from rpscore.games.theory import Theory, theory
    from rpscore.plots.against_parameters import plot_sweep
    from rpscore.plots.movies import animate
    from rpscore.plots.snapshot import plot_snapshot
    from rpscore.stepping.simulation import Simulation
    from rpscore.store.run_dataset import open_run
    from rpscore.tables.analysing import analyse
    from rpscore.tables.results import Results
    from rpscore.viewer.showing import view

__all__ = [
    "ConfigError",
    "MeasurementError",
    "Results",
    "RpscoreError",
    "Simulation",
    "SimulationError",
    "StoreError",
    "Theory",
    "__version__",
    "analyse",
    "animate",
    "measure",
    "open_results",
    "open_run",
    "plot_snapshot",
    "plot_sweep",
    "run",
    "simulate",
    "theory",
    "view",
]

# The module that defines each public function or class. It is imported on first use, so that
# commands and jobs start quickly.
_HOMES = {
    "Results": "tables.results",
    "Simulation": "stepping.simulation",
    "Theory": "games.theory",
    "analyse": "tables.analysing",
    "animate": "plots.movies",
    "measure": "api",
    "open_results": "api",
    "open_run": "store.run_dataset",
    "plot_snapshot": "plots.snapshot",
    "plot_sweep": "plots.against_parameters",
    "run": "api",
    "simulate": "api",
    "theory": "games.theory",
    "view": "viewer.showing",
}


def __getattr__(name: str) -> object:
    """Import a public function when it is first used, or say why this platform cannot run it."""
    if name not in _HOMES:
        raise AttributeError(f"module 'rpscore' has no attribute {name!r}")
    if reason := _unsupported():
        raise RpscoreError(reason)
    return getattr(_import_module(f"rpscore.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
