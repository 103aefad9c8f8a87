"""What measurements are given: a run's arrays, and one replica of it at a time."""

import math
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, partial, wraps
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from rpscore.games.game import EMPTY, Game
from rpscore.games.reachability import reachable_states
from rpscore.games.schedules import Schedule, locks
from rpscore.games.species_groups import SpeciesGroups
from rpscore.measurements.stored_game import stored_game
from rpscore.models import MODELS
from rpscore.models.point import Trait
from rpscore.spaces.space import NO_SPACE, Space
from rpscore.spaces.stored_spaces import DRAW_OF_REPLICA, replica_space, stored_space
from rpscore.starts.kinds.array import ArrayStart
from rpscore.starts.start import START_KINDS, Start

Result = TypeVar("Result")
Subject = TypeVar("Subject", "RunData", "Replica")
_BLOCK_BYTES = 2**26  # frames are read up to this many bytes at a time
_SOME_SPECIES = "only some species were selected: measure the whole run, and select from the result"


class Unmeasurable(Exception):
    """Raised if a quantity does not exist in the data. The message becomes the NaN's note."""


class Curve(NamedTuple):
    """A result that is not one number. The last dimension of `values` runs along `axis`."""

    axis: np.ndarray
    values: np.ndarray
    axis_name: str = ""  # where the measurement's declaration has none


class ModelKind(Protocol):
    """What measurements need to know of the model, or of whatever else made the data."""

    @property
    def name(self) -> str: ...

    @property
    def traits(self) -> Trait: ...


