"""Each recipe of docs/how_to/conventions.md, against a literal loop in that convention."""

import numpy as np
import pytest
import yaml
from numba import njit

import rpscore
from manual.pages import DOCS, blocks
from tests.statistics import SIGMAS, mean_and_error, observables

BLOCKS = [
    block.text
    for block in blocks(DOCS / "how_to/conventions.md")
    if block.language == "yaml" and not block.file_name
]
RECIPES = {name: sweep for text in BLOCKS for name, sweep in yaml.safe_load(text)["sweeps"].items()}
L, GENERATIONS, REPLICAS = 32, 5, 400
# The odds of selection, reproduction and movement as each source has them, and who may act.
SOURCES = {
    "generations": ((1, 0.5, 2), False),
    "either_site": ((1, 0.5, 2), True),
    "probabilities": ((0.3, 0.2, 0.5), False),
    "as_printed": ((1, 1, 1e-3 * L**2 / 2), False),
    "as_plotted": ((1, 1, 2 * 1e-3 * L**2), False),
}


@njit
def literal(grid, selection, reproduction, movement, either_site, random):
    """Update a lattice in place by a plain loop, as papers in another convention describe it.

    With `either_site`, whichever of the two drawn sites is able to react does so.
    """
    for _ in range(GENERATIONS * L * L):
        y, x = random.integers(0, L), random.integers(0, L)
        dy, dx = ((0, 1), (1, 0), (0, -1), (-1, 0))[random.integers(0, 4)]
        here, there = (y, x), ((y + dy) % L, (x + dx) % L)
        a, b = grid[here], grid[there]
        choice = random.random() * (selection + reproduction + movement)
        if choice < movement:
            grid[here], grid[there] = b, a
        elif choice < movement + selection:
            if a and b == a % 3 + 1:
                grid[there] = 0
            elif either_site and b and a == b % 3 + 1:
                grid[here] = 0
        elif a and not b:
            grid[there] = a
        elif either_site and b and not a:
            grid[here] = b
    return grid


@pytest.mark.parametrize("name", RECIPES)
def test_a_recipe_matches_a_literal_loop(name):
    recipe, (odds, either_site), random = RECIPES[name], SOURCES[name], np.random.default_rng(0)
    starts = random.integers(1, 4, (REPLICAS, L, L))
    ends = observables(
        np.array([literal(start, *map(float, odds), either_site, random) for start in starts])
    )
    parameters = recipe["parameters"] | {"generations": GENERATIONS}

    def misfit(**changes):
        keys = recipe | {"parameters": parameters, "L": L} | changes
        run = rpscore.simulate(**keys, start="equal", replicas=REPLICAS, layout="scalar", samples=1)
        mean, error = mean_and_error(observables(run["state"].values[:, -1]), run)
        return np.max(np.abs(mean - ends.mean(0))[:-1] / (np.sqrt(2) * error[:-1]))

    assert misfit() < SIGMAS < misfit(time=f"0.7 * {recipe['time']}")
