"""Correlations in time at one place: g_ab(t) = <a(x, s) b(x, s + t)> - <a><b>, for the first two species."""

import numpy as np
from scipy import fft

from rpscore.estimators.recording import Curve, Replica, Unmeasurable, once, require_coexistence

_MOST_VALUES = 2**20  # sites are thinned until the frames fit in this


@once
def _spectra(replica: Replica) -> list[np.ndarray]:
    require_coexistence(replica)
    late = replica.late
    if len(late) < 4:
        raise Unmeasurable("too few frames: 4 or more must lie in the second half of the run")
    first = replica.densities(late[0])[0]
    stride = int(np.ceil((first.size * len(late) / _MOST_VALUES) ** (1 / max(first.ndim, 1))))
    thinned, count = (slice(None, None, stride),) * first.ndim, min(2, len(replica.recording.species))
    series = np.array([[np.ravel(own[thinned]) for own in replica.densities(index, count)] for index in late], float)
    return [fft.rfft(own - own.mean(), 2 * len(late), axis=0) for own in series.swapaxes(0, 1)]


def _covariance(replica: Replica, other: int) -> Curve:
    spectra, times = _spectra(replica), replica.recording.times[replica.late]
    lags = np.arange(len(times) * 3 // 4 + 1)
    covariance = fft.irfft((spectra[0].conj() * spectra[other]).mean(1))[lags] / (len(times) - lags)
    return Curve(lags * np.diff(times).mean(), covariance)


def autocorrelation(replica: Replica) -> Curve:
    return _covariance(replica, 0)


def cross_correlation(replica: Replica) -> Curve:
    if len(replica.recording.species) < 2:
        raise Unmeasurable("the game has one species")
    return _covariance(replica, 1)
