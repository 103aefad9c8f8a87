"""Finds the measurements of a sweep that must be NaN, before anything is simulated."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from rpscore.measurements.declaration import Measurement
from rpscore.measurements.run_data import RunData
from rpscore.store.run_format import attributes, coordinates
from rpscore.sweep.rows import Row


def planned_run(row: Row) -> RunData:
    """Return a stand-in for a row's runs, with their attributes, times and shapes, but no data.

    Measurements can check their requirements on it before anything is simulated.
    """
    batch = row.batches[0]
    arrays = {
        name: coordinate.values
        for name, coordinate in coordinates(batch, batch.sample_times).items()
    }
    placeholders: dict[str, tuple[int, ...]] = {
        "density": (1, len(arrays["time"]), len(arrays["species"]))
    }
    if batch.record.frames:
        placeholders[row.point.frame_format.name] = batch.frames_shape
    if batch.record.twin:
        placeholders["twin_distance"] = (1, len(arrays["time"]))
    arrays |= {name: np.broadcast_to(False, shape) for name, shape in placeholders.items()}
    run = RunData(arrays, attributes(batch, row.parameters) | row.measure_settings.attributes)
    run.parsed_game = row.point.game  # This saves parsing the reactions again.
    return run


def nan_warnings(rows: Sequence[Row], measurements: Sequence[Measurement]) -> list[str]:
    """Return a warning for each reason why a sweep's measurements are bound to be NaN.

    The reasons have the same words as the notes that the table will have.
    """
    obstacles: dict[str, list[str | None]] = defaultdict(list)
    for row in rows if measurements else ():
        run = planned_run(row)
        for measurement in measurements:
            obstacles[measurement.name].append(measurement.obstacle(run))

    names = defaultdict(list)  # the measurements' names, by where and why they are NaN
    for measurement in measurements:
        reasons = obstacles[measurement.name]
        for reason, count in Counter(filter(None, reasons)).items():
            where = f" for {count} of {len(reasons)} points" if count < len(reasons) else ""
            names[where, reason].append(measurement.name)
    return [
        f"{', '.join(affected)} will be NaN{where}: {reason}"
        for (where, reason), affected in names.items()
    ]
