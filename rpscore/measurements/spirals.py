"""Spirals, found as the plaquettes (squares of four cells) round which the phase winds."""

import numpy as np

from rpscore.measurements.cores import coherent_phase
from rpscore.measurements.declaration import ANY_AMOUNT, SHARE, Needs, Topic, measurement
from rpscore.measurements.phase import winding
from rpscore.measurements.requirements import cycle
from rpscore.measurements.run_data import Replica, RunData, Unmeasurable, once_per_replica
from rpscore.measurements.survivors import cycle_remark
from rpscore.measurements.waves import WAVE_REQUIREMENTS, wavelength
from rpscore.models.point import Trait


@once_per_replica
def charges(replica: Replica) -> np.ndarray:
    """Return the winding number of each plaquette of the last frame's smoothed complex field.

    It is +1 or -1 at the core of a spiral, according to its sense, and 0 elsewhere.
    """
    return winding(coherent_phase(replica), (0, 1), replica.space)


@measurement(
    "spirals",
    Needs.FRAME,
    limits="It is NaN unless the phase varies smoothly in space, which it does not in noise. A"
    " plane wave gives 0.",
    dims=(2,),
    requires=(cycle,),
    remark=cycle_remark,
)
def spiral_count(replica: Replica) -> float:
    """The spiral count is the number of spiral cores in the last frame. A core is a square of four
    sites round which the phase of the cycle of species winds.
    """
    return float(np.abs(charges(replica)).sum())


@measurement(
    "spirals per $\\lambda^2$",
    Needs.MOVIE,
    topic=Topic.WAVES,
    builds_on=("spiral_count", "wavelength"),
    dims=(2,),
    requires=WAVE_REQUIREMENTS,
    remark=cycle_remark,
)
def spiral_density(replica: Replica) -> float:
    """The spiral density is the number of spirals in an area of one square wavelength, λ²."""
    return spiral_count(replica) * wavelength(replica) ** 2 / replica.space.volume


def _three_species_on_squares(run: RunData) -> str | None:
    """Return a reason unless the run has three species on a square lattice, one to a site."""
    if len(run.species) != 3 or not run.has_states:
        return "it needs three species or groups, with one individual at a site"
    return None if run.space.lattice.is_cubic else "it needs a square lattice"


@measurement(
    "vortices per plaquette",
    Needs.FRAME,
    limits="It needs three species on a square lattice. A random mixture of them gives 8/27.",
    traits=Trait.SPACE | Trait.INDIVIDUALS,
    dims=(2,),
    requires=(_three_species_on_squares,),
    bounds=SHARE,
    short_lived=ANY_AMOUNT,
)
def vortex_density(replica: Replica) -> float:
    """The vortex density is the fraction of the fully occupied blocks of 2 × 2 sites round which
    all three species follow in turn.

    Unlike `spiral_count` it blurs nothing, and so counts every point where three domains meet.
    """
    space = replica.space
    states = replica.frame(replica.last)
    occupied = np.pad(states > 0, (0, 1), "constant" if space.closed else "wrap")
    is_full = occupied[:-1, :-1] & occupied[1:, :-1] & occupied[:-1, 1:] & occupied[1:, 1:]
    if not is_full.any():
        raise Unmeasurable("no block of 2 × 2 sites is occupied")
    return float(np.abs(winding(np.exp(2j * np.pi / 3 * states), (0, 1), space))[is_full].mean())
