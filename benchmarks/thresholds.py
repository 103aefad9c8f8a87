"""How soon an analysis gives a threshold to a stated precision, and what the analysis costs."""

import json
import re
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import rpscore
from benchmarks.timing import Line
from benchmarks.workflow import Usage, run_rpscore
from rpscore.config.bundled_configs import studies
from rpscore.config.reading import read_config
from rpscore.tables.csv_files import read_table
from verification.in_memory import InMemory

_SEEDS = 5
_STUDY = read_config(studies()["contact"])
_SWEEP = _STUDY["sweeps"]["contact"]
_PLAIN_ANALYSIS = {
    key: _STUDY["analyses"]["critical_rate"][key] for key in ("threshold", "in", "by")
}
_ANALYSIS = _PLAIN_ANALYSIS | {"precision": "0.1%"}
_SCALAR_REPLICAS = 128  # the number that are timed at each point


def _run(folder: str, sweep: dict[str, Any], analysis: dict[str, Any], seed: int = 0) -> Usage:
    """Run a config of one sweep and one analysis on one core, in an empty folder."""
    config = {"seed": seed, "sweeps": {"contact": sweep}, "analyses": {"answer": analysis}}
    Path(folder, "rpscore.yaml").write_text(json.dumps(config))
    return run_rpscore(Path(folder), "run", "--cores", "1", cores=1)


@cache
def _scalar_seconds(b: float, L: int) -> float:
    """Return the CPU time of one replica of the contact process in the scalar layout."""
    keys = _SWEEP | {"rates": {"b": b}, "L": L, "layout": "scalar", "replicas": _SCALAR_REPLICAS}
    began = time.process_time()
    rpscore.simulate(**keys, seed=round(b * 1e6))
    return (time.process_time() - began) / _SCALAR_REPLICAS


def _against_scalar() -> Line:
    """Time the contact process' threshold to ±0.1%, in the default layout and in `scalar`.

    The default layout runs through the workflow to the end, with several seeds. The scalar layout
    would take over an hour for each. So its time is that of the same points and replicas, scaled up
    from a few replicas at each point, and nothing is counted for its workflow.
    """
    with tempfile.TemporaryDirectory() as folder:  # These small runs compile the kernels.
        _run(folder, _SWEEP | {"L": [4, 6, 8]}, _ANALYSIS | {"budget": 2})
    _scalar_seconds(1.6, 4)
    own, scalar, half_widths = [], [], []
    for seed in range(_SEEDS):
        with tempfile.TemporaryDirectory() as folder:
            own.append(_run(folder, _SWEEP, _ANALYSIS, seed).cpu_s)
            tables = {path.stem: read_table(path) for path in Path(folder).glob("*/tables/*.csv")}
        answer = tables.pop("answer").iloc[0]
        half_width = (answer["threshold_high"] - answer["threshold_low"]) / 2
        half_widths.append(half_width / answer["threshold"])
        points = pd.concat(tables.values()).itertuples()
        scalar.append(sum(row.replicas * _scalar_seconds(row.b, row.L) for row in points))
    ratios = np.divide(scalar, own)
    note = (
        f"{_SEEDS} seeds give {ratios.min():.0f} to {ratios.max():.0f}, and reach"
        f" ±{np.min(half_widths):.3%} to ±{np.max(half_widths):.3%}. Scalar is scaled, for the"
        " same replicas"
    )
    case = "contact process to ±0.1%, against layout: scalar"
    return _line(case, "CPU s", float(np.mean(own)), float(np.mean(scalar)), note)


def _against_an_even_grid() -> Line:
    """Count the work that the rounds simulate, and that the sweep's grid alone would need.

    The even grid is simulated with 16 times the replicas. Its work is then scaled to the half-width
    that the rounds have reached, as the inverse square. Both are geometric means over some seeds.
    """
    sweep = _SWEEP | {"L": [8, 16, 32]}
    own, even = [], []
    for seed in range(_SEEDS):
        in_rounds = InMemory().run(sweep, _ANALYSIS, seed)
        on_grid = InMemory().run(sweep | {"replicas": 16 * 512}, _PLAIN_ANALYSIS, seed)
        widths = [
            (found.table["threshold_high"] - found.table["threshold_low"]).item()
            for found in (on_grid, in_rounds)
        ]
        own.append(in_rounds.work)
        even.append(on_grid.work * (widths[0] / widths[1]) ** 2)
    ratios = np.divide(even, own)
    note = f"L = 8, 16, 32. {_SEEDS} seeds give {ratios.min():.1f} to {ratios.max():.1f}"
    means = np.exp(np.log([own, even]).mean(1))
    return _line("work to ±0.1%, against an even grid", "updates", means[0], means[1], note)


def _many_rows() -> Line:
    """Time a phase boundary over 10,000 rows, beside measuring and reducing those rows."""
    rates = {"b": {"from": 1, "to": 3, "points": 20}, "d": {"from": 0.8, "to": 1.2, "points": 250}}
    game = {"species": ["X"], "reactions": ["X + 0 -> 2X at b", "X -> 0 at d"]}
    sweep = _SWEEP | {"game": game, "rates": rates, "L": [6, 8], "time": 40, "replicas": 64}
    sweep["measure"] = "extinction_probability"
    analysis = {"threshold": "extinction_probability", "in": "b", "level": 0.5}
    with tempfile.TemporaryDirectory() as folder:
        _run(folder, sweep, analysis)
        usage = {
            kind: np.array(
                [
                    re.findall(r"work ([\d.]+) s.*peak memory (\d+)", log.read_text())[-1]
                    for log in Path(folder, "results/logs", kind).iterdir()
                ],
                float,
            )
            for kind in ("measure", "reduce", "analyse")
        }
        found = read_table(Path(folder, "results/tables/answer.csv"))["threshold"].count()
    seconds = {kind: of_jobs[:, 0].sum() for kind, of_jobs in usage.items()}
    note = (
        f"{found} thresholds in {usage['analyse'][0, 1]:.0f} MB. Measuring is"
        f" {seconds['measure']:.1f} s for the replicas and {seconds['reduce']:.1f} s for the table"
    )
    measuring = seconds["measure"] + seconds["reduce"]
    return _line(
        "10,000 rows, against measuring them", "CPU s", seconds["analyse"], measuring, note
    )


def _line(case: str, unit: str, own: float, other: float, note: str) -> Line:
    """Return a line of the table, with the ratio of the other cost to the analysis' own."""
    return {
        "case": case,
        "unit": unit,
        "own": own,
        "other": other,
        "ratio": other / own,
        "note": note,
    }


def thresholds() -> Iterator[Line]:
    """Compare the cost of an analysis with a scalar kernel, an even grid, and measuring."""
    yield from (_against_scalar(), _against_an_even_grid(), _many_rows())
