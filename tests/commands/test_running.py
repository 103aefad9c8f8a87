"""`rpscore.run` starts the workflow from Python, and raises its errors."""

import numpy as np
import pandas as pd
import pytest

import rpscore
from tests.planning import plan_of
from tests.running import tabulate

STATES = np.random.default_rng(0).integers(0, 4, (8, 8))
SWEEP = {"epsilon": 1, "time": 5, "replicas": 4, "measure": "vacancy_density"}


def test_a_dict_runs_through_the_workflow_and_shares_the_commands_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "module://matplotlib_inline.absent")
    python_keys = {
        "points": pd.DataFrame({"mu": [0.5, 2]}),
        "sigma": np.arange(1, 3),
        "start": STATES,
        "grid": None,
    }
    results = rpscore.run({"sweeps": {"s": SWEEP | python_keys}}, cores=2)
    assert results.tables["s"][["L", "mu", "sigma"]].values.tolist() == [
        [8, 0.5, 1],
        [8, 0.5, 2],
        [8, 2, 1],
        [8, 2, 2],
    ]
    assert (tmp_path / "results/report.html").exists()

    np.savetxt("start.txt", STATES)
    assert tabulate(plan_of(**SWEEP, mu=[0.5, 2], sigma=[1, 2], start="start.txt")) == 0


def test_mistakes_and_failures_are_raised(tmp_path):
    with pytest.raises(rpscore.ConfigError, match="unknown key 'replicates'"):
        rpscore.run({"results": tmp_path, "sweeps": {"s": SWEEP | {"replicates": 2}}})
    wild = {"model": "cgle", "dim": 1, "D": 1e-3, "time": 5, "start": np.full(32, 1e3 + 0j)}
    with pytest.raises(rpscore.SimulationError, match=r"sweep 's' at .* non-finite"):
        rpscore.run({"results": tmp_path, "sweeps": {"s": wild}})
