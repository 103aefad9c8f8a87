"""The speed and the width of the borders between two stripes.

A border's position is read from the frames, where enough were kept. By default a run keeps only
its last frame. The wider stripe's width at earlier times is then its number of individuals, which
is sampled throughout the run, over the density inside that stripe, which the last frame shows.
"""

from typing import Any, NamedTuple

import numpy as np

from rpscore.games.game import EMPTY
from rpscore.measurements.declaration import AS_VACANCIES, LENGTH, SIGNED, SPEED, Needs, measurement
from rpscore.measurements.run_data import Replica, RunData, Unmeasurable, once_per_replica
from rpscore.measurements.stripes import (
    MIN_STRIPE_WIDTH,
    borders,
    first_stripes_width,
    has_both_stripes,
    has_two_sides,
    middle_of,
    stripe_states,
    territory,
    two_stripes,
)
from rpscore.models.point import Trait

_INTERFACE_DETAILS: dict[str, Any] = {
    "traits": Trait.SPACE | Trait.DENSITIES,
    "of_fluctuations": True,
    "short_lived": AS_VACANCIES,
}
_GONE_TOO_SOON = "a stripe is gone too soon: widen the system, or shorten `time`"
_KEEP_FRAMES = "set `frame_interval`, so that the border is followed in frames"
# the test of an even density cuts a stripe into blocks, and each block into parts
_BLOCKS, _PARTS = 4, 4
_MAX_UNEVENNESS = 0.05  # the densities of those blocks may differ by this fraction
_MAX_MISMATCH = 0.2  # one stripe's gain of area may differ from the other's loss by this fraction
# the borders of a stripe that is narrower than this fraction of the system may touch
_CLOSING_WIDTH = 0.2
_EXTINCT_FRACTION = 1e-3  # a species counts as extinct below this fraction of its largest density


class _FitRange(NamedTuple):
    """The indices of the first and last times between which a border's speed is taken."""

    first: int
    last: int


def _frames_follow_the_border(run: RunData) -> bool:
    """Whether three or more frames cover nearly all the time after the transient."""
    times = run.frame_times[run.late_frames]
    return len(times) >= 3 and np.ptp(times) >= 0.75 * (times[-1] - run.transient)


def _can_follow_the_border(run: RunData) -> str | None:
    """Return a reason if the border of two stripes cannot be followed in time, or else None.

    Without enough frames, its position is inferred from a stripe's number of individuals. That
    needs a steady density inside the stripe, and enough samples.
    """
    if _frames_follow_the_border(run):
        return None
    if not np.isclose(run.frame_times[-1], run.times[-1]):
        return "the selected frames and samples must end at the same time"
    if run.schedules and run.parsed_game and run.parsed_game.has_vacancies:
        return f"the density of a stripe follows the schedule: {_KEEP_FRAMES}"
    reactions = run.parsed_game.reactions if run.parsed_game else ()
    births = [reaction.before.count(EMPTY) - reaction.after.count(EMPTY) for reaction in reactions]
    if births and min(births) < 0 and max(births) <= 0:
        return f"empty sites are never refilled, so a stripe has no steady density: {_KEEP_FRAMES}"
    if np.count_nonzero(run.times >= run.transient * (1 - 1e-9)) < 3:
        return "fewer than 3 samples lie after the transient: raise `samples`"
    return None


@once_per_replica
def _last_territory(replica: Replica) -> np.ndarray:
    """Return the fraction of each column of the last frame that belongs to the first stripe."""
    return territory(replica, replica.last)


def _fit_range(run: RunData, times: np.ndarray, has_both: np.ndarray) -> _FitRange:
    """Choose the times between which the border's speed is measured, as indices into `times`.

    `has_both` says at which times both stripes exist. The span lies in the longest such period, and
    ends with it. It begins after the transient, which by default is half the time to that end.
    """
    edges = np.flatnonzero(np.diff(has_both, prepend=False, append=False)).reshape(-1, 2)
    if not len(edges):
        raise Unmeasurable(_GONE_TOO_SOON)
    begin, end = edges[np.diff(edges).argmax()]
    transient = times[end - 1] / 2 if run.stated_transient is None else run.transient
    first = max(begin, int(np.searchsorted(times, transient * (1 - 1e-9))))
    if end - first < 3:
        raise Unmeasurable(_GONE_TOO_SOON)
    return _FitRange(int(first), int(end) - 1)


