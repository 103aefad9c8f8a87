"""The correlation function g_aa(r) = <a(x) a(x + r)> - <a>^2, and the length of its decay."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy

from rpscore.measurements.declaration import (
    AS_VACANCIES,
    LENGTH,
    SIGNED,
    SPECIES,
    Axis,
    Needs,
    measurement,
)
from rpscore.measurements.run_data import (
    Curve,
    Replica,
    Unmeasurable,
    once_per_replica,
)
from rpscore.measurements.survivors import first_survivor_remark, survivors
from rpscore.models.point import Trait
from rpscore.spaces.space import Space

_MAX_FRAMES = 8  # neighbouring frames are so alike that more would add only time


class LongRange(Unmeasurable):
    """Raised where there is a pattern, but its correlations span the whole system."""


class _Shells(NamedTuple):
    """The separations of two sites, grouped into shells by their length rounded to whole cells.

    The shells reach to half the shortest side of the system.
    """

    of_separation: np.ndarray  # the shell to which each separation belongs
    pairs: np.ndarray  # the number of pairs of sites in each shell
    distance: np.ndarray  # the mean distance of the pairs in each shell


def _transform_shape(space: Space) -> tuple[int, ...]:
    """Return the FFT's shape. Closed boundaries double it, so that no pair wraps round."""
    return tuple(2 * extent if space.closed else extent for extent in space.shape)


def _sublattice_masks(space: Space) -> list[np.ndarray | None]:
    """Return a mask for each sublattice, whose sites all see the others at the same distances.

    A honeycomb has two, which are mirror images. Any other lattice has one, which is given as None.
    """
    if not space.lattice.has_mirrored_sublattice:
        return [None]
    is_odd = np.indices(space.shape).sum(0) % 2
    return [1 - is_odd, is_odd]


def _distances(space: Space, mirror: int) -> np.ndarray:
    """Return the length of each separation on the FFT's grid, the shortest way round the torus.

    `mirror` is 1, or -1 for separations that start on a honeycomb's mirrored sublattice.
    """
    sizes = _transform_shape(space)
    offsets = np.meshgrid(*map(np.arange, sizes), indexing="ij", sparse=True)
    if space.lattice.is_cubic:
        return space.lattice.distance(
            [np.minimum(offset, n - offset) for offset, n in zip(offsets, sizes, strict=True)],
        )
    ways = product(
        *(
            [mirror * offset, mirror * (offset - n)]
            for offset, n in zip(offsets, sizes, strict=True)
        )
    )
    return reduce(np.minimum, map(space.lattice.distance, ways))


def _products(fields: Iterable[np.ndarray], space: Space) -> list[np.ndarray]:
    """Return the sum over x of f(x) f(x + r) for each separation r, averaged over the `fields` f.

    The sums are computed by FFT. There is one flat array for each sublattice on which x can lie.
    """
    shape, kinds = _transform_shape(space), _sublattice_masks(space)
    powers, count = [np.zeros(())] * len(kinds), 0
    for count, field in enumerate(fields, 1):  # noqa: B007
        spectrum = scipy.fft.rfftn(field, shape)
        for index, kind in enumerate(kinds):
            if kind is None:
                powers[index] = powers[index] + spectrum.real**2 + spectrum.imag**2
            else:
                powers[index] = (
                    powers[index] + scipy.fft.rfftn(field * kind, shape).conj() * spectrum
                )
    return [scipy.fft.irfftn(power, shape).ravel() / count for power in powers]


@lru_cache(maxsize=2)
def _shells(space: Space) -> _Shells:
    """Group the separations of sites into shells one cell thick, for an average over directions."""
    distances = np.ravel(
        [_distances(space, mirror) for mirror in (1, -1)[: len(_sublattice_masks(space))]]
    )
    pairs = np.ravel(_products([space.kept.astype(float)], space)).round()
    widths = np.array(space.shape) / np.linalg.norm(np.linalg.inv(space.basis), axis=0)
    count = int(widths.min() / 2 + 1e-9) + 1
    shell = np.minimum(distances.round(), count).astype(np.int32)
    total = np.bincount(shell, pairs)[:count]
    # A shell's distance is the same in all replicas, whichever sites they have lost.
    if space.removed_sites:
        return _Shells(shell, total, _shells(replace(space, removed=0.0)).distance)
    return _Shells(shell, total, np.bincount(shell, pairs * distances)[:count] / total)


def radial_covariance(fields: Iterable[np.ndarray], space: Space) -> Curve:
    """Return the spatial covariance of the fields against distance, in bonds or cells.

    It is averaged over directions and over the `fields`. Pairs with a removed site are left out.
    """

    def centred(field: np.ndarray) -> np.ndarray:
        """Subtract the field's mean, leaving out the removed sites, which are set to 0."""
        if space.removed_sites:
            return (field - field[space.kept].mean(dtype=float).astype(field.dtype)) * space.kept
        return field - field.mean(dtype=float).astype(field.dtype)

    shells = _shells(replace(space, graph=None))
    if not shells.pairs.all():
        raise Unmeasurable("too few sites are left for pairs at every distance")
    products = np.bincount(shells.of_separation, np.ravel(_products(map(centred, fields), space)))
    return Curve(shells.distance, products[: len(shells.pairs)] / shells.pairs)


