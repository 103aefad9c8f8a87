"""An error of the system at any read or write fails with its cause, and loses nothing.

Each stage of `run`, and `prune`, first goes through undisturbed while its reads and writes are
listed. It is then repeated from the same folder once for each kind of them, which is made to fail.
"""

import errno
import os
import random
import re
import shutil
from itertools import count

import pytest

from rpscore import RpscoreError
from rpscore._disk import accessing
from rpscore.bookkeeping.completion import Completion
from rpscore.commands.pruning import prune
from rpscore.config.reading import read_config
from rpscore.runner.to_store import Interrupted
from rpscore.sweep.plan import Plan
from tests.failing_disk import failing_disk
from tests.running import (
    FIXTURES,
    chunks,
    long_except,
    run_job,
    store_first_run,
    tables,
    tabulate,
    wanted,
)

pytestmark = [
    pytest.mark.filterwarnings("ignore:coroutine"),  # zarr drops some on a failed write
    pytest.mark.xdist_group("failing disk"),
]
CAUSES = {
    errno.EIO: os.strerror(errno.EIO),
    errno.EMFILE: os.strerror(errno.EMFILE),
    errno.ESTALE: os.strerror(errno.ESTALE),
    errno.EACCES: f"{os.strerror(errno.EACCES)}|not yours",
    errno.ENOSPC: "the disk is full",
    None: "not enough memory",
}
JOBS = "simulate", "measure", "reduce", "draw", "score", "report"
SWEEP = {"layout": "scalar", "D": 1e-3, "replicas": 2, "frames": 3, "frame_interval": 2}
SWEEP |= {"start": "equal", "measure": "vacancy_density"}
# A difference takes its interval from the replicas' values, so scoring reads the samples too.
CLAIM = {"statement": "Faster births leave fewer sites empty", "value": "vacancy_density"}
CLAIM |= {"at": {"L": 8, "mu": 1}, "minus": {"at": {"L": 8, "mu": 5}}, "at_least": 0}
SMALL, LARGE = 8, 12  # only the small lattice's runs go into packs


def point(L, mu, time=6):
    return {"L": L, "mu": mu, "time": time}


EARLIER = [*(point(SMALL, mu) for mu in (1, 2, 3)), *(point(LARGE, mu) for mu in (1, 2, 3))]
INTERRUPTED = point(LARGE, 4)
# Two stored runs are no longer used, one is lengthened, one resumes and two are new.
# The first and the last point get snapshots: one is in a pack, and the other is not.
WANTED = [point(SMALL, 1), point(SMALL, 2), point(LARGE, 1), point(LARGE, 2, time=8)]
WANTED += [point(SMALL, 4), point(SMALL, 5), INTERRUPTED]


def plan_for(root, points=WANTED, **top):
    return Plan({"results": str(root), "sweeps": {"s": SWEEP | {"points": points}}, **top})


class Workflow:
    """The stages of `run` and `prune` in this process, each on a folder as the last left it."""

    def __init__(self, home):
        self.home, self.root = home, home / "results"
        tabulate(plan_for(self.root, EARLIER))
        calls = count()
        with pytest.raises(Interrupted):
            store_first_run(plan_for(self.root, [INTERRUPTED]), lambda: next(calls) == 40)
        (report,) = Completion(self.plan()).job_table().steps["report"].values()
        (self.plan().folder.tasks / report.task).write_text("cut short")
        self.keep("prune")
        self.keep("start")
        tabulate(plan_for(home / "undisturbed"))
        self.tables = tables(home / "undisturbed")["s.csv"]
        self.job_table = None

    def plan(self):
        return plan_for(self.root, claims={"empty": CLAIM})

    def keep(self, stage):
        """Save a copy of the results folder, as the state from which this stage starts."""
        shutil.copytree(self.root, self.home / stage)

    def reset(self, stage):
        """Put the folder as it is before this stage."""
        if not (self.home / stage).exists():
            previous = ("start", *JOBS)[JOBS.index(stage)]
            self.reset(previous)
            self.take(previous)
            self.keep(stage)
        shutil.rmtree(self.root)
        shutil.copytree(self.home / stage, self.root)

    def take(self, stage):
        """Carry out one stage: pruning, starting, or the due jobs of one kind."""
        if stage in JOBS:
            for name, step in self.job_table.steps[stage].items():
                if step.is_due:
                    run_job(self.job_table, stage, name)
            return
        with accessing(self.root):  # as the commands do
            if stage == "prune":
                prune([self.plan()], confirm=lambda _: True)
            else:
                self.job_table, _ = Completion(self.plan()).start()

    def files(self):
        paths = (path for path in self.root.rglob("*") if path.is_file())
        return {str(path.relative_to(self.root)): path.read_bytes() for path in paths}

    def run_again(self, last):
        """Run the workflow again, from its start up to and including the stage `last`."""
        for stage in ("start", *JOBS[: JOBS.index(last) + 1]):
            self.take(stage)