def _growth_in_frames(replica: Replica) -> float:
    """Return the fraction of the system that the first stripe gains per unit time, from frames."""
    times, widths = replica.run.frame_times, np.full(replica.last + 1, np.nan)
    for index in range(len(times)):
        try:
            widths[index] = first_stripes_width(territory(replica, index))
        except Unmeasurable:
            if index == replica.last:
                raise
    has_both = has_both_stripes(widths)
    first, last = _fit_range(replica.run, times, has_both)
    # Where a stripe closes during the run, its two rough borders meet before it is narrow.
    is_closing = abs(widths[-1] - 0.5) > 0.5 - _CLOSING_WIDTH
    while is_closing and not has_two_sides(territory(replica, last), replica.space.closed):
        has_both[last:] = False
        first, last = _fit_range(replica.run, times, has_both)
    borders(territory(replica, last), replica.space.closed)
    return float((widths[last] - widths[first]) / (times[last] - times[first]))


def _growth_in_samples(replica: Replica) -> float:
    """Return the fraction of the system that the first stripe gains per unit time, without a movie.

    The wider stripe's width at each time is its species' mean density, divided by the density
    inside the stripe, which the last frame shows. Raise `Unmeasurable` if that density is uneven or
    still changes.
    """
    run, profile = replica.run, _last_territory(replica)
    first_width = first_stripes_width(profile)
    both_are_left = bool(has_both_stripes(first_width))
    if both_are_left:
        borders(profile, replica.space.closed)
    sign = 1 if first_width >= 0.5 else -1
    states = stripe_states(replica)[::sign]  # the wider stripe's first
    profile = profile if sign > 0 else 1 - profile
    wide, narrow = run.density[replica.number][:, states - 1].T
    columns = np.array(
        [_by_column(replica, layer) for layer in replica.densities(replica.last, states)]
    )
    occupancy, inside = columns.sum(0), _inner_columns(profile, replica.space.closed)
    _require_even_density(run, occupancy[inside], len(profile))
    density, density_outside = occupancy[inside].mean(), 0.0
    has_both = np.ones(len(wide), bool)
    if both_are_left:
        opposite = _inner_columns(1 - profile, replica.space.closed)
        if run.parsed_game and run.parsed_game.revives:  # each stripe holds the other's mutants
            density -= np.median(columns[1, inside])
            density_outside = np.median(columns[0, opposite])
    if density <= density_outside:
        raise Unmeasurable("the stripes have mixed or broken up")
    widths = (wide - density_outside) / (density - density_outside)
    if not both_are_left:
        has_both = (widths < 1 - MIN_STRIPE_WIDTH) & (narrow > _EXTINCT_FRACTION * narrow.max())
    first, last = _fit_range(run, run.times, has_both)
    if both_are_left:
        narrow_widths = narrow / max(occupancy[opposite].mean(), 1e-30)
        _require_constant_area(replica, wide[first:] / density, narrow_widths[first:])
    return float(sign * (widths[last] - widths[first]) / (run.times[last] - run.times[first]))


def _by_column(replica: Replica, density: np.ndarray) -> np.ndarray:
    """Average a frame's density over each column, which gives a profile along x.

    The profile is scaled so that its mean is the density among the sites that were not removed.
    """
    return density.reshape(-1, replica.space.side).mean(0, float) / replica.space.kept.mean()


