"""Small simulations in every model and layout, and with every kind of disorder."""

import networkx

PERIODIC = {"sigma": "s", "schedules": {"s": {"values": [0.5, 2], "every": 0.7}}}
RANDOM = {"sigma": "s", "schedules": {"s": {"values": [0.5, 2], "rate": 1}}}
PULSE = {"sigma": "s", "schedules": {"s": {"values": [1, 3, 1], "at": [2, 2.5]}}}
CROWDED = {
    "game": {
        "species": ["A", "B"],
        "reactions": ["A -> B at k * (c + near(B))", "B + A -> A + A at q"],
    },
    "rates": {"k": 1, "c": 0.2, "q": 0.5},
}
DILEMMA = {
    "game": {"species": ["C", "E"], "payoffs": [[1, "S"], ["T", 0]], "update": {"fermi": "K"}},
    "parameters": {"S": 0, "T": 1.1, "K": 0.1},
}
CASES = {
    "one replica": {"L": 12, "D": 0.02},
    "points": {"L": 12, "epsilon": 0.5, "replicas": 40},
    "replicas": {"L": 8, "epsilon": 2, "replicas": 600, "layout": "replicas"},
    "wide": {"L": 8, "epsilon": 2, "replicas": 600, "layout": "wide"},
    "scalar": {"L": 8, "epsilon": 1, "replicas": 3, "layout": "scalar"},
    "tiles": {"L": 64, "epsilon": 0.5, "layout": "tiles", "replicas": 2},
    "patches": {"L": 6, "epsilon": 0.3, "capacity": 7, "removed": 0.1, "replicas": 5},
    "rewired": {"L": 8, "epsilon": 0.3, "rewired": 0.2, "replicas": 20},
    "graph": {"graph": networkx.karate_club_graph(), "epsilon": 1},
    "random map": {"L": 8, "epsilon": 1, "mu": "m", "maps": {"m": {"uniform": [0, 2]}}},
    "neighbours": {"L": 8, "epsilon": 0, "replicas": 20, **CROWDED},
    "payoffs": {"L": 8, "epsilon": 0, "replicas": 20, **DILEMMA},
    "periodic schedule": {"L": 8, "epsilon": 1, **PERIODIC},
    "random schedule": {"L": 8, "epsilon": 1, "replicas": 20, **RANDOM},
    "spde": {"model": "spde", "L": 100, "D": 1e-3, "replicas": 2},
    "spde with a pulse": {"model": "spde", "L": 100, "D": 1e-3, **PULSE},
    "drde": {"model": "drde", "D": 1e-3},
    "drde with neighbours": {"model": "drde", "D": 1e-3, **CROWDED},
    "cgle": {"model": "cgle", "D": 1e-3},
    "well_mixed": {"model": "well_mixed", "L": 10, "replicas": 20},
    "well_mixed with a schedule": {"model": "well_mixed", "L": 10, "replicas": 3, **RANDOM},
    "sde": {"model": "sde", "L": 30, "replicas": 3},
    "sde with a schedule": {"model": "sde", "L": 30, **PERIODIC},
    "rate_equations": {"model": "rate_equations"},
    "rate_equations with a schedule": {"model": "rate_equations", **PERIODIC},
}
# Each case compiles kernels of its own, so the others are left to the long tests.
QUICK = "points", "scalar", "rewired", "spde with a pulse", "cgle", "well_mixed with a schedule"
QUICK += "sde", "rate_equations", "rate_equations with a schedule"


def last_states(run):
    """Return each replica's last frame, or its last densities if the run has no space."""
    return next(run[name] for name in ("state", "field", "density") if name in run).values[:, -1]


def first_states(run):
    """Return each replica's first frame, or its first densities if the run has no space."""
    return next(run[name] for name in ("state", "field", "density") if name in run).values[:, 0]