@pytest.fixture(scope="module")
def workflow(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        # Tiny runs get packs, last states and several chunks, as large ones do.
        patch.setattr("rpscore.sweep.jobs._WORTH_PACKING", 2)
        for module in ("sweep.jobs", "jobs.simulate"):
            patch.setattr(f"rpscore.{module}.fits_a_pack", lambda run: run.point.space.sites < 100)
        patch.setattr("rpscore.store.writer._BUFFER_BYTES", 400)
        patch.setattr("rpscore.runner.continuing._MIN_SECONDS", 0)
        patch.setattr("rpscore.runner.continuing._MAX_BYTES_PER_SECOND", 1e30)
        patch.setattr("rpscore.models.lattice.lattice_model._COSTLY_WORK", 0)
        patch.setattr("rpscore.plots.sweep_figures._MOST_SNAPSHOTS", 2)  # they are slow to draw
        patch.setattr("rpscore.jobs.simulate._REPORT_INTERVAL_SECONDS", 1e9)
        patch.setattr("rpscore.bookkeeping.preparation._LOCKS", Forgetful())
        yield Workflow(tmp_path_factory.mktemp("failing"))


class Forgetful(list):
    """A list of locks that releases each at once, as the end of a command's process would."""

    def append(self, lock):
        lock.close()


def may_be_overcome(stage, access, number):
    """Whether there is another way to do what failed, so that the stage need not fail."""
    return (
        access.call in ("mkdir", "link")  # the folder is there already, or the file is copied
        or (access.call, access.callers[:1]) == ("open", ("_write",))  # zipfile tries again
        or access == ("stat", "", ("prune",))  # resolving the folder's path does without it
        or access[:2] == ("stat", "figures/.writing-*.png")  # Pillow asks only to tidy up
        or "_leftovers" in access.callers  # litter is cleared another time
        or access.file.startswith(".work/progress/")  # progress is only shown
        or (stage == "prune" and number == errno.ENOSPC)  # it makes room, and tries again
    )


def faults_of(workflow, stage, calls):
    """Make each kind of access by these calls fail. Return the accesses, and what went wrong."""
    workflow.reset(stage)
    before, runs = workflow.files(), chunks(workflow.root)
    job_table = workflow.job_table
    with failing_disk(workflow.root) as accesses:
        workflow.take(stage)
    lasting = {name for name, data in workflow.files().items() if before.get(name) == data}
    runs = runs.items() & chunks(workflow.root).items()
    assert runs
    chance, faults, recovered = random.Random(0), [], set()
    accesses = sorted({access for access in accesses if not calls or access.call in calls})
    for access in accesses:
        number = chance.choice(list(CAUSES))
        error = OSError(number, os.strerror(number)) if number else MemoryError()
        workflow.reset(stage)
        workflow.job_table, raised = job_table, None
        with failing_disk(workflow.root, access, error) as reached:
            try:
                workflow.take(stage)
            except Exception as failure:
                raised = failure
        assert access in reached
        after, problems = workflow.files(), []
        if raised is None and not may_be_overcome(stage, access, number):
            problems.append("the error was passed over")
        if raised and not (
            isinstance(raised, RpscoreError) and re.search(CAUSES[number], str(raised))
        ):
            problems.append(f"the cause is not named in {raised!r}")
        if not runs <= chunks(workflow.root).items():
            problems.append("finished runs were lost")
        if lost := [name for name in lasting if after.get(name) != before[name]]:
            problems.append(f"{lost[0]} was deleted or changed")
        # Most failures leave the same files, from which one more run tells as much as many.
        state = frozenset((name, before.get(name) == data) for name, data in after.items())
        if state not in recovered:
            recovered.add(state)
            workflow.run_again(stage if stage in JOBS[3:] else "reduce")
            if tables(workflow.root)["s.csv"] != workflow.tables:
                problems.append("the next run gave another table")
        faults += [f"{error!r} at {access}: {problem}" for problem in problems]
    workflow.job_table = job_table or workflow.job_table
    return accesses, faults


# Some of the files that each stage must be seen to read, or its test would prove little.
READ = {
    "prune": ["runs/*.zarr/zarr.json", "runs/packs/*.zip", "last_states"],
    "start": ["runs/*.zarr/zarr.json", "runs/packs/*.zip", ".task", ".json"],
    "simulate": ["checkpoint.npz", "last_states", "variable/chunk", ".task"],
    "measure": ["runs/packs/*.zip", "variable/chunk"],
    "reduce": [".samples", "tables/"],
    "draw": ["sweeps/s.zarr", "runs/packs/*.zip", "runs/*.zarr/variable/chunk"],
    "score": ["tables/s.csv", "samples/s.zarr"],
    "report": [".work/draw/s_*.gz", "tables/s.csv", "runs/packs/*.zip"],
}


@pytest.mark.parametrize("stage", long_except(READ, "prune", "start", *JOBS[:3]))
def test_an_error_at_each_kind_of_access_loses_nothing(workflow, stage):
    """Only reads are made to fail, unless the long tests are wanted."""
    accesses, faults = faults_of(workflow, stage, calls=() if wanted("long") else ["read"])
    assert not faults, "\n".join(faults)
    read = {access.file for access in accesses if access.call == "read"}
    assert all(any(kind in file for file in read) for kind in READ[stage]), read


def test_pruning_makes_room_on_a_disk_that_is_too_full_to_copy_a_pack(workflow):
    workflow.reset("prune")
    with failing_disk(workflow.root) as accesses:
        workflow.take("prune")
    pruned = chunks(workflow.root)
    workflow.reset("prune")
    copying = next(access for access in accesses if access.call == "write")
    with failing_disk(workflow.root, copying, OSError(errno.ENOSPC, "No space left on device")):
        workflow.take("prune")
    assert chunks(workflow.root) == pruned != chunks(workflow.home / "prune")


def test_a_run_of_the_first_release_is_not_pruned_because_it_could_not_be_read(
    tmp_path, monkeypatch
):
    """Its metadata decide which defaults the config has, and so which runs it uses."""
    shutil.copytree(FIXTURES / "release_0.1.0", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    config = read_config(tmp_path / "config.yaml") | {"results": str(tmp_path / "results")}
    with failing_disk(tmp_path / "results") as accesses:
        Plan(config)
    assert accesses
    for access in set(accesses):
        with (
            failing_disk(tmp_path / "results", access, OSError(errno.EIO, "Input/output error")),
            pytest.raises(RpscoreError, match="Input/output error"),
        ):
            prune([Plan(config)], confirm=lambda _: True)
