"""Recognises the stored runs in which release 0.1.0 counted an absent species as lost."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rpscore.measurements.run_data import RunData


def counted_an_absent_species(run: "RunData") -> bool:
    """Whether a run's extinction times are wrong, because its start left a species out by design.

    Release 0.1.0 watched all species for extinction. Its runs do not list the `watched` ones.
    """
    if "watched" in run.game:
        return False
    if run.start_kind.is_users_array or run.parameters.get("mu") == 0:
        return not run.density[:, 0].any(0).all()
    return 0 in (run.parameters["start"]["densities"] or ())
