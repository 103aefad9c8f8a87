"""Describes what was measured in a sweep: the records, the estimators and the intervals."""

import re
from collections.abc import Iterator, Sequence

from rpscore._wording import Statement, series
from rpscore.measurements import intervals
from rpscore.measurements.declaration import IN_TIME, MEASUREMENTS, OF_FRAMES, Measurement, Needs
from rpscore.measurements.order import order_formula
from rpscore.measurements.phase import SMOOTHING
from rpscore.measurements.survivors import cycle_remark
from rpscore.methods.merging import Case, Cases, sentence
from rpscore.methods.runs import independent_streams
from rpscore.methods.values import listed
from rpscore.models.point import Trait
from rpscore.sweep.grid import Sweep

STOPPING = "The degrees of freedom were halved, to allow for stopping at a target precision."
_OVER_TIME = {Needs.SERIES, Needs.SPECTRUM, Needs.LATE_FRAMES, Needs.MOVIE}
# These replacements turn a docstring, which speaks of keys and frames, into a paper's prose.
_IN_A_PAPER = {
    r"`time`": "the end of the run",
    r"`transient`": "the transient",
    r"`(\w+)`": lambda match: match[1].replace("_", " "),
    r"\blast frame\b": "final configuration",
    r"\bframe(?=s?\b)": "snapshot",
    r"\bis(?= (first )?(\w+ed|taken|found)\b)": "was",
    r"\bare(?= (first )?(\w+ed|taken|found)\b)": "were",
}


def in_a_paper(docstring: str) -> str:
    """Reword the description of a method for a paper, with its actions in the past tense."""
    for pattern, replacement in _IN_A_PAPER.items():
        docstring = re.sub(pattern, replacement, docstring)  # type: ignore[call-overload]
    return docstring


def quantity(measurement: Measurement) -> str:
    """Return what a paper calls a measurement. Its docstring shows any capital letters."""
    words = measurement.name.replace("_", " ")
    spelt = re.search(f"(?i)(?<=the ){re.escape(words)}", measurement.method)
    return f"the {spelt[0] if spelt else words}"


def with_foundations(measurements: Sequence[Measurement]) -> list[Measurement]:
    """List these measurements, each after those on whose estimators it builds."""
    ordered: dict[str, Measurement] = {}
    for measurement in measurements:
        foundations = with_foundations([MEASUREMENTS[name] for name in measurement.builds_on])
        for entry in (*foundations, measurement):
            ordered.setdefault(entry.key, entry)
    return list(ordered.values())


def estimator(measurement: Measurement) -> str:
    """Say how a measurement is defined and estimated."""
    if measurement.source or not measurement.method:
        return f"The quantity “{measurement.name}” was computed for each replica by our own code."
    return measurement.in_a_paper or in_a_paper(measurement.method)


def recording_statements(case: Case, measurements: Sequence[Measurement]) -> Iterator[Statement]:
    """Say which times of a point's runs were measured, and what transient was left out."""
    row, batch = case.row, case.row.batches[0]
    needs = {
        measurement.needs
        for measurement in measurements
        if not measurement.objection(row.point, row.parameters["dim"])
    }
    record, transient = batch.record, row.measure_settings.transient
    has_frames = bool(needs & OF_FRAMES) and record.frames > 1
    if has_frames or needs & _OVER_TIME:
        if transient is None:
            yield Statement("the first half of each run was discarded as a transient")
        elif transient:
            yield Statement("times before t = {} were discarded as a transient", transient)
        else:
            yield Statement("no transient was discarded")
    if has_frames:
        yield Statement(
            "we took {} snapshots at intervals of {}, up to the end of the run",
            record.frames,
            record.frame_interval,
        )
    elif needs & OF_FRAMES and record.frames:
        yield Statement("one snapshot was taken, at the end of the run")
    if needs & IN_TIME - ({Needs.LATE_FRAMES} if record.frames else set()):
        interval = record.sample_interval or row.point.time / record.samples
        logarithmic = ", and on a logarithmic grid of times" * bool(record.log_from)
        yield Statement("global quantities were sampled at intervals of {}" + logarithmic, interval)


def definition_sentences(sweep: Sweep) -> list[str]:
    """Define the groups of species, and the order parameter, if the measurements use them."""
    settings, clauses = sweep.rows[0].measure_settings, []
    if settings.groups:
        groups = series(f"“{name}” ({' + '.join(members)})" for name, members in settings.groups)
        clauses.append(f"species were measured together in the groups {groups}")
    if any(order_formula in measurement.requires for measurement in sweep.measurements):
        clauses.append(f"we defined m = {settings.order}, where each name stands for a density")
    return list(map(sentence, clauses))


def phase_sentences(sweep: Sweep) -> list[str]:
    """Define the complex field and its phase, if any measurement is of waves or spirals."""
    if not any(measurement.remark is cycle_remark for measurement in sweep.measurements):
        return []
    all_traits = {row.point.traits for row in sweep.rows}
    fields = ["the sum of the densities weighted by successive roots of unity, in cyclic order"]
    fields *= any(Trait.AMPLITUDE not in traits for traits in all_traits)
    fields += ["the amplitude z"] * any(Trait.AMPLITUDE in traits for traits in all_traits)
    sentences = [f"The phase is the argument of a complex field, {', or '.join(fields)}."]
    if any(Trait.SPACE in traits for traits in all_traits):
        sentences.append(f"It was smoothed by a Gaussian of {SMOOTHING} correlation lengths.")
    return sentences


def interval_sentences(sweep: Sweep, cases: Cases) -> list[str]:
    """Say what kind of 95% interval each measurement has, and which points have none."""
    names_with: dict[str, list[str]] = {}
    for measurement in sweep.measurements:
        kind = measurement.interval or intervals.IN_WORDS.get(measurement.statistic, "intervals")
        names_with.setdefault(kind, []).append(quantity(measurement))
    if not names_with:
        return []
    sentences = cases.sentences(_error_statements)
    if not any(map(_has_intervals, cases.members)):
        return sentences
    kinds = [f"{kind} for {listed(names)}" for kind, names in names_with.items()]
    kinds = kinds if len(kinds) > 1 else list(names_with)
    first = f"Uncertainties are 95% confidence intervals: {'; '.join(kinds)}."
    return [first, *sentences, *[STOPPING] * bool(sweep.rounds)]


def _has_intervals(case: Case) -> bool:
    """Whether a point has enough independent replicas, or a known correlation, for intervals."""
    needs_streams = case.row.point.settings().get("streams")
    return (independent_streams(case.row) if needs_streams else case.row.replicas) > 1


def _error_statements(case: Case) -> Iterator[Statement]:
    """Say how a point's intervals allow for correlated replicas, or that it has no intervals."""
    row = case.row
    if not _has_intervals(case):
        source = "a single run" if row.replicas == 1 else "a single sequence of update sites"
        yield Statement(f"the values come from {source}, and have no confidence intervals")
    elif independent_streams(row) < row.replicas:
        if row.point.settings().get("streams"):
            yield Statement("errors were estimated from the spread between the independent groups")
        else:
            yield Statement("intervals were widened for the estimated correlation between replicas")
