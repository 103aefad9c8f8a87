"""A user's own frames, as a Recording."""

from string import ascii_uppercase

import numpy as np

from rpscore.errors import ConfigError
from rpscore.estimators.recording import Recording
from rpscore.model.rules import MAX_SPECIES


def recording_of_frames(frames: np.ndarray, dim: int, interval: float, boundary: str) -> Recording:
    discrete = frames.dtype.kind in "biu"
    axes = dim + (not discrete)
    if dim not in (1, 2, 3) or not 0 < interval < np.inf:
        raise ConfigError("dim must be 1, 2 or 3, and frame_interval greater than 0")
    if frames.dtype.kind not in "biuf" or not axes <= frames.ndim <= axes + 2 or not frames.size:
        raise ConfigError(
            f"expected integer states (frame, *space) or float densities (frame, species, *space) in {dim}D,"
            f" but found {frames.dtype} of shape {frames.shape}"
        )
    if len(set(frames.shape[-dim:])) > 1:
        raise ConfigError(f"space must have equal sides, but the last {dim} axes are {frames.shape[-dim:]}: check dim")
    if not np.isfinite(frames).all() or (discrete and frames.min() < 0):
        raise ConfigError("the frames hold NaN, infinity or a negative state")
    frames = frames.reshape((1,) * (axes + 2 - frames.ndim) + frames.shape)
    count = max(3, int(frames.max())) if discrete else frames.shape[2]
    if count > MAX_SPECIES:
        raise ConfigError(f"found {count} species, and the limit is {MAX_SPECIES}. States must have an integer type")
    space = tuple(range(-dim, 0))
    density = np.stack([(frames == s + 1).mean(space) for s in range(count)], -1) if discrete else frames.mean(space)
    times = interval * np.arange(frames.shape[1], dtype=float)
    arrays = {"state": frames.astype(np.uint8)} if discrete else {"field": frames}
    cycle = list(range(1, count + 1)) if count > 2 else []
    attrs = {
        "parameters": {
            "model": "lattice" if discrete else "drde",
            "dim": dim,
            "boundary": boundary,
            "time": times[-1],
            "D": 0,
        },
        "game": {"species": list(ascii_uppercase[:count]), "cycle": cycle, "fastest_rate": 0, "linear_frequency": 0},
        "transient": 0,
    }
    return Recording(arrays | {"density": density, "time": times, "frame": times}, attrs)
