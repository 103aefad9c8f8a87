"""Points that differ only in `time` cost one run, and each gets the bits that it gets alone."""

import shutil
import tempfile
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rpscore.bookkeeping.completion import Completion
from rpscore.bookkeeping.schedule import Machine
from rpscore.bookkeeping.tasks import RunsTask
from rpscore.jobs.entry import JobContext
from rpscore.jobs.simulate import simulate_missing
from rpscore.models.batch_groups import BatchGroup
from rpscore.runner.recorded_run import RecordedRun
from rpscore.runner.to_store import Interrupted, simulate_to_store
from rpscore.store.finished_runs import FinishedRuns
from rpscore.store.folder import Folder
from rpscore.sweep.calibration import Calibration
from tests.planning import plan_of
from tests.running import chunks, examples, long_except

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
POINT = {"L": 8, "epsilon": 0.5, "replicas": 2, "measure": "species_density"}
EXTINCT = {"L": 5, "measure": "extinction_probability"}
SWITCHING = {"mu": "k", "schedules": {"k": {"values": [0.5, 1], "rate": 3}}}
TIMES = [3.3, 10, 21.54]
CASES = {
    "points": {},
    "a pass of points": {"mu": [0.6, 0.7, 0.8], "replicas": 12},
    "a pass with frames": {"mu": [0.6, 0.7], "frame_interval": 2},
    "a pass until extinction": EXTINCT | {"mu": [0.6, 0.7], "replicas": 12},
    "replicas": {"layout": "replicas", "streams": 2},
    "tiles": {"layout": "tiles", "tile": 4},
    "wide": EXTINCT | {"layout": "wide", "streams": 1, "replicas": 600},
    "scalar": {"layout": "scalar", "frames": 3},
    "scalar, all soon extinct": EXTINCT | {"layout": "scalar", "L": 2},
    "points, all soon extinct": EXTINCT | {"L": 2},
    "disorder": SWITCHING | {"removed": 0.1, "frames": 1},
    "twins": {"measure": "hamming_distance"},
    "well_mixed": {"model": "well_mixed", "L": 200},
    "well_mixed until extinction": EXTINCT | {"model": "well_mixed"},
    "well_mixed with a schedule": SWITCHING | {"model": "well_mixed"},
    "sde": {"model": "sde", "mu": 1.37},
    "sde until extinction": EXTINCT | {"model": "sde", "dt": 0.4},
    "sde with a schedule": SWITCHING | {"model": "sde", "dt": 0.25},
    "spde": {"model": "spde", "dim": 1, "L": 400, "frames": 4},
    "spde with a schedule": SWITCHING | {"model": "spde", "dim": 1, "L": 400, "dt": 0.25},
}
QUICK = "a pass with frames", "a pass until extinction", "scalar", "well_mixed", "sde", "spde"


@contextmanager
def counting_time():
    """Yield a list that gets each span of time by which any engine is advanced."""
    spans, new_engine = [], BatchGroup.engine

    def counting_engine(batch_group, threads):
        engine, reached = new_engine(batch_group, threads), [0.0]
        advance = engine.advance

        def counting_advance(time):
            spans.append(time - reached[0])
            reached[0] = time
            advance(time)

        engine.advance, engine.reached = counting_advance, reached
        return engine

    def counting_skip(simulation, time, *arguments, **options):
        skip_to(simulation, time, *arguments, **options)
        simulation.engine.reached[0] = time

    skip_to = RecordedRun.skip_to
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(BatchGroup, "engine", counting_engine)
        patch.setattr(RecordedRun, "skip_to", counting_skip)
        yield spans


def simulate(plan, must_stop=lambda: False, cores=1, uses_packs=False):
    """Do a plan's jobs that simulate, until one is stopped. Return the time that they simulated."""
    completion = Completion(plan, Machine(cores))
    job_table = completion.job_table()
    with counting_time() as spans, suppress(Interrupted):
        for kind, name in completion.steps:
            if kind == "simulate":
                task = RunsTask(completion.steps[kind, name].task.job, 300, uses_packs)
                simulate_missing(task, JobContext(job_table, kind, name), must_stop)
    return sum(spans)


def after(pauses):
    """Return a `must_stop` that stops a job after so many pauses."""
    calls = count(1)
    return lambda: next(calls) >= pauses


def assert_like_each_alone(plan):
    """Assert that a plan's stored runs are those that each batch gives when simulated by itself."""
    together = FinishedRuns(plan.folder)
    with tempfile.TemporaryDirectory() as folder:
        alone = FinishedRuns(Folder(Path(folder)))
        for identity, run in plan.runs.items():
            simulate_to_store(BatchGroup((run.batch,)), {identity: run.parameters}, alone)
            shutil.rmtree(alone.folder.work)  # so that no run continues another
            assert (
                together.open(identity).attrs["ended_at"] == alone.open(identity).attrs["ended_at"]
            )
        assert chunks(plan.folder.root) == chunks(alone.folder.root) != {}


