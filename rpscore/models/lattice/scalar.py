"""Runs the lattice model one update at a time. This is the baseline, and can run any rule."""

from typing import Self

import numpy as np

from rpscore._random import Random, seeds
from rpscore.models.batch import Batch, Purpose
from rpscore.models.engine import Engine
from rpscore.models.lattice.clock import Clock
from rpscore.models.lattice.lattice_point import LatticeModelPoint
from rpscore.models.lattice.realisation import Realisation
from rpscore.models.lattice.scalar_rules import ScalarReplica, ScalarRule
from rpscore.models.lattice.starting_states import first_states, frame_of
from rpscore.models.twins import Twinnable
from rpscore.spaces.space import Space


class ScalarEngine(Engine[LatticeModelPoint], Twinnable):
    """Simulates the independent replicas of a batch one after another, without multispin coding."""

    saved = ("sites", "counts", "events", "lost_at")

    def __init__(self, batch: Batch[LatticeModelPoint]) -> None:
        """Give each replica its seed, Poisson clock, update rule and starting lattice."""
        super().__init__(batch)
        point, replicas = self.point, range(batch.replicas)
        self._keys, clock_seeds = seeds(batch.random(Purpose.DYNAMICS), batch.replicas, 2).T.copy()
        event_rate = point.population * point.event_rates.total
        self._clocks = [Clock(event_rate, seed) for seed in clock_seeds.tolist()]
        can_share_rule = not (point.space.is_random or point.game.schedules)
        self._rules = (
            [self._rule(0)] * len(replicas) if can_share_rule else list(map(self._rule, replicas))
        )
        starts = (
            rule.sites_of(
                first_states(batch, k, rule.realisation.space, batch.random(Purpose.START, k))
            )
            for k, rule in enumerate(self._rules)
        )
        self.sites = np.stack(list(starts))
        self.counts = np.stack([self._rules[0].counts_of(sites) for sites in self.sites])
        self.events = np.zeros(batch.replicas, np.int64)
        self.lost_at = np.where(batch.lacking(self.counts), 0.0, np.nan)

    def _rule(self, replica: int) -> ScalarRule:
        """Draw one replica's quenched disorder, and return the update rule for that realisation."""

        def random(purpose: Purpose) -> Random:
            """Return this replica's random generator for one purpose, such as its disorder."""
            return self.batch.random(purpose, replica)

        realisation = Realisation(self.batch, replica, self._clocks[replica], random)
        return ScalarRule.of(self.point, realisation)

    @property
    def spaces(self) -> list[Space]:
        """The realisation of the space, with its quenched disorder, of each replica."""
        return [rule.realisation.space for rule in self._rules]

    @property
    def stopped_at(self) -> float | None:
        """The time of the last extinction, if a run until extinction has ended, and else None."""
        all_lost = self.events.any() and np.isfinite(self.lost_at).all()
        stopped = self.batch.record.until_extinct and all_lost
        return float(self.extinction_times().max()) if stopped else None

    def advance(self, time: float) -> None:
        """Advance each replica to `time`, and record when it first loses a watched species.

        In a run until extinction, a replica stops at that event.
        """
        until_extinct = self.batch.record.until_extinct
        for k, (clock, rule) in enumerate(zip(self._clocks, self._rules, strict=True)):
            if until_extinct and np.isfinite(self.lost_at[k]):
                continue
            replica = ScalarReplica(self.sites[k], self.counts[k], self._keys[k : k + 1])
            done, due = int(self.events[k]), clock.events(time)
            if np.isnan(self.lost_at[k]):
                done = rule.run(replica, range(done, due), self.batch.watched)
                if self.batch.lacking(self.counts[k]):
                    self.lost_at[k] = done / clock.rate
            if done < due and not until_extinct:
                rule.run(replica, range(done, due))
            self.events[k] = due

    def nudge(self) -> None:
        """Give each lattice's central place the next state, to measure how that damage spreads."""
        for sites, counts, rule in zip(self.sites, self.counts, self._rules, strict=True):
            rule.nudge(sites, counts)

    def differences(self, twin: Self) -> np.ndarray:
        """Count, for each replica, the places whose state differs from the `twin` engine."""
        return np.count_nonzero(self.sites != twin.sites, 1)

    def densities(self) -> np.ndarray:
        """Return the current densities by (replica, species), with NaN for stopped replicas."""
        densities = self.counts / self.point.population
        if self.batch.record.until_extinct:
            densities[np.isfinite(self.lost_at) & (self.events > 0)] = np.nan
        return densities

    def frame(self, replicas: int) -> np.ndarray:
        """Return snapshots of the lattices of the first `replicas` replicas."""
        species = len(self.point.game.species)
        shown = zip(self.sites[:replicas], self.spaces, strict=False)
        return np.stack([frame_of(sites[:-1], space, species) for sites, space in shown])

    def extinction_times(self) -> np.ndarray:
        """Return the time at which each replica first lost a species, or NaN if it has not."""
        return np.minimum(self.lost_at, self.point.time)
