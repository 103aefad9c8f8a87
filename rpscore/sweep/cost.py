"""What a batch costs to simulate, store and measure: the engine's share, and the rest."""

import math
from typing import NamedTuple

from rpscore.engines import MODELS
from rpscore.model.point import Batch
from rpscore.store.layout import frames_dtype, frames_shape

PROCESS_SECONDS = 1.5  # to start Python and import
PROCESS_BYTES = 230e6
DRAW_SECONDS = 5.0
PAPER_SECONDS = 20.0
DRAW_BYTES = 450e6
_STORE_BYTES = 60e3  # a dozen small files


class BatchCost(NamedTuple):
    simulate_seconds: float
    simulate_bytes: float
    measure_seconds: float
    measure_bytes: float
    disk_bytes: float
    threads: int


def batch_cost(batch: Batch) -> BatchCost:
    point, record = batch.point, batch.record
    engine = MODELS[point.model].cost(batch)
    sites, values = math.prod(point.shape), math.prod(frames_shape(batch))
    frames = values * frames_dtype(batch).itemsize
    series = 8 * batch.replicas * (record.samples + 1) * len(point.components)
    return BatchCost(
        simulate_seconds=engine.seconds + 0.003 + 4e-9 * frames,
        simulate_bytes=engine.memory + 3 * frames / (record.frames or 1) + 2 * series,
        measure_seconds=0.005 + batch.replicas * record.frames * (3e-4 + 2.5e-8 * sites),
        measure_bytes=min(frames, 2**27) + (80 + 2 * record.frames) * sites * bool(record.frames) + 4 * series,
        disk_bytes=_STORE_BYTES + frames * (0.27 if point.model == "lattice" else 0.9) + series / 4,
        threads=engine.threads,
    )
