"""The propensities of a run's reactions in its late frames, or without space in its late samples.

A propensity is how often a reaction happens per site and unit of time, in a given state of the
system.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rpscore.formulas.rate_formulas import DEGREE_NAMES
from rpscore.games.game import Reaction
from rpscore.measurements.lattice_propensities import LatticeFrames
from rpscore.measurements.mass_action import mass_action_propensity, with_vacancies
from rpscore.measurements.run_data import Replica, RunData
from rpscore.spaces.space import Space

_VALUES_AT_ONCE = 2**19  # frames are taken together up to this many sites


class LateStates(NamedTuple):
    """The rates of events and the change of the densities, as seen after a run's transient."""

    propensities: np.ndarray  # (replica, time, reaction), for constant factors of 1
    changes: np.ndarray  # of the densities from the first time to the last, by (replica, species)


def late_indices(run: RunData) -> np.ndarray:
    """Return the indices of the late frames, or without space those of the late samples."""
    return np.array(run.late_frames) if run.frames is not None else run.late_samples


def unknown_names(run: RunData, reactions: Sequence[Reaction]) -> list[str]:
    """List the names in the rates for which the run holds no values, such as an unstored map."""
    known = {*run.space.axis_names, *(DEGREE_NAMES if run.is_lattice else ())}
    maps = run.attrs.get("space", {}).get("maps", ())
    return [
        name
        for name in _names_in(reactions)
        if f"map_{name}" not in run and (name in maps or name not in known)
    ]


def late_states(run: RunData, reactions: Sequence[Reaction]) -> LateStates:
    """Work out each reaction's propensity in each late frame or sample of each replica."""
    late = late_indices(run)
    propensities = np.zeros((run.replicas, len(late), len(reactions)))
    if run.frames is None:
        densities = run.read("density")[: run.replicas, late].astype(float)
        by_state = with_vacancies(np.moveaxis(densities, -1, 0))
        for index, reaction in enumerate(reactions):
            propensities[..., index] = mass_action_propensity(run, reaction, by_state, {})
        return LateStates(propensities, densities[:, -1] - densities[:, 0])
    changes, step = [], max(1, _VALUES_AT_ONCE // run.space.sites)
    for replica in run.each_replica(grouped=False):
        space, site_values = _whole_space(replica), _site_values(replica, _names_in(reactions))
        for start in range(0, len(late), step):
            frames = np.stack([replica.frame(index) for index in late[start : start + step]])
            for index, values in enumerate(_in_frames(run, reactions, frames, space, site_values)):
                propensities[replica.number, start : start + step, index] = values
        changes.append(_mean_densities(replica, late[-1]) - _mean_densities(replica, late[0]))
    return LateStates(propensities, np.array(changes))


def _in_frames(
    run: RunData,
    reactions: Sequence[Reaction],
    frames: np.ndarray,
    space: Space,
    site_values: dict[str, Any],
) -> list[np.ndarray]:
    """Return each reaction's propensity in each of these frames of one replica."""
    if run.is_lattice:
        return list(map(LatticeFrames(frames, space, site_values).propensity, reactions))
    by_state = with_vacancies(frames.swapaxes(0, 1))
    in_cells = (
        mass_action_propensity(run, reaction, by_state, site_values) for reaction in reactions
    )
    return [values.reshape(len(frames), -1).mean(1) for values in in_cells]


def _names_in(reactions: Sequence[Reaction]) -> list[str]:
    """List the maps, coordinates and degrees that the reactions' rates use."""
    formulas = filter(None, (reaction.rate_formula for reaction in reactions))
    return sorted({name for formula in formulas for name in formula.names})


def _whole_space(replica: Replica) -> Space:
    """Return a replica's space with all that decides how partners are drawn."""
    stored = replica.run.attrs.get("space", {})
    return replace(
        replica.space,
        long_range=stored.get("long_range", 0.0),
        is_rewired_lattice=stored.get("is_rewired_lattice", False),
    )


def _site_values(replica: Replica, names: Sequence[str]) -> dict[str, Any]:
    """Return the values of those `names` that are a replica's maps or its sites' coordinates."""
    values = replica.space.coordinates() if replica.space.has_geometry else {}
    stored = replica.run.space_variables(replica.number) if names else {}
    values |= {name: stored[f"map_{name}"][1] for name in names if f"map_{name}" in stored}
    return {name: values[name] for name in names if name in values}


def _mean_densities(replica: Replica, index: int) -> np.ndarray:
    """Return each species' density in one frame, averaged over the sites that are not removed."""
    frame, space = replica.frame(index), replica.space
    if replica.run.has_states:
        amounts = np.bincount(frame.ravel(), minlength=len(replica.run.game["species"]) + 1)[1:]
    else:
        amounts = frame.reshape(len(frame), -1).sum(1, float)
    return amounts / (space.sites - space.removed_sites)
