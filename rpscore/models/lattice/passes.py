"""A pass simulates the replicas, of one grid point or many, that share one stream of events.

Where each point has one replica on the stream, the scalar kernel gives the same bits as the lane
kernel. So which of the two is used is only a matter of speed.
"""

from abc import abstractmethod
from typing import NamedTuple, Self

import numpy as np

from rpscore._files import fingerprint
from rpscore._random import Random, seeded, seeds
from rpscore.models.batch import Batch, Purpose
from rpscore.models.lattice.clock import Clock
from rpscore.models.lattice.lattice_point import LatticeModelPoint
from rpscore.models.lattice.realisation import Realisation
from rpscore.models.lattice.scalar_rules import ScalarReplica, ScalarRule
from rpscore.models.lattice.starting_states import first_states
from rpscore.models.lattice.watching import ExtinctionWatcher
from rpscore.models.twins import Twinnable


class Stream(NamedTuple):
    """The seeds of a pass's random numbers. They follow from what all its grid points share.

    Where points share their streams, rates and named starts are left out. A starting array may be
    the last frame of a run on the same stream, so it gets different events. It keeps the disorder
    of the space, in which that frame was made.
    """

    entropy: int
    space_entropy: int

    @classmethod
    def of(cls, batch: Batch[LatticeModelPoint], number: int) -> "Stream":
        """Derive the seeds of a batch's random stream with this `number`.

        If grid points are to share the stream, only what they have in common is hashed. A start
        from an array changes the seed of the events, but not that of the space's disorder.
        """
        point = batch.point
        if not point.shares_streams:
            return cls(*[int(fingerprint([batch.entropy, number]), 16)] * 2)
        shared = [
            point.seed,
            point.space.shape,
            point.space.boundary,
            point.event_rates.description,
        ]
        shared += [] if point.is_plain else [point.space.features]
        name = fingerprint([shared, batch.number, number, point.version])
        array = point.start.array_digest
        return cls(int(fingerprint([name, array]) if array else name, 16), int(name, 16))

    def random(self, purpose: Purpose, index_in_stream: int = 0) -> Random:
        """Return an independent random generator for one purpose and one replica of the stream."""
        entropy = self.space_entropy if purpose is Purpose.SPACE else self.entropy
        return seeded([entropy, purpose, index_in_stream])


class Pass(ExtinctionWatcher, Twinnable):
    """The simulation of all replicas that share one stream of random events.

    Each batch has `replicas_on_stream` replicas here. Arrays run over (batch, replica), flattened.
    """

    saved: tuple[str, ...] = ("progress", "lost_at")

    def __init__(
        self, batches: list[Batch[LatticeModelPoint]], number: int, replicas_on_stream: int
    ) -> None:
        """Set up the random stream `number`: its clock, its disorder, and its starting states."""
        first, self._batches, self._number = batches[0], batches, number
        self.points, self.replicas_on_stream = (
            [batch.point for batch in batches],
            replicas_on_stream,
        )
        self.event_rates, self.stream = first.point.event_rates, Stream.of(first, number)
        clock = Clock(first.point.acting_stacks * self.event_rates.total, self.stream.entropy)
        self.realisation = Realisation(first, number, clock, self.stream.random)
        self.space = self.realisation.space
        self.key = seeds(self.stream.random(Purpose.DYNAMICS), 1)
        self.watched = np.repeat([batch.watched for batch in batches], replicas_on_stream, 0)
        self._keeps_final_state = first.record.until_extinct and number == 0
        self._prepare()
        reaction_rate = self.event_rates.proposals or self.event_rates.stirring
        self._start_watch(clock, reaction_rate, first.point.time, first.record.until_extinct)

    @abstractmethod
    def _prepare(self) -> None:
        """Build the kernel's tables, and draw the starting states."""

    @abstractmethod
    def counts(self) -> np.ndarray:
        """Return the number of individuals, by (replica, species)."""

    @abstractmethod
    def states(self, batch: int, replica_count: int) -> np.ndarray:
        """Return the states, by (replica, place), of a batch's first replicas on this stream.

        In a run until extinction, a replica stays as it was after the round of checks that found it
        lost.
        """

    def _lacks_species(self, amounts: np.ndarray) -> np.ndarray:
        """Say which replicas lack a watched species, given `amounts` by (replica, species)."""
        return np.asarray((self.watched & (amounts == 0)).any(-1))

    def _lacks_species_now(self) -> np.ndarray:
        """Return whether each replica currently lacks a species that is watched for extinction."""
        return self._lacks_species(self.counts())


class ScalarPass(Pass):
    """A pass without multispin coding, which runs one replica of each grid point in turn."""

    saved = (*Pass.saved, "sites", "amounts", "retired")

    def __init__(self, batches: list[Batch[LatticeModelPoint]], number: int) -> None:
        super().__init__(batches, number, replicas_on_stream=1)

    def _prepare(self) -> None:
        """Build each grid point's update rule, and draw and count its starting lattice."""
        self._rules = rules = [ScalarRule.of(point, self.realisation) for point in self.points]
        starts = (
            rule.sites_of(
                first_states(batch, self._number, self.space, self.stream.random(Purpose.START))
            )
            for batch, rule in zip(self._batches, rules, strict=True)
        )
        self.sites = np.stack(list(starts))
        self.amounts = np.stack([rules[0].counts_of(sites) for sites in self.sites])
        self.retired = np.zeros(len(self.sites), bool)

    def _run(self, stops: np.ndarray, watching: np.ndarray) -> np.ndarray:
        """Run each replica that has not retired from the first event in `stops` through the rest.

        Return whether each replica lacked a watched species, by (stop, replica).
        """
        spans = [range(*ends) for ends in zip(stops[:-1].tolist(), stops[1:].tolist(), strict=True)]
        amounts = np.zeros((len(spans), *self.amounts.shape), np.int64)
        for replica in np.flatnonzero(~self.retired).tolist():
            lattice = ScalarReplica(self.sites[replica], self.amounts[replica], self.key)
            for stop, events in enumerate(spans):
                self._rules[replica].run(lattice, events)
                amounts[stop, replica] = self.amounts[replica]
        return self._lacks_species(amounts)

    def _after_round(self) -> None:
        """In a run until extinction, stop updating the replicas that have lost a species."""
        self.retired[:] = self._until_extinct & np.isfinite(self.lost_at)

    def nudge(self) -> None:
        """Give each lattice's central place the next state, to measure how that damage spreads."""
        for sites, amounts, rule in zip(self.sites, self.amounts, self._rules, strict=True):
            rule.nudge(sites, amounts)

    def differences(self, twin: Self) -> np.ndarray:
        """Count, for each replica, the places whose state differs from that in the `twin` run."""
        return np.count_nonzero(self.sites != twin.sites, 1)

    def counts(self) -> np.ndarray:
        """Return the number of individuals, by (replica, species)."""
        return self.amounts

    def states(self, batch: int, replica_count: int) -> np.ndarray:
        """Return the states of a batch's one replica, without the extra entry for the wall."""
        return self.sites[batch:][:replica_count, :-1]
