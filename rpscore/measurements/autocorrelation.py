"""Correlations in time at one place: g_ab(t) = <a(x, s) b(x, s + t)> - <a><b>."""

import numpy as np
import scipy

from rpscore.measurements.absorption import ABSORBED, absorbed
from rpscore.measurements.declaration import SIGNED, Axis, Needs, Topic, measurement
from rpscore.measurements.requirements import even_frames, late_frames
from rpscore.measurements.run_data import (
    Curve,
    Replica,
    RunData,
    Unmeasurable,
    once_per_replica,
)
from rpscore.measurements.survivors import of_first_survivor, survivors
from rpscore.models.point import Trait

_MOST_VALUES = 2**20  # sites are thinned until the frames fit in this
_FOR_LAGS = (late_frames(4), even_frames)
_IN_TIME = {
    "topic": Topic.WAVES,
    "limits": "4 late frames; lag 0 holds a lattice's shot noise",
    "traits": Trait.NONE,
    "geometric": False,
    "axis": Axis("lag", "lag $t$", "time"),
    "bounds": SIGNED,
    "remark": of_first_survivor,
}


@once_per_replica
def _spectra(replica: Replica) -> list[np.ndarray]:
    """Those of the first two survivors, each of shape (frequency, site)."""
    late, space = replica.late, replica.space
    stride = int(np.ceil((space.sites * len(late) / _MOST_VALUES) ** (1 / max(space.dim, 1))))
    thinned, states = (slice(None, None, stride),) * space.dim, survivors(replica)[:2]
    if len(states) < min(2, len(replica.run.species)):
        raise Unmeasurable("all species but one are extinct or absent")
    if _has_stopped(replica, states[0]):
        raise Unmeasurable(ABSORBED)
    kept = space.kept[thinned]
    frames = [
        [np.ravel(own[thinned][kept]) for own in replica.densities(index, states)] for index in late
    ]
    by_species = np.array(frames, float).swapaxes(0, 1)
    return [scipy.fft.rfft(own - own.mean(), 2 * len(late), axis=0) for own in by_species]


def _has_stopped(replica: Replica, state: int) -> bool:
    """Whether nothing changes any more at any place. Mixing goes on after reactions have ended."""
    run = replica.run
    if Trait.DENSITIES not in run.model.traits or not absorbed(run)[replica.number]:
        return False
    before, last = (replica.densities(index, [state])[0] for index in replica.late[-2:])
    return np.array_equal(before, last)


def _two_species(run: RunData) -> str | None:
    return "the game has one species" if len(run.species) < 2 else None


def _covariance(replica: Replica, other: int) -> Curve:
    spectra, times = _spectra(replica), replica.run.frame_times[replica.late]
    lags = np.arange(len(times) * 3 // 4 + 1)
    products = scipy.fft.irfft((spectra[0].conj() * spectra[other]).mean(1))
    return Curve(lags * np.diff(times).mean(), products[lags] / (len(times) - lags))


@measurement("$g_{aa}(t)$", Needs.MOVIE, requires=_FOR_LAGS, **_IN_TIME)
def autocorrelation(replica: Replica) -> Curve:
    """⟨a(s) a(s + t)⟩ − ⟨a⟩² at one place, for the first survivor."""
    return _covariance(replica, 0)


@measurement("$g_{ab}(t)$", Needs.MOVIE, requires=(_two_species, *_FOR_LAGS), **_IN_TIME)
def cross_correlation(replica: Replica) -> Curve:
    """⟨a(s) b(s + t)⟩ − ⟨a⟩⟨b⟩ at one place, for the first two survivors."""
    return _covariance(replica, 1)
