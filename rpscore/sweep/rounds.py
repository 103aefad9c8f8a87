"""The rounds in which points and replicas are added, until a `precision` is reached.

Each round's job looks at the results so far, and stores its decision in `rounds/`. The file is
named by a hash of the question and of all earlier decisions. So a plan finds every round that has
been decided, and a workflow that was killed goes on exactly as it would have.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rpscore._disk import AbsentError, DamageError, decoding, read_bytes
from rpscore._files import fingerprint
from rpscore.analyses.allocation import TOO_MANY_ROUNDS, Addition, Decision, RowCosts
from rpscore.analyses.precision import MAX_ROUNDS, Precision
from rpscore.store.atomic import replacing
from rpscore.store.folder import Folder
from rpscore.sweep.rows import Row


@dataclass(frozen=True)
class Rounds:
    """The rounds of one sweep or analysis, as far as they have been decided."""

    precision: Precision
    budget: float  # a multiple of the sweep's own work
    costs: RowCosts
    decisions: tuple[Decision, ...] = ()
    names: tuple[str, ...] = ()  # of the decided rounds, and then of the next one if there is one

    @property
    def pending(self) -> str | None:
        """The name of the round that must be decided next, or None."""
        return self.names[-1] if len(self.names) > len(self.decisions) else None

    @property
    def has_ended(self) -> bool:
        """Whether a round has decided to add nothing more."""
        return bool(self.decisions) and not self.decisions[-1].additions

    @property
    def why_ended(self) -> str:
        """The reason why nothing more was added, for a note on a precision that was not reached."""
        return self.decisions[-1].why if self.decisions else ""

    @property
    def work_left(self) -> float:
        """The work that further rounds may add."""
        spent = sum(self.costs.work_of(decision.additions) for decision in self.decisions)
        return 0 if self.has_ended else self.budget * self.costs.total - spent


def costs_of(rows: Sequence[Row]) -> RowCosts:
    """Return the replicas of these rows, and the work in one replica of each."""
    return RowCosts([row.replicas for row in rows], [max(row.point.updates, 1) for row in rows])


def stored_rounds(
    folder: Folder, question: Any, precision: Precision, budget: float, rows: Sequence[Row]
) -> Rounds:
    """Read the decisions that have been made for a sweep's `rows`, up to the first that has not.

    `question` holds all else on which they depend. A damaged decision is simply made again.
    """
    name = fingerprint([question, precision, budget, [row.inputs for row in rows]])
    names, decisions = [name], []
    while decision := _read_decision(folder, name, len(rows)):
        decisions.append(decision)
        if not decision.additions:
            break
        names.append(name := fingerprint([name, decision]))
    return Rounds(precision, budget, costs_of(rows), tuple(decisions), tuple(names))


def _read_decision(folder: Folder, name: str, rows: int) -> Decision | None:
    """Read one round's decision on a sweep of so many `rows`, or return None if there is none."""
    try:
        with decoding(path := folder.round(name)):
            content = json.loads(read_bytes(path))
            additions = tuple(Addition(**added) for added in content["additions"])
            if not all(0 <= added.model < rows and added.replicas > 0 for added in additions):
                raise ValueError("it does not fit its sweep")
            return Decision(additions, str(content["why"]))
    except (AbsentError, DamageError):
        return None


def write_decision(folder: Folder, rounds: Rounds, decision: Decision) -> None:
    """Store the decision of the pending round. After too many rounds, nothing more is added."""
    assert rounds.pending
    if decision.additions and len(rounds.decisions) >= MAX_ROUNDS:
        decision = Decision(why=TOO_MANY_ROUNDS)
    content = {"additions": [added._asdict() for added in decision.additions], "why": decision.why}
    with replacing(folder.round(rounds.pending)) as temporary:
        temporary.write_text(json.dumps(content, indent=1))
