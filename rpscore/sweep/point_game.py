"""Builds the game of one grid point, with a phase for each combination of its schedules' values."""

from dataclasses import replace
from functools import partial
from itertools import pairwise, permutations

from rpscore._rounding import tidy
from rpscore.errors import ConfigError
from rpscore.games.game import EMPTY, Game, Reaction
from rpscore.games.rate_variables import neighbour_range
from rpscore.games.schedules import MAX_SWITCHES, Schedule, matching_schedules
from rpscore.games.surroundings import Surroundings
from rpscore.keys.converters import Compound
from rpscore.models import MODELS
from rpscore.models.point import ModelPoint, Trait
from rpscore.spaces.neighbours import degrees
from rpscore.spaces.space import Space
from rpscore.starts.kinds.resumed import ResumedStart
from rpscore.starts.start import Start
from rpscore.sweep.point_values import PointValues


def surroundings_of(model: type[ModelPoint], space: Space, start: Start) -> Surroundings:
    """Describe the neighbours of a grid point's sites, on which its payoffs and degrees depend."""
    if "degree" not in model.represents:
        return Surroundings(starts_full=_fills_every_site(start))
    return Surroundings(
        degrees=degrees(space, neighbour_range(space)),
        has_walls=space.capacity == 1 and (space.closed or space.removed_sites > 0),
        starts_full=_fills_every_site(start),
    )


def _fills_every_site(start: Start) -> bool:
    """Whether a start leaves no site empty, in a game whose reactions never mention empty sites."""
    return start.densities is None or sum(start.densities) > 1 - 1e-10


def game_of(
    values: PointValues,
    used_names: set[str],
    round_numbers: bool,
    surroundings: Surroundings,
    resumed: ResumedStart | None = None,
) -> Game:
    """Build the game of a grid point, with numbers for the names in its rates.

    The game has a phase for each combination of the values of the schedules that are among the
    `used_names`, or that epsilon follows. With a `resumed` start, each schedule goes on from the
    earlier one with its timing, or else begins anew.
    """
    rules, exchanges = values["game"], _exchange_schedules(values)
    schedules = schedules_of(values, used_names)
    if resumed:
        matches = matching_schedules(schedules, resumed.schedules)
        schedules = [
            schedule._replace(elapsed=0.0 if match is None else resumed.schedules[match].elapsed)
            for schedule, match in zip(schedules, matches, strict=True)
        ]
    switches = sum(schedule.switches(values["time"]) for schedule in schedules)
    if switches > MAX_SWITCHES:
        raise ConfigError(
            f"schedules: they step {switches:.3g} times in a run, and the limit is {MAX_SWITCHES:,}"
        )
    phases = values.phases(used_names | exchanges)
    games = [
        rules.game(
            partial(values.tree, species=rules.counted_names, phase=phase),
            round_numbers,
            surroundings,
        )
        for phase in phases
    ]
    if exchanges:
        least = values["epsilon"]
        has_vacancies = not surroundings.starts_full or any(game.has_vacancies for game in games)
        games = [
            _with_swaps(game, values.in_phase(phase)["epsilon"] - least, has_vacancies)
            for game, phase in zip(games, phases, strict=True)
        ]
    return replace(Game.switching(games, schedules), written_as=rules.written_as)


def _exchange_schedules(values: PointValues) -> set[str]:
    """Return the names of the schedules that the rate of exchange follows, if there is a space."""
    return values.mobility_schedules if Trait.SPACE in MODELS[values["model"]].traits else set()


def schedules_of(values: PointValues, used_names: set[str]) -> list[Schedule]:
    """Return the timing of each schedule among the `used_names`, or that epsilon follows."""
    settings = values.schedules(used_names | _exchange_schedules(values))
    return [_schedule(name, setting) for name, setting in settings.items()]


def _with_swaps(game: Game, rate: float, has_vacancies: bool) -> Game:
    """Add reactions by which any two unlike neighbours swap at this rate, as an exchange does.

    The key `epsilon` is constant in every model. So it takes the least value that a schedule gives
    it, and these reactions make up the rest.
    """
    states = range(EMPTY if has_vacancies else 1, len(game.species) + 1)
    swaps = (Reaction(pair, pair[::-1], tidy(rate)) for pair in permutations(states, 2))
    return Game.of(game.species, [*game.reactions, *swaps])


def _schedule(name: str, setting: Compound) -> Schedule:
    """Build a schedule from its setting, whose numbers are its timing and then its values."""
    timing, *values = setting.numbers
    if setting.kind != "at":
        every, rate = (timing, None) if setting.kind == "every" else (None, timing)
        return Schedule(len(values), every, rate)
    for earlier, later in pairwise(timing.numbers):
        if later < earlier:
            raise ConfigError(
                f"schedules: {name}: at: the times must rise, but {later:g} follows {earlier:g}"
            )
    return Schedule(len(values), None, None, timing.numbers)
