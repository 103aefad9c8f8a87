"""The public function that shows a simulation while it runs."""

import sys
from importlib.util import find_spec
from typing import Any

from rpscore.errors import ConfigError, RpscoreError
from rpscore.stepping.simulation import Simulation
from rpscore.viewer.server import serve_until_stopped
from rpscore.viewer.session import Session
from rpscore.viewer.setups import Setup
from rpscore.viewer.sliders import sliders_for


def view(
    simulation: Simulation,
    *,
    port: int | None = None,
    browser: bool = True,
    **ranges: tuple[float, float],
) -> Any:
    """Watch a simulation run beside its densities, and change its rates with sliders.

    In a notebook the viewer is a widget, which needs rpscore's extra `notebook`. It advances
    `simulation` itself, but never while a cell runs, so any cell can measure or change that.
    From a script or a terminal, the viewer is a page on this machine, and the call lasts until
    Ctrl-C. The manual's guide to the viewer describes the controls.

    Parameters
    ----------
    simulation : Simulation
        The simulation to show and to advance.
    port : int, optional
        Outside a notebook, the port of the page. By default it is 8765, or a free one if that is
        in use.
    browser : bool, default True
        Outside a notebook, whether to open the page in a browser.
    **ranges : (float, float)
        The two ends of a slider, for any name in ``simulation.rates``. A slider that spans a
        factor of 20 or more is logarithmic. By default the game's rates and the mobility get one.

    Returns
    -------
    widget or None
        In a notebook, the widget, which appears if the call ends its cell. Its ``close()`` ends
        the viewer. Elsewhere, None.

    Raises
    ------
    ConfigError
        If a range is not two rising numbers, or names no rate of the simulation.
    RpscoreError
        If the port is in use, or if a notebook lacks the extra.

    Examples
    --------
    >>> import rpscore
    >>> simulation = rpscore.Simulation(L=200, D=3e-5, seed=1)
    >>> rpscore.view(simulation, sigma_A=(0.2, 1), D=(1e-6, 1e-3))  # doctest: +SKIP
    """
    if not isinstance(simulation, Simulation):
        raise ConfigError(
            "view needs an rpscore.Simulation. To go on from a run, give it Simulation(start=run)"
        )
    if port is not None and not (isinstance(port, int) and 0 <= port < 2**16):
        raise ConfigError(f"port: expected a whole number from 0 to 65535, found {port!r}")
    session = Session(Setup(simulation, sliders_for(simulation, ranges)))
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if not hasattr(shell, "kernel"):
        serve_until_stopped(session, port, browser)
        return None
    if not find_spec("anywidget"):
        raise RpscoreError(
            'in a notebook the viewer needs anywidget. Run pip install ".[notebook]" in'
            " rpscore's folder, and then restart Jupyter"
        )
    from rpscore.viewer.notebook import NotebookViewer

    return NotebookViewer(session, shell)