class RunData:
    """The stored data of one batch of replicas, as measurements read them.

    `arrays` is a Dataset, or any mapping of arrays that can be sliced. `attrs` are the run's
    attributes. With `replicas`, only the first so many are used. Species that the user has put in a
    group appear as one species.
    """

    def __init__(
        self,
        arrays: Mapping[Any, Any],
        attrs: Mapping[str, Any],
        replicas: int | None = None,
        model: ModelKind | None = None,
    ) -> None:
        """Read a batch's set-up from its attributes. Its arrays are read only when needed.

        Unless the attributes state a transient, it is the first half of the run.
        """
        self._arrays, self.parameters, self.game = arrays, attrs["parameters"], attrs["game"]
        self.model: Any = model or MODELS[self.parameters["model"]]
        self.attrs, self._read = attrs, dict[str, np.ndarray]()
        self.dim: int | None = self.parameters["dim"]  # None on a graph
        is_amplitude = Trait.AMPLITUDE in self.model.traits
        self.species_groups = SpeciesGroups.of(
            self.game["species"], {} if is_amplitude else attrs.get("groups") or {}
        )
        self.species = list(self.species_groups.names)  # a group counts as one
        self.frames = next((arrays[name] for name in ("state", "field") if name in arrays), None)
        stored = arrays["density"] if self.frames is None else self.frames
        self.replicas: int = replicas or stored.shape[0]
        components = 2 if is_amplitude else len(self.game["species"])
        self._lacks_species = "species" in arrays and arrays["species"].shape[0] < components
        self.cache: dict[Callable, Any] = {}
        self.stated_transient: float | None = attrs.get("transient")
        self.transient = (
            self.parameters["time"] / 2 if self.stated_transient is None else self.stated_transient
        )

    @cached_property
    def space(self) -> Space:
        """The space of the frames, without the disorder in which its replicas may differ."""
        if self.frames is None:
            return NO_SPACE
        return stored_space(self.attrs, tuple(self.frames.shape[-(self.dim or 1) :]))

    def space_of(self, replica: int) -> Space:
        """Return the space of one replica, with its removed sites and the edges of its graph."""
        return (
            self.space
            if self.frames is None
            else replica_space(self.space, self._space_arrays, replica)
        )

    def space_variables(self, replica: int) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
        """Return a replica's removed sites, edges and maps by name, as (dimensions, values)."""
        realisations = self._space_arrays.get(DRAW_OF_REPLICA)
        return {
            name: (
                ("edge", "end") if name == "edges" else self.space.axis_names,
                values.copy()
                if realisations is None
                else values[np.ravel(realisations)[replica]].copy(),
            )
            for name, values in self._space_arrays.items()
            if name != DRAW_OF_REPLICA and self.frames is not None
        }

    @cached_property
    def _space_arrays(self) -> dict[str, np.ndarray]:
        """The run's arrays that describe its spaces, such as removed sites, edges and maps."""
        names = filter(is_space_variable, map(str, self._arrays))
        return {name: self.read(name) for name in names}

    @cached_property
    def parsed_game(self) -> Game | None:
        """The game with its reactions, before any grouping. None for the user's own frames."""
        if "reactions" not in self.game:
            return None
        return stored_game(tuple(self.game["species"]), tuple(self.game["reactions"]))

    @property
    def schedules(self) -> list[Schedule]:
        """The schedules that the game's rates follow."""
        return [Schedule(**entry) for entry in self.game.get("schedules", ())]

    def locks_onto_a_schedule(self, interval: float, count: int) -> bool:
        """Whether `count` times, `interval` apart, see only some phases of a periodic schedule."""
        # Stored rates are at their means over a schedule, which may be far below their peaks.
        rate = self.parsed_game.fastest_rate if self.parsed_game and self.schedules else 0.0
        return locks(self.schedules, interval, count, rate)

    @property
    def is_lattice(self) -> bool:
        """Whether the run has individuals on sites, and not densities that react by mass action."""
        return Trait.SPACE | Trait.INDIVIDUALS in self.model.traits

    @property
    def is_mixing(self) -> bool:
        """Whether individuals move, by exchange or by reactions that swap sites."""
        reactions = self.parsed_game.reactions if self.parsed_game else ()
        has_exchange = self.parameters.get("epsilon") or self.parameters.get("D")
        return bool(has_exchange) or any(reaction.is_move for reaction in reactions)

    @property
    def dominance(self) -> frozenset[tuple[int, int]]:
        """The pairs (winner, loser) of states that say which species or group beats which."""
        if "dominance" in self.game:
            return self.species_groups.dominance(map(tuple, self.game["dominance"]))
        return self.species_groups.dominance(self.parsed_game.dominance if self.parsed_game else ())

    @property
    def start(self) -> dict[str, Any]:
        """The description of the start. The user's own frames count as a start from an array."""
        return self.parameters.get("start", {"kind": ArrayStart.kind})

    @property
    def start_kind(self) -> type[Start]:
        """The class of the run's start, whose attributes say what kind of pattern it has."""
        return START_KINDS.get(self.start["kind"], Start)

    @property
    def starting_states(self) -> list[int]:
        """The states (from 1) of the species that the start may hold, before any grouping."""
        densities = self.start.get("densities") or [1] * len(self.game["species"])
        seeded = self.start.get("of")  # the species of a disc or of a single individual
        if self.start_kind.is_local_perturbation and not any(densities):
            seeded = 0
        return [k + 1 for k, density in enumerate(densities) if density > 0 or k == seeded]

    @cached_property
    def possible_states(self) -> tuple[int, ...]:
        """The states of the species or groups that are there at the start, or can arise later."""
        states = set(self.starting_states)
        is_complete = len(states) == len(self.game["species"])
        if is_complete or not self.parsed_game or Trait.DENSITIES not in self.model.traits:
            return tuple(range(1, len(self.species) + 1))
        states = set(reachable_states(self.parsed_game, {EMPTY, *states})) - {EMPTY}
        return tuple(np.unique(self.species_groups.states(np.array(sorted(states), int))).tolist())

    @property
    def individuals(self) -> int | None:
        """The system size N, which is how many individuals fit. None for a deterministic model."""
        if Trait.DETERMINISTIC in self.model.traits:
            return None
        if stated := self.attrs.get("space", {}).get("individuals"):
            return stated
        return self.parameters["L"] ** self.dim if "L" in self.parameters else self.space.sites

    @property
    def has_states(self) -> bool:
        """Whether a frame holds the state of each site, and not a field for each species."""
        return "state" in self._arrays

    def read(self, name: str) -> np.ndarray:
        """Read a whole variable into memory, once. Raise `Unmeasurable` if the data lack it."""
        if name not in self._arrays:
            raise Unmeasurable(f"these data hold no {name}")
        if name == "density" and self._lacks_species:
            raise Unmeasurable(_SOME_SPECIES)
        if name not in self._read:
            self._read[name] = np.asarray(self._arrays[name][...])
        return self._read[name]

    @cached_property
    def density(self) -> np.ndarray:
        """The densities averaged over space, with the axes (replica, time, species or group)."""
        return self.species_groups.densities(
            self.read("density")[: self.replicas].astype(float), -1
        )

    @property
    def times(self) -> np.ndarray:
        """The times at which the densities were sampled."""
        return np.atleast_1d(self.read("time"))

    @property
    def duration(self) -> float:
        """The run's `time`, or the time of the last sample if the user has selected fewer."""
        end = self.parameters["time"]
        is_cut = "time" in self and self.times[-1] < end * (1 - 1e-9)
        return float(self.times[-1]) if is_cut else end

    @cached_property
    def late_samples(self) -> np.ndarray:
        """The indices of the samples of the densities that lie after the transient.

        Extra samples between the evenly spaced ones, as on a logarithmic grid of times, are left
        out.
        """
        is_late = self.times >= self.transient * (1 - 1e-9)
        if interval := self.attrs.get("sample_interval"):
            is_late &= np.abs(self.times / interval - np.round(self.times / interval)) < 1e-6
        return np.flatnonzero(is_late)

    def grouped(self, frames: np.ndarray) -> np.ndarray:
        """Merge the species of each of the user's groups into one, in one frame or several."""
        if self.has_states:
            return self.species_groups.states(frames)
        return self.species_groups.densities(frames, -1 - self.space.dim)

    @property
    def lack_of_frames(self) -> str | None:
        """The reason why the run has no frames that can be measured, or None if it has some."""
        if self.frames is None and Trait.SPACE in self.model.traits:
            return "no frames were kept"
        return _SOME_SPECIES if self._lacks_species and not self.has_states else None

    @cached_property
    def frame_times(self) -> np.ndarray:
        """The times of the frames. Without space, the samples of the densities serve as frames."""
        return self.times if self.frames is None else np.atleast_1d(self.read("frame"))

    @cached_property
    def late_frames(self) -> list[int]:
        """The indices of the frames after the transient, or else that of the last frame."""
        is_late = self.frame_times >= self.transient * (1 - 1e-9)
        return np.flatnonzero(is_late).tolist() or [len(self.frame_times) - 1]

    def each_replica(self, grouped: bool = True) -> Iterator["Replica"]:
        """Yield each replica, with a function that reads its frames.

        To bound the memory, small replicas are read several at a time, and large ones frame by
        frame. Unless they are `grouped`, the frames keep the species of the user's groups apart.
        """
        if self.frames is None:
            for replica, series in enumerate(self.density):
                yield Replica(self, replica, series.__getitem__)
            return
        replica_bytes = math.prod(self.frames.shape[1:]) * self.frames.dtype.itemsize
        if replica_bytes > _BLOCK_BYTES:
            read = self._read_frame if grouped else self.ungrouped_frame
            for replica in range(self.replicas):
                yield Replica(self, replica, partial(read, replica))
            return
        replicas_per_block = _BLOCK_BYTES // replica_bytes
        for first in range(0, self.replicas, replicas_per_block):
            block = np.asarray(self.frames[first : min(first + replicas_per_block, self.replicas)])
            block = self.grouped(block) if grouped else block
            for replica, frames in enumerate(block, first):
                yield Replica(self, replica, frames.__getitem__)

    def _read_frame(self, replica: int, index: int) -> np.ndarray:
        """Read one frame of one replica, with the species of each group merged."""
        return self.grouped(self.ungrouped_frame(replica, index))

    def ungrouped_frame(self, replica: int, index: int) -> np.ndarray:
        """Read one frame as it is stored, with a state or a layer for each species."""
        assert self.frames is not None
        return np.asarray(self.frames[replica, index])

    def checksum(self, replica: int) -> int:
        """Return a checksum of one replica's data, which tells it from a replica of another run."""
        names = [name for name in ("density", "extinction_time") if name in self]
        parts = [np.asarray(self._arrays[name][replica]) for name in names]
        parts += [] if self.frames is None else [self.ungrouped_frame(replica, -1)]
        return zlib.crc32(b"".join(part.tobytes() for part in parts))

    def __contains__(self, name: str) -> bool:
        return name in self._arrays