def decay_length(covariance: Curve, space: Space, extrapolate: bool = True) -> float:
    """Return the distance, in cells, at which the covariance has fallen to 1/e of its maximum.

    With `extrapolate`, the maximum is extrapolated from r >= 1, to leave out the shot noise of
    single sites at r = 0. Raise `Unmeasurable` if there is no such distance.
    """
    r, g = covariance.axis, covariance.values.copy()
    if g[0] < 1e-12:
        raise Unmeasurable("the field is uniform")
    if len(g) < 3:
        raise Unmeasurable("the system is too small")
    if g[1] < 4 * g[0] / math.sqrt(space.sites - space.removed_sites):
        raise Unmeasurable("neighbours are not correlated")
    if extrapolate:
        continued_to_zero = g[1] + (g[1] - g[2]) * r[1] / (r[2] - r[1])
        g[0] = min(g[0], max(g[1], continued_to_zero))
    below = np.flatnonzero(g < g[0] / np.e)
    if not len(below):
        raise LongRange("correlations do not decay within half the system")
    bracket = [below[0], below[0] - 1]
    return float(np.interp(g[0] / np.e, g[bracket], r[bracket]))


def _chosen_frames(replica: Replica) -> list[int]:
    """Choose the indices of a few evenly spaced frames after the transient, back from the last one.

    If the rates follow a periodic schedule, the stride is shortened until the frames do not all
    fall on a few phases of it.
    """
    late, run = replica.late, replica.run
    widest = math.ceil(len(late) / _MAX_FRAMES)
    for stride in range(widest, 0, -1) if run.schedules and len(late) > 1 else ():
        interval = stride * np.diff(run.frame_times[late]).mean()
        if not run.locks_onto_a_schedule(interval, len(late[::-stride])):
            return late[::-stride]
    return late[::-widest]


@once_per_replica
def _covariance(replica: Replica) -> Curve:
    """Return the spatial covariance of the first surviving species, over a few late frames."""
    indices, states = _chosen_frames(replica), survivors(replica)
    fields = (replica.densities(index, states[:1])[0] for index in indices)
    if len(states) == 1 and np.ptp(replica.densities(replica.last, states)[0]) < 1e-6:
        raise Unmeasurable("the field is uniform, since all species but one are extinct or absent")
    return radial_covariance(fields, replica.space)


@measurement(
    "$g_{aa}(r)$",
    Needs.FRAME,
    limits="The distance r goes up to half of the system's shortest side. Pairs of sites are left"
    " out if they span a closed boundary or include a removed site.",
    axis=Axis("r", "distance $r$", LENGTH),
    bounds=SIGNED,
    remark=first_survivor_remark,
)
def correlation_function(replica: Replica) -> Curve:
    """The correlation function is g_aa(r) = ⟨a(x) a(x + r)⟩ − ⟨a⟩² for the density a of the first
    surviving species. It is averaged over directions, and over up to 8 frames after the transient.
    """
    r, covariance, _ = _covariance(replica)
    return Curve(r / replica.space.side, covariance)


@measurement(
    "correlation length $\\ell$",
    Needs.FRAME,
    units=LENGTH,
    limits="It is NaN if neighbouring sites are not correlated.",
    builds_on=("correlation_function",),
    remark=first_survivor_remark,
)
def correlation_length(replica: Replica) -> float:
    """The correlation length is the distance at which the correlation function g_aa(r) falls to 1/e
    of its maximum. The maximum is extrapolated to r = 0 from r ≥ 1 cell, which leaves out shot
    noise.
    """
    return decay_length(_covariance(replica), replica.space) / replica.space.side


@measurement(
    "raw correlation length",
    Needs.FRAME,
    units=LENGTH,
    limits="On a lattice, the shot noise of single sites makes it about a third shorter than"
    " `correlation_length`.",
    builds_on=("correlation_function",),
    remark=first_survivor_remark,
)
def correlation_length_raw(replica: Replica) -> float:
    """The raw correlation length is the distance at which the correlation function g_aa(r) falls to
    1/e of g_aa(0), shot noise included.
    """
    return decay_length(_covariance(replica), replica.space, extrapolate=False) / replica.space.side


@measurement(
    "correlation length $\\ell$",
    Needs.FRAME,
    units=LENGTH,
    limits="It is NaN for a species whose length cannot be measured. With `groups`, each group"
    " counts as a species.",
    traits=Trait.SPACE | Trait.DENSITIES,
    axis=SPECIES,
    gaps="where it is absent, or its correlations are too short or too long",
    in_a_paper="A correlation length was determined in this way from each species' density.",
    builds_on=("correlation_length",),
    short_lived=AS_VACANCIES,
)
def species_correlation_length(replica: Replica) -> Curve:
    """The species correlation length is the `correlation_length` of each species' own density.

    A species whose length cannot be measured gets NaN.
    """
    lengths, reasons = [], []
    for state in range(1, len(replica.run.species) + 1):
        fields = (replica.densities(index, [state])[0] for index in _chosen_frames(replica))
        try:
            lengths.append(decay_length(radial_covariance(fields, replica.space), replica.space))
        except Unmeasurable as reason:
            lengths.append(np.nan)
            reasons.append(str(reason))
    if len(reasons) == len(lengths):
        raise Unmeasurable(" or ".join(dict.fromkeys(reasons)))
    return Curve(np.array(replica.run.species), np.array(lengths) / replica.space.side)
