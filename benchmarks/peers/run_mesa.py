"""May-Leonard at mu = sigma = 1 in Mesa, with a fixed agent for each site and no drawing."""

import json
import sys
import time

import mesa
from mesa.discrete_space import Cell, FixedAgent, OrthogonalVonNeumannGrid

EMPTY = 0


class Site(FixedAgent):
    """A site, which is empty or holds one of the species 1, 2 and 3.

    As in Mesa's own cellular automata, states change and agents stay. That is faster than moving,
    making and removing an agent for each individual.
    """

    def __init__(self, model: "MayLeonard", cell: Cell) -> None:
        super().__init__(model)
        self.cell, self.state = cell, self.random.randrange(4)
        self.neighbours: list[Site] = []

    def step(self) -> None:
        """Pick a neighbour. Exchange, select or reproduce, with the odds epsilon : 1 : 1."""
        random, epsilon = self.model.random, self.model.epsilon
        other, choice = random.choice(self.neighbours), random.random() * (epsilon + 2)
        if choice < epsilon:
            self.state, other.state = other.state, self.state
        elif choice < epsilon + 1:
            if self.state != EMPTY and other.state == self.state % 3 + 1:
                other.state = EMPTY
        elif other.state == EMPTY:
            other.state = self.state


class MayLeonard(mesa.Model):
    """A periodic square lattice, whose sites are updated in random sequence."""

    def __init__(self, L: int, epsilon: float, seed: int) -> None:
        super().__init__(seed=seed)
        self.epsilon = epsilon
        self.grid = OrthogonalVonNeumannGrid((L, L), torus=True, random=self.random)
        self.sites = [Site(self, cell) for cell in self.grid.all_cells]
        for site in self.sites:
            site.neighbours = list(site.cell.neighborhood.agents)

    def step(self) -> None:
        """Update as many random sites as there are, which takes a time of 1 / (2 + epsilon)."""
        for site in self.random.choices(self.sites, k=len(self.sites)):
            site.step()


for line in sys.stdin:
    request = json.loads(line)
    model = MayLeonard(request["L"], request["epsilon"], request.get("seed", 0))
    steps = round(request["time"] * (2 + request["epsilon"]))
    began = time.perf_counter()
    for _ in range(steps):
        model.step()
    seconds, sites = time.perf_counter() - began, model.sites
    answer = {
        "updates_per_second": steps * len(sites) / seconds,
        "vacancy": sum(site.state == EMPTY for site in sites) / len(sites),
        "version": mesa.__version__,
    }
    print(json.dumps(answer), flush=True)
