"""A real one-node Slurm, on loopback only."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from rpscore.bookkeeping.slurm import JobWatch
from rpscore.sweep.plan import Plan
from tests.analyses.made_up import DYING, HALF_EXTINCT
from tests.running import RPSCORE, call, only_with, tables, tabulate, wait_for, write_config
from tests.workflow.cluster_page import follow
from tests.workflow.stand_ins import active_job, stand_in

pytestmark = [
    only_with("slurm", "it needs root and Slurm, and writes /etc/slurm/slurm.conf"),
    pytest.mark.xdist_group("slurm"),
]
# The job-step plugin drops SLURM_CONF, so no other place will do.
CONFIGURATION = Path("/etc/slurm/slurm.conf")
MARK = "# Written by the tests of rpscore"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout.strip()


@pytest.fixture(scope="module")
def slurm():
    """Run a one-node Slurm on the loopback interface, for as long as the tests need it."""
    if CONFIGURATION.exists() and not CONFIGURATION.read_text().startswith(MARK):
        pytest.fail(
            f"this machine has a Slurm of its own in {CONFIGURATION}, which the test will not touch"
        )
    host, daemons = socket.gethostname().split(".")[0], []
    with tempfile.TemporaryDirectory() as home:
        os.chmod(home, 0o755)
        Path(home, "key").write_bytes(os.urandom(128))
        Path(home, "key").chmod(0o600)
        CONFIGURATION.parent.mkdir(exist_ok=True)
        CONFIGURATION.write_text(f"""{MARK}
