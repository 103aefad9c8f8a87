import subprocess
from itertools import count
from types import SimpleNamespace

import pytest

from rpscore.bookkeeping import room, steps
from rpscore.bookkeeping.schedule import Machine
from rpscore.commands import plan_table as command
from rpscore.errors import ConfigError
from rpscore.runner.to_store import Interrupted
from rpscore.sweep.calibration import Calibration
from rpscore.sweep.trials import tried_shares
from tests.planning import plan_of
from tests.running import RPSCORE, store_first_run, write_config


def lines_of(plan, cores=1, **machine):
    """Return three lines of `rpscore plan`: the total, the wall time, and what bounds that time."""
    *_, total, _, wall, bound = command.plan_text(plan, Machine(cores, **machine)).splitlines()
    assert total.startswith("total") and wall.startswith(f"Wall time on {cores} core")
    return total, wall, bound


def test_a_run_until_extinction_is_shown_as_an_upper_bound():
    keys = {"L": 16, "D": 1e-2, "time": 1e12, "replicas": 64}
    assert "".join(lines_of(plan_of(**keys, measure="extinction_time"))).count("at most") == 3
    assert "at most" not in "".join(lines_of(plan_of(**keys, measure="vacancy_density")))


def test_a_trial_that_dies_out_replaces_the_upper_bound_and_one_that_lives_does_not():
    def tried(D):
        plan = plan_of(L=60, D=D, time=1e9, replicas=512, measure="extinction_time")
        shares = tried_shares(plan, Calibration())
        return shares, lines_of(plan, calibration=Calibration(shares_of_cost=shares))[0]

    shares, total = tried(D=1e-2)
    assert 0 < max(shares.values()) < 1e-4 and "at most" not in total
    shares, total = tried(D=1e-5)
    assert not shares and "at most" in total


def test_the_wall_time_names_what_bounds_it():
    """Each of these four lattices is one job that no threads can share."""
    plan = plan_of(L=[500, 501, 502, 503], epsilon=1, time=1e7, layout="scalar")
    walls = {cores: lines_of(plan, cores) for cores in (1, 2, 32)}
    hours = {cores: float(lines[1].split("about ")[1].split()[0]) for cores, lines in walls.items()}
    assert hours[1] == float(walls[1][0].split()[5])
    assert "the number of cores" in walls[2][2]
    assert "the job that is simulating sweep 's' at model=lattice, L=503" in walls[32][2]
    assert [hours[1] / hours[cores] for cores in (2, 32)] == pytest.approx([2, 4], rel=0.04)
    assert "this machine's memory" in lines_of(plan, 32, memory=400e6)[2]


def test_a_job_that_fills_the_cores_bounds_the_run_once_more_threads_would_not_help():
    plan = plan_of(L=400, D=4e-4, time="N", replicas=8192, measure="extinction_probability")
    assert "by the number of cores" in lines_of(plan, 2)[2]
    assert "by the job that is simulating" in (bound := lines_of(plan, 32)[2])
    assert bound.endswith("on 32 threads")


def test_checkpointed_progress_counts(tmp_path, monkeypatch):
    monkeypatch.setattr(command, "time_text", "{:.9f}".format)
    plan, calls = plan_of(tmp_path, L=16, D=1e-3, time=64), count()
    before = float(lines_of(plan)[0].split()[-1])
    with pytest.raises(Interrupted, match="t = 48"):
        store_first_run(plan, must_stop=lambda: next(calls) == 48)
    assert float(lines_of(plan)[0].split()[-1]) == pytest.approx(before / 4)


def test_what_this_machine_cannot_hold_gets_a_warning(monkeypatch):
    monkeypatch.setattr(room, "usable_memory", lambda: 25e9)
    with pytest.warns(
        UserWarning, match=r"needs 8\d.\d GB of memory, and this machine has 25.0 GB"
    ):
        room.warn_of_limits(plan_of(model="drde", D=1e-9, grid=26000, time=1, frames=0))
    monkeypatch.setattr(room.shutil, "disk_usage", lambda _: SimpleNamespace(free=1e9))
    with pytest.warns(UserWarning, match="of disk, and 1.0 GB are free"):
        room.warn_of_limits(plan_of(L=2000, epsilon=1, time=1e4, frame_interval=2))


def test_too_many_replicas_are_refused_before_their_runs_are_named(monkeypatch):
    monkeypatch.delattr("rpscore.sweep.plan.simulating_cost")
    with pytest.raises(ConfigError, match=r"replicas: .* 200,000 runs"):
        plan_of(L=10, epsilon=list(range(100)), time=1, replicas=1e7)


def test_the_jobs_of_a_sweep_compile_their_kernels_only_once(monkeypatch):
    plan = plan_of(L=[500, 501, 502, 503], epsilon=1, time=1e7, layout="scalar")
    assert len(plan.jobs) == 4
    usual = command.total_cost(plan, Machine()).seconds
    monkeypatch.setattr(steps, "_COMPILING_SECONDS", steps._COMPILING_SECONDS + 100)
    assert command.total_cost(plan, Machine()).seconds - usual == pytest.approx(100)


def test_a_reader_that_has_seen_enough_is_no_failure_of_a_file(tmp_path):
    write_config(tmp_path, {"s": {"model": "rate_equations", "time": 1}})
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*RPSCORE, "plan"], cwd=tmp_path, text=True, **pipes) as process:
        process.stdout.close()
        assert process.stderr.read() == ""
