"""The densities along x, for systems whose rates, start or walls vary in that direction."""

import numpy as np

from rpscore.games.schedules import cycle_average_weights
from rpscore.measurements.declaration import ANY_AMOUNT, SHARE, Axis, Needs, measurement
from rpscore.measurements.densities import final_densities
from rpscore.measurements.run_data import Curve, Replica
from rpscore.measurements.time_averages import coverage_remark
from rpscore.models.point import Trait


def _sampling_remark(replica: Replica) -> str:
    """Return a remark if the frames miss some of the late time or of a schedule, or else ''."""
    run = replica.run
    times = run.frame_times[replica.late]
    if len(times) > 1 and run.locks_onto_a_schedule(float(np.diff(times).mean()), len(times)):
        return "from frames that see only some phases of the schedule"
    return coverage_remark(run, times)


@measurement(
    "density",
    Needs.LATE_FRAMES,
    axis=Axis("x", "position $x$", "system side"),
    per_species=True,
    traits=Trait.SPACE | Trait.DENSITIES,
    bounds=SHARE,
    short_lived=ANY_AMOUNT,
    limits="The coordinate x runs from 0 to 1 along the last axis of the arrays, as it does in the"
    " formula of a rate. Removed sites are left out.",
    gaps="where all sites at some x are removed",
    remark=_sampling_remark,
)
def density_profile(replica: Replica) -> Curve:
    """The density profile is each species' density along x. It is averaged over the other axes,
    and over the frames after the transient.
    """
    run, space = replica.run, replica.space
    if not run.has_states:
        final_densities(run)  # raises `Unmeasurable` if noise has overfilled the field
    states, other_axes = range(1, len(run.species) + 1), tuple(range(space.dim - 1))
    weights = cycle_average_weights(run.schedules, run.frame_times[replica.late])
    # A frame shows a removed site as empty, so only the number of sites has to leave it out.
    amounts = np.zeros((len(states), space.side))
    for index, weight in zip(replica.late, weights, strict=True):
        amounts += [
            weight * density.sum(other_axes, float) for density in replica.densities(index, states)
        ]
    sites = space.kept.sum(other_axes)
    profile = amounts / np.where(sites > 0, sites, np.nan)
    return Curve(space.coordinates()["x"].ravel(), profile.clip(0, 1))
