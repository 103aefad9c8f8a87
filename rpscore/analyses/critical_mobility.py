"""The critical mobility D_c, which `measure: [critical_mobility]` asks for.

It is the threshold in D at which the extinction probabilities of the two largest sizes merge. Its
table has one row for each group, with the sizes in the names of the columns.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np

from rpscore._rounding import short
from rpscore.analyses.answers import THRESHOLD, Answer, NoAnswerError, Number
from rpscore.analyses.declaration import Analysis
from rpscore.analyses.merging import rising_through
from rpscore.analyses.selection import SweepOutline, cell_of
from rpscore.claims.claimed_rows import Line
from rpscore.claims.declaration import Reading
from rpscore.formulas.formula import parse_formula
from rpscore.measurements.estimate import Estimate, note_of
from rpscore.measurements.extinction import CRITICAL_MOBILITY, EXTINCTION_PROBABILITY
from rpscore.starts.start import START_DENSITY

if TYPE_CHECKING:
    import pandas as pd

    from rpscore.analyses.evaluation import GroupResult, Outcome

_ALONG_CURVES = {"L", "D", "epsilon", "grid", "dt", "replicas", "time"}  # these may vary in a group


def critical_mobility_of(
    name: str, sweep: SweepOutline, behind_mobility: Collection[str]
) -> Analysis:
    """Return the analysis that finds the critical mobility in the sweep with this name.

    The parameters `behind_mobility` are those from which L, D and epsilon are worked out. All
    others tell groups apart. So does `time` if it is swept, or if listed points differ only in it.
    """
    columns = [key for key in sweep.parameters if key not in (*_ALONG_CURVES, *behind_mobility)]
    columns += ["time"] * ("time" in sweep.axes)
    points = {tuple(cell_of(line, key) for key in (*columns, "L", "D")) for line in sweep.lines}
    if len(points) < len(sweep.lines):
        others = [key for key in sweep.lines[0] if key.startswith(START_DENSITY)]
        columns += [
            key
            for key in ("time", *others)
            if key not in columns and len({cell_of(line, key) for line in sweep.lines}) > 1
        ]
    reading = Reading(parse_formula(EXTINCTION_PROBABILITY), name)
    return Analysis(reading, "D", "merging", grouped_by=tuple(columns))


def obstacle_to_critical_mobility(lines: Sequence[Line]) -> str | None:
    """Say why these grid points cannot give a critical mobility, or return None if they can."""
    if len({line["L"] for line in lines}) < 2:
        return "it needs two lattice sizes that have all other parameters in common"
    mobilities = defaultdict(set)
    for line in lines:
        if cell_of(line, "D"):
            mobilities[line["L"]].add(line["D"])
    if all(len(values) < 2 for values in mobilities.values()):
        return "it needs a sweep over two or more values of D above 0, at each size"
    largest = [mobilities[L] for L in sorted(mobilities)[-2:]]
    if len(largest) < 2 or len(largest[0] & largest[1]) < 2:
        return (
            "the two largest sizes must share two or more values of D: sweep `D`, since one"
            " `epsilon` gives each size another D"
        )
    return None


def _estimate(answer: Answer, *remarks: str) -> Estimate:
    """Turn an answer's threshold and notes into the value, interval and note of a column."""
    value, low, high = np.array(answer.numbers.get(THRESHOLD, Number())[:3])[:, None]
    return Estimate(value, low, high, note=", and ".join([*answer.notes, *remarks]))


def _size_dependence(pairs: list[Answer], sizes: list[float]) -> list[str]:
    """Say how the critical mobility of the largest pair of sizes compares with that of the next."""
    if THRESHOLD not in pairs[-1].numbers:
        return []
    if len(pairs) < 2 or THRESHOLD not in pairs[-2].numbers:
        pair = f"L = {sizes[-2]:g} and {sizes[-1]:g}"
        return [f"its interval holds for {pair}, and leaves out its dependence on size"]
    value = short(pairs[-2].numbers[THRESHOLD].value, 3)
    return [f"it depends on size: L = {sizes[-3]:g} and {sizes[-2]:g} give {value}"]


def _line(group: "GroupResult", obstacle: str | None) -> dict[str, object]:
    """Return a group's line: D_c, and for each size its D_c and its D of 50% and 90% loss."""
    observations = group.observations
    pairs = [answer for answer in group.answers if answer.labels.get("L") != math.inf]
    if obstacle or not observations:
        estimates = {
            CRITICAL_MOBILITY: _estimate(Answer({}, notes=[obstacle] if obstacle else group.notes))
        }
    else:
        remarks = _size_dependence(pairs, observations.distinct_sizes)
        estimates = {CRITICAL_MOBILITY: _estimate(pairs[-1], *remarks)}
    for size in observations.distinct_sizes if observations else ():
        for percent in (50, 90):
            try:
                answer = rising_through(observations, size, percent / 100, "D")  # type: ignore[arg-type]
            except NoAnswerError as reason:
                answer = Answer({}, notes=[str(reason)])
            estimates[f"D{percent}_L{size:.0f}"] = _estimate(answer)
    for answer in group.answers if len(pairs) > 1 else ():
        estimates[f"{CRITICAL_MOBILITY}_L{answer.labels['L']:.0f}"] = _estimate(answer)
    line = dict(group.parameters)
    for name, estimate in estimates.items():
        line |= estimate.columns(name)
    return line | {"note": note_of(estimates)}


def table_of_critical_mobilities(
    outcome: "Outcome", obstacles: Sequence[str | None]
) -> "pd.DataFrame":
    """Tabulate the critical mobility of each group. `obstacles` says why any must be NaN."""
    import pandas as pd

    table = pd.DataFrame(map(_line, outcome.groups, obstacles))
    return table[sorted(table, key="note".__eq__)]
