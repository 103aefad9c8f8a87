"""Correlations in time at a fixed position: g_ab(t) = <a(x, s) b(x, s + t)> - <a><b>."""

import numpy as np
import scipy

from rpscore.measurements.absorption import ABSORBED_REASON, absorbed
from rpscore.measurements.declaration import SIGNED, Axis, Needs, Topic, measurement
from rpscore.measurements.requirements import even_frames, late_frames
from rpscore.measurements.run_data import (
    Curve,
    Replica,
    RunData,
    Unmeasurable,
    once_per_replica,
)
from rpscore.measurements.survivors import first_survivor_remark, survivors
from rpscore.models.point import Trait

_MAX_VALUES = 2**20  # sites are skipped until the late frames have only about this many values
_LAG_REQUIREMENTS = (late_frames(4), even_frames)
_CORRELATION_DETAILS = {
    "topic": Topic.WAVES,
    "limits": "It needs at least 4 frames after the transient. On a lattice, the value at lag 0"
    " includes the shot noise of single sites.",
    "traits": Trait.NONE,
    "geometric": False,
    "axis": Axis("lag", "lag $t$", "time"),
    "bounds": SIGNED,
    "remark": first_survivor_remark,
}


@once_per_replica
def _spectra(replica: Replica) -> list[np.ndarray]:
    """Fourier-transform in time the local densities of the first two surviving species.

    Each result has the axes (frequency, site). Only frames after the transient enter, and only
    every few sites of a large system. The series are padded with zeros, so that correlations
    computed from them do not wrap round in time.
    """
    late, space = replica.late, replica.space
    stride = int(np.ceil((space.sites * len(late) / _MAX_VALUES) ** (1 / max(space.dim, 1))))
    thinned, states = (slice(None, None, stride),) * space.dim, survivors(replica)[:2]
    if len(states) < min(2, len(replica.run.species)):
        raise Unmeasurable("all species but one are extinct or absent")
    if _has_stopped(replica, states[0]):
        raise Unmeasurable(ABSORBED_REASON)
    takes_part = space.kept[thinned]
    frames = [
        [np.ravel(density[thinned][takes_part]) for density in replica.densities(index, states)]
        for index in late
    ]
    by_species = np.array(frames, float).swapaxes(0, 1)
    return [scipy.fft.rfft(series - series.mean(), 2 * len(late), axis=0) for series in by_species]


def _has_stopped(replica: Replica, state: int) -> bool:
    """Whether the replica is absorbed, and the pattern of species `state` has stopped moving too.

    The second test is needed because mixing goes on after the reactions have ended.
    """
    run = replica.run
    if Trait.DENSITIES not in run.model.traits or not absorbed(run)[replica.number]:
        return False
    before, last = (replica.densities(index, [state])[0] for index in replica.late[-2:])
    return np.array_equal(before, last)


def _two_species(run: RunData) -> str | None:
    """Return a reason if the game has one species and so no cross-correlation, or else None."""
    return "the game has one species" if len(run.species) < 2 else None


def _covariance(replica: Replica, other: int) -> Curve:
    """Return the covariance of two densities at the same site, against the time lag between them.

    The earlier density is that of the first surviving species. The later one is that of the same
    species if `other` is 0, or of the second survivor if it is 1. Lags reach 3/4 of the time that
    the frames cover.
    """
    spectra, times = _spectra(replica), replica.run.frame_times[replica.late]
    lags = np.arange(len(times) * 3 // 4 + 1)
    products = scipy.fft.irfft((spectra[0].conj() * spectra[other]).mean(1))
    return Curve(lags * np.diff(times).mean(), products[lags] / (len(times) - lags))


@measurement("$g_{aa}(t)$", Needs.MOVIE, requires=_LAG_REQUIREMENTS, **_CORRELATION_DETAILS)
def autocorrelation(replica: Replica) -> Curve:
    """The autocorrelation is ⟨a(s) a(s + t)⟩ − ⟨a⟩² at a fixed position, where a is the density of
    the first surviving species.
    """
    return _covariance(replica, 0)


@measurement(
    "$g_{ab}(t)$", Needs.MOVIE, requires=(_two_species, *_LAG_REQUIREMENTS), **_CORRELATION_DETAILS
)
def cross_correlation(replica: Replica) -> Curve:
    """The cross-correlation is ⟨a(s) b(s + t)⟩ − ⟨a⟩⟨b⟩ at a fixed position, where a and b are the
    densities of the first two surviving species.
    """
    return _covariance(replica, 1)
