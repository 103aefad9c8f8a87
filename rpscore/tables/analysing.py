"""`rpscore.analyse`: one analysis of stored results, from Python."""

import os
from typing import Any

import pandas as pd

from rpscore.analyses.checks import table_of
from rpscore.analyses.declaration import ANALYSIS_KEYS, read_analysis
from rpscore.analyses.evaluation import check_analysis, evaluate
from rpscore.analyses.precision import PRECISION_KEYS
from rpscore.config.key_reference import documented_keys, with_keys_in_docstring
from rpscore.errors import ConfigError
from rpscore.sweep.planned_analyses import ADDED_IN_ROUND
from rpscore.tables.results import Results, sweep_data

_KEYS = [key for key in documented_keys(ANALYSIS_KEYS) if key.name not in PRECISION_KEYS]


@with_keys_in_docstring(_KEYS, {"in": "Write it as `in_` here, since Python reserves the word."})
def analyse(results: Results | str | os.PathLike, **keys: Any) -> pd.DataFrame:
    """Find a threshold, or fit laws, in the stored results of a sweep. Nothing is simulated.

    The intervals allow for the random numbers that grid points share, and for the error of
    interpolating between them. The manual's guide to thresholds says which method suits which
    transition.

    Parameters
    ----------
    results : Results, str or os.PathLike
        What `rpscore.run` or `rpscore.open_results` has returned, or the path of a results folder.
    **keys
        The keys of one analysis in a config, as listed below. For a threshold, give `threshold`,
        `in_`, and either `level` or `by`. For a fit, give `fit`, `against` and `law`.

    Returns
    -------
    pandas.DataFrame
        A row for each answer, and for each combination of the other swept parameters. A number
        ``x`` has its 95% interval in ``x_low`` and ``x_high``. Where the data give no answer the
        numbers are NaN, and the column ``note`` says why and what to change.

    Other Parameters
    ----------------
    {keys}

    Raises
    ------
    ConfigError
        If a key is unknown or invalid, or if the sweep cannot answer the question.

    Examples
    --------
    At the fixed point of the rate equations 1 / (3 mu + 1) of the system is empty, which is a
    quarter at mu = 1:

    >>> import rpscore
    >>> sweep = {"model": "rate_equations", "start": "fixed_point", "time": 5}
    >>> sweep |= {"mu": {"from": 0.5, "to": 1.6, "points": 9}, "measure": "vacancy_density"}
    >>> results = rpscore.run({"sweeps": {"demo": sweep}}, cores=1, progress=False)
    >>> found = rpscore.analyse(results, threshold="vacancy_density", in_="mu", level=0.25)
    >>> found["threshold"].round(2).tolist()
    [1.0]
    """
    results = results if isinstance(results, Results) else Results(results)
    given = {name.removesuffix("_"): value for name, value in keys.items() if value is not None}
    if given.keys() & PRECISION_KEYS:
        raise ConfigError(
            "precision: `analyse` simulates nothing. Put the analysis under `analyses` in a config"
        )
    try:
        analysis = read_analysis(given)
    except ValueError as error:
        raise ConfigError(str(error)) from None
    sweeps = list(results.sweeps)
    if analysis.reading.table is None:  # The points that analyses have added are no choice.
        sweeps = [name for name in sweeps if ADDED_IN_ROUND not in results.tables[name]]
    data = sweep_data(results, table_of(analysis, sweeps))
    check_analysis(analysis, data)
    return evaluate(analysis, data).table()
