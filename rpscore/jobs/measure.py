"""The job that measures runs, replica by replica."""

import pickle

from rpscore.errors import StoreError
from rpscore.estimators.recording import Recording
from rpscore.estimators.samples import take_samples
from rpscore.store.atomic import remove, replacing
from rpscore.store.reader import DamagedChunkError, StoredRun
from rpscore.sweep.plan import Plan


def measure(plan: Plan, name: str, threads: int) -> None:
    job, summaries = plan.summaries[name], {}
    for run in job.runs:
        try:
            stored = StoredRun(plan.folder.run(run.batch.identity))
            # A run that two sweeps share may have been stored under the other's description of it.
            attrs = stored.attrs | {"parameters": stored.attrs["parameters"] | run.parameters}
            summaries[run.batch.identity] = take_samples(Recording(stored, attrs, run.used), job.measure)
        except DamagedChunkError as error:
            remove(error.path / "zarr.json")  # the next run sees that it is not whole
            raise StoreError(f"{run.title}: {error}. Run again to simulate it anew") from error
    with replacing(plan.folder.summary(name)) as aside:
        aside.write_bytes(pickle.dumps(summaries))
