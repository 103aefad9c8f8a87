"""What more cores gain, and how far `rpscore plan` can be trusted."""

import json
import statistics
import tempfile
import warnings
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from benchmarks.replay import logged_times, replayed_seconds, scaled_up_times, serial_share
from benchmarks.timing import Line
from benchmarks.workflow import Usage, paper_run, run_rpscore
from rpscore.bookkeeping.completion import Completion
from rpscore.commands.plan_table import calibrated_machine, total_cost, wall_seconds
from rpscore.config.bundled_configs import studies
from rpscore.config.locating import config_path
from rpscore.config.reading import read_config
from rpscore.sweep.calibration import new_calibration
from rpscore.sweep.plan import Plan

_MANY_CORES, _ROUNDS = 32, 3
_EXTINCTION = {"time": "N", "replicas": 8192, "measure": "extinction_probability"}
_NOWHERE = "/nonexistent"  # a results folder in which nothing is done


def speed_ups() -> Iterator[Line]:
    """Yield what more cores gain."""
    return chain(paper(), long_runs(), one_point())


def _line(case: str, value: float, how: str, detail: str = "") -> Line:
    """Print a result at once, and return it as a table's line. `how` names its method."""
    print(f"{case}: {value:.3g} ({how}) {detail}", flush=True)  # A table takes many minutes.
    return {"case": case, "value": value, "how": how, "detail": detail}


def _fresh_plan(config: dict[str, Any]) -> Plan:
    """Plan a config as if none of its results existed yet."""
    with warnings.catch_warnings(action="ignore"):  # They concern the physics, and not the cost.
        return Plan(config | {"results": _NOWHERE})


def _run(config: str, folder: Path, cores: int) -> Usage:
    """Run a config in a new folder on this many cores, and return its time and memory."""
    folder.mkdir()
    return run_rpscore(folder, "run", config, "--cores", str(cores), cores=cores)


def paper() -> Iterator[Line]:
    """Run the paper's config on one core and on two, and predict its speed-up on 32."""
    plan = _fresh_plan(read_config(config_path("paper")))
    new_calibration()
    (_, on_two), (results, on_one) = paper_run(2), paper_run(1)
    times = logged_times(results, on_one.span)
    seconds = replayed_seconds(plan, _MANY_CORES, times)
    detail = f"{on_one.wall_s:.0f} s to {seconds:.0f} s"
    yield _line("paper: speed-up on 32 cores", on_one.wall_s / seconds, "simulated", detail)
    yield from _on_two_cores("paper", [on_one], [on_two])
    for cores, real in ((1, on_one), (2, on_two)):
        ratio = replayed_seconds(plan, cores, times) / real.wall_s
        yield _line(f"paper: replayed over real wall time, --cores {cores}", ratio, "measured")


def _on_two_cores(case: str, on_one: list[Usage], on_two: list[Usage]) -> Iterator[Line]:
    """Yield the median speed-up and the extra CPU time, from paired runs on one core and on two."""
    pairs = list(zip(on_one, on_two, strict=True))
    speed_up = statistics.median(one.wall_s / two.wall_s for one, two in pairs)
    detail = ", ".join(f"{one.wall_s:.0f} s to {two.wall_s:.0f} s" for one, two in pairs)
    yield _line(f"{case}: speed-up on 2 cores", speed_up, "measured", detail)
    more_cpu = statistics.median(two.cpu_s / one.cpu_s for one, two in pairs)
    yield _line(f"{case}: CPU time on 2 cores over 1", more_cpu, "measured")


def long_runs() -> Iterator[Line]:
    """Predict the speed-up on 32 cores of runs that take many hours, from short timings."""
    costly_point = {"sweeps": {"point": _EXTINCTION | {"L": 400, "D": 4e-4}}}
    cases = {"large": read_config(config_path("large")), "one point, L = 400": costly_point}
    for case, config in cases.items():
        times = scaled_up_times(plan := _fresh_plan(config))
        one, many = (replayed_seconds(plan, cores, times) for cores in (1, _MANY_CORES))
        batch_groups = [
            batch_group for job in plan.jobs.values() for batch_group in job.batch_groups
        ]
        share = serial_share(
            max(batch_groups, key=lambda batch_group: times.batch_groups[batch_group.identity])
        )
        detail = f"{one / 3600:.1f} h to {many / 3600:.2f} h; serial share {share:.2f}"
        yield _line(f"{case}: speed-up on 32 cores", one / many, "simulated", detail)


def one_point() -> Iterator[Line]:
    """Time one grid point, whose replicas all run together, on one core and on two."""
    config = {"sweeps": {"point": _EXTINCTION | {"L": 140, "D": 1e-4}}}
    runs: dict[int, list[Usage]] = {1: [], 2: []}
    with tempfile.TemporaryDirectory() as name:
        (path := Path(name, "point.yaml")).write_text(json.dumps(config))
        for round_ in range(_ROUNDS):
            for cores, used in runs.items():
                used.append(_run(str(path), Path(name, f"{round_}_{cores}"), cores))
    yield from _on_two_cores("one point, L = 140", runs[1], runs[2])


def plans() -> Iterator[Line]:
    """Compare the predictions of `rpscore plan` with real runs of the paper and the studies."""
    for config in ("paper", *studies()):
        new_calibration()
        plan = _fresh_plan(read_config(config_path(config)))
        machine = calibrated_machine(plan, cores=2)
        planned_cpu = total_cost(plan, machine).seconds
        planned_wall = wall_seconds(Completion(plan, machine))
        with tempfile.TemporaryDirectory() as name:
            used = paper_run(2)[1] if config == "paper" else _run(config, Path(name, config), 2)
        detail = f"{used.cpu_s:.0f} s; wall time {used.wall_s / planned_wall:.2f} of plan's"
        yield _line(f"{config}: CPU time over plan's", used.cpu_s / planned_cpu, "measured", detail)
