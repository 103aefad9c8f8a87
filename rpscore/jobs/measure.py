"""The job that measures runs, replica by replica."""

import logging

from rpscore import _as_data
from rpscore.bookkeeping.tasks import RunsTask
from rpscore.errors import MeasurementError
from rpscore.jobs.entry import JobContext
from rpscore.measurements.run_data import RunData
from rpscore.measurements.taking import take_samples
from rpscore.measurements.user_functions import Asked, UserFunction, measurement_of
from rpscore.store.atomic import replacing
from rpscore.store.finished_runs import FinishedRuns
from rpscore.store.reader import DamagedRunError


def _with_code(asked: Asked, context: JobContext) -> Asked:
    """Give a measurement that the user wrote its source code, which the job table holds.

    Task files carry only a hash of the code. Any other measurement is returned unchanged.
    """
    if isinstance(asked, str) or asked.given:
        return asked
    path, content = context.job_table.code[asked.digest]
    return UserFunction(asked.name, asked.digest, path, bytes.fromhex(content))


def measure(task: RunsTask, context: JobContext) -> None:
    """Measure every replica of a job's runs, and write the values to one file.

    Damaged runs are collected and reported together, so that one rerun replaces them all.
    """
    job, finished_runs, samples = task.job, FinishedRuns(context.folder), {}
    measurements = [measurement_of(_with_code(asked, context)) for asked in job.measure]
    damaged: dict[str, str] = {}  # the problem of each run, by identity
    for run in job.runs:
        try:
            stored = finished_runs.open(run.batch.identity)
            # A run that two sweeps share may have been stored under the other's description of it.
            attrs = stored.attrs | {"parameters": stored.attrs["parameters"] | run.parameters}
            for measure_settings in run.all_measure_settings:
                data = RunData(stored, attrs | measure_settings.attributes, run.used)
                samples[run.batch.identity, measure_settings] = take_samples(data, measurements)
        except MeasurementError as error:
            logging.getLogger("rpscore").debug("the whole error:", exc_info=error.__cause__)
            raise MeasurementError(f"{error} ({run.title}). The runs are kept") from None
        except DamagedRunError as error:
            damaged[run.batch.identity] = f"{run.title}: {error}"
    if damaged:
        first, *others = damaged.values()
        other_runs_note = (
            f". The damage also affects {len(others)} more of this job's runs" if others else ""
        )
        raise DamagedRunError(first + other_runs_note, list(damaged))
    with replacing(context.folder.measured(context.name)) as temporary:
        temporary.write_bytes(_as_data.dumps(samples))
