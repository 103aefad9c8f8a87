"""One report with a sweep of each kind, which the tests of this folder share."""

from typing import NamedTuple

import pytest

from tests.report.reading import opened, reported

QUICK = {"L": 12, "time": 4, "replicas": 4, "start": "equal", "layout": "scalar", "epsilon": 1}
QUICK |= {"measure": "vacancy_density"}
EDGES = [[node, (node + step) % 9] for node in range(9) for step in (1, 2)]
RATES = [0.5, 1, 1.5, 2, 2.5]


def without(unwanted):
    """Return the keys of the quick sweep, except for one."""
    return {key: value for key, value in QUICK.items() if key != unwanted}


SWEEPS = {
    "map": QUICK
    | {"mu": [*RATES, 3], "sigma": RATES, "L": [9, 12], "samples": 8}
    | {"measure": ["vacancy_density", "species_density"]},
    "lines": QUICK
    | {"mu": [10, 0.1, 1], "boundary": ["periodic", "closed"]}
    | {"measure": ["species_density", "density_series", "extinction_time"]},
    "ragged": QUICK | {"points": [{"sigma": 1, "mu": [1, 3, 9]}, {"sigma": 4, "mu": [1, 9]}]},
    "simplex": without("start")
    | {"points": {"simplex": ["a", "b", "c"], "steps": 5}, "measure": "survivor_sets"}
    | {"densities": {"A": "a", "B": "b", "C": "c"}, "L": 4, "time": 30},
    "extinction": QUICK | {"L": 4, "time": 900, "mu": [1, 2], "measure": "extinction_probability"},
    "mixed": {"model": "rate_equations", "time": 5, "measure": "species_density"},
    "unmeasured": without("measure") | {"mu": [1, 2]},
    "plane": QUICK | {"frames": 2, "frame_interval": 1},
    "oblique": QUICK | {"neighbours": "triangular", "removed": 0.2},
    "chain": QUICK | {"dim": 1, "frames": 5, "frame_interval": 1},
    "cube": QUICK | {"dim": 3, "L": 6},
    "field": {"model": "drde", "L": 100, "D": 1e-3, "grid": 16, "time": 4, "start": "sectors"},
    "graph": without("L") | {"graph": {"nodes": 9, "edges": EDGES}},
}
CLAIM = {"statement": "Some sites are empty", "table": "plane", "value": "vacancy_density"}
CONFIG = {
    "sweeps": SWEEPS,
    "analyses": {
        "level": {"table": "ragged", "threshold": "vacancy_density", "in": "mu", "level": 0.1}
    },
    "claims": {"empty": CLAIM | {"at_least": 0}},
}


class Report(NamedTuple):
    """A report's file, and the results that it shows."""

    path: object
    results: object


@pytest.fixture(scope="session")
def report(tmp_path_factory):
    """Write the shared report."""
    folder = tmp_path_factory.mktemp("report")
    with pytest.MonkeyPatch.context() as monkeypatch:
        return Report(folder / "report.html", reported(folder, CONFIG, monkeypatch))


@pytest.fixture(scope="module")
def shared_page(report):
    """Open the shared report once for a file of tests."""
    with opened(report.path) as page:
        yield page


@pytest.fixture
def page(shared_page):
    """Yield the shared page as earlier tests left it, and blame this test for any new error."""
    yield shared_page
    errors = shared_page.errors.copy()
    shared_page.errors.clear()
    assert not errors
