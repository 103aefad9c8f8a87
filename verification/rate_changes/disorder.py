"""Quenched disorder, against the exact chance that each site survives in it."""

from typing import Any

import numpy as np

from verification.rate_changes.courses import followed

DISORDERS: dict[str, dict[str, Any]] = {
    "removed": {"removed": 0.3},
    "rewired": {"rewired": 0.5},
    "map": {"maps": {"luck": {"uniform": [0, 2]}}},
}


def disorder_score(kind: str, layout: str, way: str, redrawn: bool = False) -> float:
    """Return the standard errors by which deaths miss their chances in the first stage's disorder.

    Nothing happens in that stage. Then B dies at a rate that is set by its fixed neighbours A. With
    `redrawn`, the truth takes the disorder of another replica, as a control.
    """
    side, rate = 16, "k * near(A)" + " * luck" * (kind == "map")
    keys = DISORDERS[kind] | {"L": side, "epsilon": 0, "layout": layout, "replicas": 64}
    keys |= {"game": {"species": ["A", "B"], "reactions": [f"B -> 0 at {rate}"]}}
    keys |= {"densities": [0.5, 0.5]} | ({} if layout == "scalar" else {"streams": 32})
    first, *_, last = followed(keys, [({"k": 0}, 1), ({"k": 3}, 0.3), ({"k": 1}, 0.6)], way)
    index, terms = np.arange(side**2).reshape(side, side), []
    bonds = np.concatenate(
        [np.column_stack([index.ravel(), np.roll(index, 1, axis).ravel()]) for axis in (0, 1)]
    )
    for replica in range(32, 64):  # Each of these has a stream to itself.
        drawn = first.isel(draw=int(first["draw_of_replica"][replica - redrawn]))
        before, after = (run["state"].values[replica, -1].ravel() for run in (first, last))
        edges = drawn["edges"].values if kind == "rewired" else bonds
        kept = drawn["removed"].values.ravel() == 0 if kind == "removed" else True
        is_a, ends = (before == 1) & kept, np.concatenate([edges, edges[:, ::-1]]).astype(int)
        near = np.bincount(ends[:, 0], is_a[ends[:, 1]], side**2) / 4
        luck = drawn["map_luck"].values.ravel() if kind == "map" else 1
        terms.append(np.stack([after == 2, np.exp(-1.5 * near * luck)])[:, before == 2])
    survived, chance = np.concatenate(terms, 1)
    weights = np.stack([np.ones_like(chance), chance - chance.mean(), chance == 1])
    errors = np.sqrt(weights**2 @ (chance * (1 - chance)) + 1)
    return float(np.abs(weights @ (survived - chance) / errors).max())