@pytest.mark.parametrize("case", long_except(CASES, *QUICK))
def test_the_times_of_a_sweep_cost_what_the_longest_does(tmp_path, case):
    keys = POINT | CASES[case]
    longest = simulate(plan_of(tmp_path / "longest", **keys, time=TIMES[-1]))
    plan = plan_of(tmp_path / "all", **keys, time=TIMES)
    simulated = simulate(plan, cores=4)
    if "soon extinct" in case:  # The engine stops within a slice, whose length varies.
        assert simulated <= TIMES[-1] + 1e-9
        assert FinishedRuns(plan.folder).open(list(plan.runs)[-1]).attrs["ended_at"] < TIMES[1]
    else:
        assert simulated == pytest.approx(longest)
    assert_like_each_alone(plan)


@examples(quick=4, full=25)
@given(
    case=st.sampled_from([case for case in CASES if "soon extinct" not in case]),
    times=st.lists(st.integers(200, 1200), min_size=2, max_size=4, unique=True),
    stops=st.lists(st.integers(1, 60), max_size=3),
    uses_packs=st.booleans(),
    seed=st.integers(0, 99),
)
def test_any_times_survive_any_interruptions(case, times, stops, uses_packs, seed):
    keys = POINT | CASES[case] | {"time": [time / 100 for time in times]}
    keys |= {} if "extinction" in case else {"samples": 9}
    with tempfile.TemporaryDirectory() as folder:
        plan = plan_of(folder, {"seed": seed}, **keys)
        simulated = sum(simulate(plan, after(stop), uses_packs=uses_packs) for stop in stops)
        simulated += simulate(plan, uses_packs=uses_packs)
        assert simulated <= len(plan.sweeps["s"].rows[0].batches) * max(keys["time"]) + 1e-9
        assert_like_each_alone(plan)


def is_stored(plan, row):
    """Whether the first run of this row of a plan's sweep is stored."""
    return plan.sweeps["s"].rows[row].batches[0].identity in FinishedRuns(plan.folder)


def test_a_kill_loses_only_the_time_since_the_checkpoint(tmp_path):
    """The checkpoint is older than a stored run, and holds frames of a run that has not ended."""
    plan = plan_of(tmp_path, **POINT, frame_interval=1, time=[5, 10, 20])
    checkpointed = simulate(plan, after(20))

    def kill_after_the_first_run():
        if is_stored(plan, 0):
            raise Interrupted

    assert (
        0
        < checkpointed
        < 5
        == pytest.approx(checkpointed + simulate(plan, kill_after_the_first_run))
    )
    assert simulate(plan) == pytest.approx(20 - checkpointed)
    assert_like_each_alone(plan)


def test_a_time_that_is_added_to_an_interrupted_sweep_spares_its_checkpoint(tmp_path):
    plan = plan_of(tmp_path, **POINT, time=[10, 20])
    assert simulate(plan, lambda: is_stored(plan, 0)) == pytest.approx(10)
    plan = plan_of(tmp_path, **POINT, time=[3, 10, 20])
    assert simulate(plan) == pytest.approx(10 + 3)
    assert_like_each_alone(plan)


def test_stored_runs_are_not_simulated_again(tmp_path):
    simulate(plan_of(tmp_path, **POINT, mu=[0.6, 0.7], time=[5, 20]))
    plan = plan_of(tmp_path, **POINT, mu=[0.6, 0.7], time=[2, 5, 10, 20])
    assert simulate(plan) == pytest.approx(10)
    assert_like_each_alone(plan)


@pytest.mark.usefixtures("all_are_costly")
@pytest.mark.parametrize("case", ["a pass of points", "sde", "spde with a schedule"])
def test_longer_times_go_on_from_the_last_state(tmp_path, case):
    keys = POINT | CASES[case]
    simulate(plan_of(tmp_path, **keys, time=[10, 21.54]))
    plan = plan_of(tmp_path, **keys, time=[3, 10, 21.54, 30.1, 40])
    trajectories = len(plan.sweeps["s"].rows[0].batches)
    assert simulate(plan) == pytest.approx(trajectories * (40 - 21.54 + 3))
    assert_like_each_alone(plan)


def test_the_rate_equations_are_solved_for_each_time(tmp_path):
    """Their solver's steps near the end, which are long at a fixed point, depend on that end."""
    plan = plan_of(tmp_path, model="rate_equations", amplitude=1e-6, time=TIMES)
    assert simulate(plan) == pytest.approx(sum(TIMES))
    assert_like_each_alone(plan)


@pytest.mark.parametrize(
    "keys",
    [
        {"L": 200, "epsilon": 0.5, "replicas": 4, "mu": [0.7, 0.8, 0.9], "layout": "points"},
        {"L": 1000, "epsilon": 60, "game": "lotka_volterra"},
        {"L": 100, "epsilon": 0.5, "replicas": 64, "layout": "scalar"},
        {"model": "spde", "L": 1000, "D": 1e-5},
        {"model": "well_mixed", "L": 100, "replicas": 100, "measure": "species_density"},
        {"model": "sde", "L": 100, "replicas": 100, "measure": "species_density"},
    ],
    ids=str,
)
def test_the_plan_expects_about_the_cost_of_the_longest_time(tmp_path, keys):
    """Each row takes its own samples, so they are kept few, to leave the cost of the trajectory."""

    def planned_seconds(time):
        plan = plan_of(tmp_path, **{"measure": "correlation_length"} | keys, samples=4, time=time)
        return sum(job.simulating(Calibration()).seconds for job in plan.jobs.values())

    times = np.geomspace(10, 1000, 7).tolist()
    assert planned_seconds(times) < 1.4 * planned_seconds(1000) < sum(map(planned_seconds, times))
