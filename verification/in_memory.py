"""Carries out a config's sweep, analysis and rounds without storing any runs.

These are the workflow's own steps, but hundreds of seeds would take hours through its files.
"""

import tempfile
import warnings
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rpscore.analyses.allocation import next_points, next_replicas
from rpscore.analyses.evaluation import evaluate
from rpscore.analyses.stored_values import SweepData, added_rows
from rpscore.measurements.run_data import RunData
from rpscore.measurements.taking import take_samples
from rpscore.models.batch_groups import grouped_batches
from rpscore.runner.recorded_run import RecordedRun
from rpscore.store.run_format import attributes
from rpscore.sweep.grid import Sweep
from rpscore.sweep.plan import Plan
from rpscore.sweep.rounds import costs_of, write_decision
from rpscore.tables.sweep_tables import reduce_sweep


class Finished(NamedTuple):
    """The table of a sweep or an analysis, and the work that was simulated for it."""

    table: pd.DataFrame
    work: float


class InMemory:
    """Runs configs with one sweep, which keeps no frames. It remembers what it has measured."""

    def __init__(self) -> None:
        self._samples: dict[Any, Any] = {}

    def data_of(self, sweep: Sweep) -> SweepData:
        """Simulate and measure those of a sweep's batches that are new, and reduce the sweep."""
        rows = {
            batch.identity: (batch, row)
            for row in sweep.rows
            for batch in row.batches
            if (batch.identity, row.measure_settings) not in self._samples
        }
        for group in grouped_batches(batch for batch, _ in rows.values()):
            for batch, outcome in chain.from_iterable(RecordedRun(group, lambda *_: None).slices()):
                row = rows[batch.identity][1]
                arrays = {name: np.asarray(array[1]) for name, array in outcome.variables.items()}
                attrs = attributes(batch, row.parameters) | outcome.attributes
                run = RunData(arrays, attrs | row.measure_settings.attributes)
                key = batch.identity, row.measure_settings
                self._samples[key] = take_samples(run, sweep.measurements)
        return reduce_sweep(sweep, self._samples).data

    def run(self, sweep: dict[str, Any], analysis: dict[str, Any] | None, seed: int) -> Finished:
        """Run a sweep through all its rounds, and then any analysis through its own."""
        data = None
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            config = {"results": folder, "seed": seed, "sweeps": {"sweep": sweep}}
            config["analyses"] = {"answer": analysis} if analysis else {}
            while True:
                plan = Plan(config)
                own, planned = plan.sweeps["sweep"], plan.analyses.get("answer")
                work = sum(costs_of(each.rows).total for each in plan.all_sweeps.values())
                data = self.data_of(own) if own.rounds or data is None else data
                if (rounds := own.rounds) and rounds.pending:
                    is_random = [True] * len(own.rows)
                    decision = next_replicas(
                        data, is_random, rounds.precision, rounds.costs, rounds.work_left
                    )
                    write_decision(plan.folder, rounds, decision)
                    continue
                if not planned:
                    return Finished(data.table, work)
                rows = (
                    added_rows(self.data_of(planned.added), planned.origins)
                    if planned.added
                    else []
                )
                outcome = evaluate(planned.analysis, data, rows)
                if not (rounds := planned.rounds):
                    return Finished(outcome.table(), work)
                decision = next_points(outcome, rounds.costs, rounds.work_left, planned.moves_x)
                if not (decision.additions and rounds.pending):
                    outcome.note_precision(rounds.why_ended or decision.why)
                    return Finished(outcome.table(), work)
                write_decision(plan.folder, rounds, decision)
