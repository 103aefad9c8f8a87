"""Whether and when a replica lost a species."""

import numpy as np

from rpscore.estimators.recording import Recording


def extinct(recording: Recording) -> np.ndarray:
    """At least one species is gone at the end. A replica without final densities was stopped because one was."""
    return (~(recording.density[:, -1] > 0).all(1)).astype(float)


def extinction_time(recording: Recording) -> np.ndarray:
    """The time of the first loss, or infinity for a replica that outlived the run."""
    return np.nan_to_num(recording.read("extinction_time")[: recording.replicas], nan=np.inf)