ClusterName=rpscore
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={free_port()}
SlurmdPort={free_port()}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={home}/munge
StateSaveLocation={home}
SlurmdSpoolDir={home}
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=main Nodes={host} Default=YES State=UP
PartitionName=urgent Nodes={host} PriorityTier=2 State=UP
""")
        files = {"socket": "munge", "key-file": "key", "pid-file": "munge.pid", "seed-file": "seed"}
        try:
            daemons.append(
                subprocess.Popen(
                    [
                        "munged",
                        "--foreground",
                        "--force",
                        *(f"--{k}={home}/{v}" for k, v in files.items()),
                    ]
                )
            )
            wait_for(Path(home, "munge").exists, 30)
            daemons += [subprocess.Popen([daemon, "-D"]) for daemon in ("slurmctld", "slurmd")]
            wait_for(lambda: output_of("sinfo", "--noheader", "--format=%t") == "idle", 90)
            yield
        finally:
            output_of("scancel", "--partition=main")
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait(60)
            CONFIGURATION.unlink()


SWEEP = {
    "L": 500,
    "epsilon": 6,
    "time": 1e5,
    "frame_interval": 2e3,
    "replicas": 1,
    "measure": ["vacancy_density", "spiral_count"],
}
ODD_NAME = "mu=1, $D$ `touch x` scan"
ON_SLURM = [*RPSCORE, "run", "--profile", "slurm", "--latency-wait", "2"]
ON_SLURM += [
    "--slurm-init-seconds-before-status-checks",
    "1",
    "--seconds-between-status-checks",
    "1",
]


@contextmanager
def submitting(folder):
    """Start a run on Slurm, whose jobs wait in the queue until the partition is opened."""
    output_of("scontrol", "update", "PartitionName=main", "State=DOWN")
    streams = {"stdout": (folder / "log").open("w"), "stderr": subprocess.STDOUT}
    with subprocess.Popen(ON_SLURM, cwd=folder, start_new_session=True, **streams) as process:
        try:
            wait_for(lambda: process.poll() is not None or output_of("squeue", "--noheader"))
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def open_the_partition():
    output_of("scontrol", "update", "PartitionName=main", "State=UP")


def test_a_preempted_job_of_an_oddly_named_sweep_resumes_beside_a_half_edited_config(
    slurm, tmp_path
):
    write_config(tmp_path, {ODD_NAME: SWEEP})
    with submitting(tmp_path) as process:
        (tmp_path / "rpscore.yaml").write_text("sweeps: {s: {L: [10,")
        open_the_partition()
        wait_for(lambda: list(tmp_path.glob("results/.work/unfinished/*/*.zarr")))
        output_of(
            "sbatch", "--partition=urgent", "--exclusive", "--output=/dev/null", "--wrap=true"
        )
        wait_for(lambda: "PREEMPTED" in output_of("squeue", "--states=all", "--format=%T"))
        tabulate(Plan({"results": str(tmp_path / "local"), "sweeps": {ODD_NAME: SWEEP}}))
        assert process.wait(600) == 0, (tmp_path / "log").read_text()
    assert "resumed at t" in next(tmp_path.glob("results/logs/simulate/*")).read_text()
    assert tables(tmp_path / "results") == tables(tmp_path / "local")
    assert (tmp_path / "results/report.html").exists() and not (tmp_path / "x").exists()


def test_queued_jobs_outlive_their_controller_and_its_config(slurm, tmp_path):
    write_config(tmp_path, {"s": SWEEP | {"L": 20, "time": 10, "frame_interval": 1}})
    with submitting(tmp_path):
        pass
    write_config(tmp_path, {"other": SWEEP})
    call([*RPSCORE, "run", "--summary"], tmp_path)
    open_the_partition()
    wait_for(lambda: not output_of("squeue", "--noheader"))
    assert len(list(tmp_path.glob("results/runs/*.zarr"))) == 1


def test_the_rounds_of_a_precision_run_as_jobs_and_give_the_tables_of_a_local_run(slurm, tmp_path):
    analyses = {"half": HALF_EXTINCT | {"precision": 0.1, "budget": 4}}
    write_config(tmp_path, {"s": DYING}, analyses=analyses)
    open_the_partition()
    call(ON_SLURM, tmp_path)
    local = {"results": str(tmp_path / "local"), "sweeps": {"s": DYING}, "analyses": analyses}
    tabulate(Plan(local))
    assert tables(tmp_path / "results") == tables(tmp_path / "local")
    assert "half_points.csv" in tables(tmp_path / "results")


def test_jobs_that_slurm_has_forgotten_are_judged_by_their_output(slurm, tmp_path):
    write_config(tmp_path, {"s": {"L": 10, "D": 1e-3, "time": 5, "measure": "vacancy_density"}})
    only_the_living = f'exec {shutil.which("squeue")} "$@" --states=PENDING,RUNNING,COMPLETING'
    environment = stand_in(tmp_path, "squeue", only_the_living)
    call([*ON_SLURM, "--until", "simulate"], tmp_path, env=environment)
    assert len(list(tmp_path.glob("results/runs/*.zarr"))) == 1


def test_a_limit_on_submissions_ends_in_a_message(slurm, tmp_path):
    """The real limit needs an accounting database."""
    write_config(tmp_path, {"s": SWEEP})
    refusal = "echo 'sbatch: error: QOSMaxSubmitJobPerUserLimit' >&2; exit 1"
    said = call(ON_SLURM, tmp_path, 1, env=stand_in(tmp_path, "sbatch", refusal))
    assert "QOSMaxSubmitJobPerUserLimit" in said and "add --jobs" in said


def test_a_job_that_is_given_up_is_cancelled_unless_it_belongs_to_another_run(slurm):
    held = "sbatch", "--parsable", "--hold", "--output=/dev/null", "--wrap=true"
    ours, theirs = (output_of(*held, f"--job-name={name}") for name in ("ours", "theirs"))
    watch = JobWatch()
    watch.follow("ours", [active_job(ours), active_job(theirs)])
    assert watch.corrected_states({}) == {ours: "PENDING"}
    for _ in range(3):
        states = watch.corrected_states({ours: "PREEMPTED"})
    assert states == {ours: "FAILED", theirs: "UNKNOWN"}
    left = output_of("squeue", "--noheader", "--states=PENDING", "--format=%i")
    output_of("scancel", theirs)
    assert left == theirs


def test_the_manuals_script_runs_on_one_booked_node(slurm, tmp_path):
    """The node is smaller than the manual's."""
    smaller = f'exec {shutil.which("sbatch")} --wait --cpus-per-task=2 --mem=4G "$@"'
    environment = stand_in(tmp_path, "sbatch", smaller)
    follow("One node with Slurm", tmp_path, ["--until", "simulate"], environment)
    assert "1 point" in (tmp_path / "rpscore.log").read_text()
    assert len(list(tmp_path.glob("results/runs/*.zarr"))) == 1


def test_the_manuals_profile_in_snakemakes_own_folder_gives_the_account_and_partition(
    slurm, tmp_path
):
    """Without an accounting database, Slurm cannot list the accounts that the plugin checks."""
    stand_in(tmp_path, "sacctmgr", "echo my-account")
    environment = stand_in(
        tmp_path, "sbatch", f'echo "$@" >> asked; exec {shutil.which("sbatch")} "$@"'
    )
    environment |= {"HOME": str(tmp_path), "XDG_CONFIG_HOME": ""}
    host = output_of("sinfo", "--noheader", "--format=%N")
    output_of("scontrol", "create", "PartitionName=my-partition", f"Nodes={host}")
    flags = [*ON_SLURM[ON_SLURM.index("--latency-wait") :], "--until", "simulate"]
    follow("Many jobs with Slurm", tmp_path, flags, environment)
    asked = (tmp_path / "asked").read_text()
    assert "-A my-account" in asked and "-p my-partition" in asked
    assert len(list(tmp_path.glob("results/runs/*.zarr"))) == 1