def _inner_columns(profile: np.ndarray, closed: bool) -> np.ndarray:
    """List a stripe's columns in order, without an eighth of its width at each border.

    `profile` is the fraction of each column that belongs to the stripe. In a `closed` system the
    stripe lies against a wall, and has only one border.
    """
    length = len(profile)
    width = round(first_stripes_width(profile) * length)
    margin = width // 8 if width < length else 0
    if not closed:
        return (
            middle_of(profile) - width // 2 + np.arange(margin, max(width - margin, 1))
        ) % length
    from_wall = np.arange(max(width - margin, 1))
    is_on_left = profile[: length // 2].mean() >= profile[length // 2 :].mean()
    return from_wall if is_on_left else length - 1 - from_wall


def _require_even_density(run: RunData, occupancy: np.ndarray, length: int) -> None:
    """Raise `Unmeasurable` if the density varies across a stripe by more than noise can explain.

    `occupancy` has the density in each inner column of the stripe, and the system has `length`
    columns. A map or a mask can make a stripe denser in one part, and so can the ground that it has
    won.
    """
    if len(occupancy) < _BLOCKS * _PARTS:
        return
    parts = np.array([part.mean() for part in np.array_split(occupancy, _BLOCKS * _PARTS)])
    noise = np.median(np.abs(np.diff(parts)))  # about the standard deviation of one part
    if run.individuals:
        places = run.individuals * len(occupancy) / length / len(parts)
        noise = max(noise, np.sqrt(parts.mean() * max(1 - parts.mean(), 0) / places))
    spread = np.ptp(parts.reshape(_BLOCKS, _PARTS).mean(1))
    if spread > max(_MAX_UNEVENNESS * parts.mean(), 6 * noise):
        raise Unmeasurable(f"the density varies along a stripe: {_KEEP_FRAMES}")


def _require_constant_area(replica: Replica, wide: np.ndarray, narrow: np.ndarray) -> None:
    """Raise `Unmeasurable` unless the two stripes' widths add up to a constant in time.

    `wide` and `narrow` are inferred from numbers of individuals. If their sum drifts, the densities
    inside the stripes have been changing, and the widths are wrong.
    """
    total, steps = wide + narrow, np.arange(len(wide))
    scatter = np.std(total - np.polyval(np.polyfit(steps, total, min(2, len(steps) - 1)), steps))
    chance = 8 * scatter + 1 / replica.space.side
    if individuals := replica.run.individuals:
        chance += 4 / np.sqrt(individuals * replica.run.density[replica.number, -1].sum())
    if abs(total[-1] - total[0]) > _MAX_MISMATCH * abs(wide[-1] - wide[0]) + chance:
        raise Unmeasurable(f"the densities of the stripes still change: {_KEEP_FRAMES}")


def _spacing(replica: Replica) -> float:
    """Return the perpendicular distance between columns of sites, in units of the side."""
    space = replica.space
    return float(1 / np.linalg.norm(np.linalg.inv(space.basis)[:, -1]) / space.side)


@measurement(
    "speed of the border",
    Needs.FRAME,
    in_a_paper="The speed of each border between two stripes is positive if the first species gains"
    " ground. It was measured for as long as both stripes lasted, after the transient, or else over"
    " the second half of that time.",
    units=SPEED,
    bounds=SIGNED,
    limits="It needs `start: stripes` with two species or `groups`, or a picture of such stripes."
    " The [borders](../explanation/estimators.md#fronts-and-borders) are followed until they"
    " touch, or until a stripe is narrower than 5% of the system. By default the speed is taken"
    " over the second half of that time.",
    requires=(two_stripes, _can_follow_the_border),
    **_INTERFACE_DETAILS,
)
def interface_speed(replica: Replica) -> float:
    """The interface speed is the speed at which each border between two stripes moves. It is
    positive if the first species gains ground.
    """
    in_frames = _frames_follow_the_border(replica.run)
    growth = _growth_in_frames(replica) if in_frames else _growth_in_samples(replica)
    columns = growth * replica.space.side / (1 if replica.space.closed else 2)
    return columns * _spacing(replica)


@measurement(
    "width of the border",
    Needs.FRAME,
    units=LENGTH,
    limits="It needs the same start as `interface_speed`. It is taken in the last frame, in which"
    " both stripes must still be there.",
    requires=(two_stripes,),
    **_INTERFACE_DETAILS,
)
def interface_width(replica: Replica) -> float:
    """The interface width is the standard deviation of the position of a border between two
    stripes, taken from the mean profile across it.

    The profile's slope is that position's distribution, so diffuse borders count like rough ones.
    """
    profile = _last_territory(replica)
    if not has_both_stripes(first_stripes_width(profile)):
        raise Unmeasurable("a stripe is gone: widen the system, or shorten `time`")
    variances = [
        border @ (2 * np.arange(len(border)) + 1) - border.sum() ** 2
        for border in borders(profile, replica.space.closed)
    ]
    return float(np.sqrt(max(np.mean(variances), 0)) * _spacing(replica))
