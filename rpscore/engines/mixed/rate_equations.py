"""The rate equations, integrated in the logarithms of the densities so that heteroclinic cycles stay accurate."""

import numpy as np
from scipy.integrate import DOP853

from rpscore.engines.base import Engine
from rpscore.errors import SimulationError
from rpscore.model.mean_field import drift_terms
from rpscore.model.point import Batch
from rpscore.model.start import starting_densities

_TOLERANCE = 1e-11
_SEED_DENSITY = 1e-20  # stands in for zero where an absent species can be made, so that it has a logarithm


class RateEquations(Engine):
    """It saves no state: the solver's steps do not depend on the pauses, so a resumed run retraces them."""

    def __init__(self, batch: Batch, threads: int = 1) -> None:
        super().__init__(batch, threads)
        game = self.point.game
        start = starting_densities(self.point, batch.random(1))
        self._present = start > 0
        for _ in game.species:
            for before, after, _ in game.reactions:
                if all(self._present[s - 1] for s in before if s):
                    self._present[[s - 1 for s in after if s]] = True
        terms = [
            (species, rate, states)
            for species, own in enumerate(drift_terms(game))
            for rate, states in own
            if all(self._present[s - 1] for s in states if s)
        ]
        # Each term of d ln s / dt is a rate times powers of the vacancy and of the densities.
        count = len(game.species)
        self._species = np.array([species for species, _, _ in terms], int)
        self._rates = np.array([rate for _, rate, _ in terms])
        self._powers = np.array([np.bincount(of, minlength=count + 1) for *_, of in terms]).reshape(-1, count + 1)
        self._powers[np.arange(len(terms)), self._species + 1] -= 1
        self._logarithms = np.log(np.where(start > 0, start, _SEED_DENSITY))
        first_step = 1e-24 / (game.fastest_rate or 1) if (self._present & (start == 0)).any() else None
        options = {"rtol": _TOLERANCE / 100, "atol": _TOLERANCE, "first_step": first_step}
        self._solver = DOP853(self._growth, 0.0, self._logarithms, self.point.time + 1, **options)

    def _growth(self, _: float, logarithms: np.ndarray) -> np.ndarray:
        vacancy = 1 - np.exp(logarithms[self._present]).sum()
        terms = self._rates * vacancy ** self._powers[:, 0] * np.exp(self._powers[:, 1:] @ logarithms)
        return np.bincount(self._species, terms, len(logarithms))

    def advance(self, time: float) -> None:
        with np.errstate(over="ignore", invalid="ignore"):  # a trial step that overflows is rejected
            while self._solver.t < time:
                if failure := self._solver.step():
                    raise SimulationError(
                        f"the rate equations cannot be followed past t = {self._solver.t:g}: {failure}"
                    )
        if time > 0:
            self._logarithms = self._solver.dense_output()(time)

    def densities(self) -> np.ndarray:
        return np.exp(self.series()["log_density"])

    def series(self) -> dict[str, np.ndarray]:
        logarithms = np.where(self._present, self._logarithms, -np.inf)[None]
        return {"density": np.exp(logarithms), "log_density": logarithms}
