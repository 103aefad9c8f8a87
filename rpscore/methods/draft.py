"""Puts together all that the plan can say of its simulations, sweep by sweep."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from rpscore._wording import series
from rpscore.measurements.declaration import Needs
from rpscore.methods import measuring, runs
from rpscore.methods.analysing import AnalysisDraft, analysis_draft
from rpscore.methods.game import game_sentences, parameter_sentences
from rpscore.methods.merging import Case, Cases, model_name, sentence
from rpscore.sweep.axes import Grid
from rpscore.sweep.grid import Sweep
from rpscore.sweep.plan import Plan


class SweepDraft(NamedTuple):
    """What the plan says of a sweep. Its table shows which quantities have values."""

    name: str
    text: str
    measured: dict[str, list[str]]  # the table's columns, by what a paper calls their measurement
    analyses: list[AnalysisDraft]


class Draft(NamedTuple):
    """What the plan says of all its sweeps."""

    sweeps: list[SweepDraft]
    seed: int


class _Passages:
    """Remembers the passages of earlier sweeps, so that later ones can refer to them."""

    def __init__(self) -> None:
        self._first_in: dict[str, str] = {}

    def earlier(self, sentences: list[str], sweep: str) -> str | None:
        """Return the name of an earlier sweep with these sentences, or else remember them."""
        first = self._first_in.setdefault(" ".join(sentences), sweep)
        return first if sentences and first != sweep else None

    def or_reference(self, sentences: list[str], sweep: str, subject: str) -> list[str]:
        """Return the sentences, or say that their `subject` was as in an earlier sweep."""
        first = self.earlier(sentences, sweep)
        return [sentence(f"{subject} as for “{first}”")] if first else sentences


def draft_of(plan: Plan) -> Draft:
    """Describe each sweep of a plan with its analyses, as far as the rounds have decided them."""
    passages, drafts = _Passages(), []
    for name, sweep in plan.sweeps.items():
        grid = Grid(plan.keys.sweeps[name])
        pairs = zip(sweep.rows, grid, strict=True)
        cases = Cases([Case(row, settings) for row, (_, settings) in pairs], grid)
        sentences = _simulating(sweep, cases, passages) + _measuring(sweep, cases, passages)
        analyses = [
            analysis_draft(planned, sweep, grid.user_names)
            for planned in plan.analyses.values()
            if planned.sweep == name
        ]
        measured = {
            measuring.quantity(measurement): replace(sweep, measure=(asked,)).measured_columns()
            for asked, measurement in zip(sweep.measure, sweep.measurements, strict=True)
        }
        drafts.append(SweepDraft(name, " ".join(sentences), measured, analyses))
    return Draft(drafts, plan.keys.seed)


def _simulating(sweep: Sweep, cases: Cases, passages: _Passages) -> list[str]:
    """Describe a sweep's game, each of its models, and its runs."""
    sentences = passages.or_reference(game_sentences(cases), sweep.name, "the game was the same")
    sentences += parameter_sentences(cases)
    previous: list[str] = []
    for of_model in cases.split(lambda case: case.row.point.name):
        rules = of_model.sentences(lambda case: case.row.point.rule_statements())
        subject = f"we simulated {model_name(of_model.members[0].row.point.name)}"
        rules = passages.or_reference(rules, sweep.name, subject)
        sentences += [rule for rule in rules if rule not in sentences]
        settings = runs.model_sentences(of_model)
        is_repeated = len(settings) > 1 and set(settings) <= set(previous)
        sentences += ["The numerical settings were the same."] if is_repeated else settings
        previous = settings
    sentences += cases.sentences(runs.start_statements)
    sentences += cases.sentences(runs.duration_statements)
    return sentences + runs.replica_sentences(sweep, cases)


def _measuring(sweep: Sweep, cases: Cases, passages: _Passages) -> list[str]:
    """Describe what was recorded of a sweep's runs, its estimators and its intervals."""
    measurements = sweep.measurements
    sentences = cases.sentences(partial(measuring.recording_statements, measurements=measurements))
    if any(measurement.needs is Needs.EXTINCTION for measurement in measurements):
        sentences += cases.sentences(runs.watched_statements)
    sentences += measuring.definition_sentences(sweep)
    if not passages.earlier(phase := measuring.phase_sentences(sweep), sweep.name):
        sentences += phase
    known_from: dict[str, list[str]] = {}
    estimators = []
    for measurement in measuring.with_foundations(measurements):
        estimator = [measuring.estimator(measurement)]
        if not (first := passages.earlier(estimator, sweep.name)):
            estimators += estimator
        elif measurement.name in (asked.name for asked in measurements):
            known_from.setdefault(first, []).append(measuring.quantity(measurement))
    sentences += [
        f"We measured {series(names)} as for “{first}”." for first, names in known_from.items()
    ]
    return sentences + estimators + measuring.interval_sentences(sweep, cases)
