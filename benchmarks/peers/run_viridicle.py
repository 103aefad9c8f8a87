"""Viridicle on May-Leonard at mu = sigma = 1. Its unit of time is 1.6 of ours."""

import gc
import json
import sys
import time

import networkx
import numpy as np
import viridicle


def seconds_for(system: viridicle.Geography, duration: float) -> float:
    """Return Viridicle's wall seconds for simulating `duration`, in rpscore's units of time."""
    began = time.perf_counter()
    system.run(elapsed_time=duration / 1.6, return_counts=False)
    return time.perf_counter() - began


gc.disable()
systems = {}
for line in sys.stdin:
    request = json.loads(line)
    L, edges, seed = request.get("L"), request.get("edges"), request.get("seed", 0)
    key = L or len(edges), request["epsilon"], seed
    if key not in systems:
        rules = viridicle.may_leonard_rules(3, 1, 0.4 * request["epsilon"])
        if L:
            start = np.random.default_rng(seed).integers(0, 4, (L, L), np.uint8)
            systems[key] = viridicle.LatticeGeography(start, rules, seed)
        else:
            systems[key] = viridicle.ArbitraryGeography(networkx.Graph(edges), rules, seed)
    system = systems[key]
    # Each call converts a graph to arrays and back, which is not counted.
    seconds = seconds_for(system, request["time"]) - (0 if L else seconds_for(system, 0.01))
    states = system.sites if L else [state for _, state in system.sites.nodes(data="state")]
    print(
        json.dumps({"seconds": seconds, "vacancy": float(np.mean(np.equal(states, 0)))}), flush=True
    )