def is_space_variable(name: str) -> bool:
    """Whether a run's variable of this name describes the spaces that its replicas live in."""
    return name in ("removed", "edges", DRAW_OF_REPLICA) or name.startswith("map_")


class Replica:
    """One independent simulation of a batch. `frame(index)` returns one of its snapshots."""

    def __init__(self, run: RunData, number: int, frame: Callable[[int], np.ndarray]) -> None:
        self.run, self.number, self.frame, self.space = run, number, frame, run.space_of(number)
        self.cache: dict[Callable, Any] = {}

    @property
    def last(self) -> int:
        """The index of the last frame."""
        return len(self.run.frame_times) - 1

    @property
    def late(self) -> list[int]:
        """The indices of the frames past the transient."""
        return self.run.late_frames

    def densities(self, index: int, states: Iterable[int]) -> list[np.ndarray]:
        """Return the local density in frame `index` of each species in `states` (from 1).

        Where a site holds one individual, the density is 1 at the species' sites and 0 elsewhere.
        """
        frame = self.frame(index)
        if self.run.has_states:
            return [np.asarray(frame == state, np.float32) for state in states]
        return [np.asarray(frame[state - 1], np.float32) for state in states]


def _cached_on_subject(function: Callable[[Subject], Result]) -> Callable[[Subject], Result]:
    """Decorate a function of a replica or of a batch, so that it is computed only once for each.

    Several measurements can then share the result. A failure with `Unmeasurable` is remembered too.
    """

    @wraps(function)
    def cached_function(subject: Subject) -> Result:
        """Return or raise the result that is cached on `subject`, computing it if need be."""
        if function not in subject.cache:
            try:
                subject.cache[function] = function(subject)
            except Unmeasurable as reason:
                subject.cache[function] = reason.with_traceback(None)
        result = subject.cache[function]
        if isinstance(result, Unmeasurable):
            raise type(result)(*result.args)
        return result

    return cached_function


once_per_replica = once_per_run = _cached_on_subject
