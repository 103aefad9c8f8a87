"""Checks simulations whose rates change as they run, against master equations and a plain loop.

A *course* is a list of stages, each with its rates and its duration. It is followed in two ways: by
`Simulation.set`, and by a chain of `simulate(start=run)` with one seed. The truths here follow from
the definitions in docs/, and share no code with the engines. Each kind of check has controls, in
which the simulation makes a deliberate mistake that must be noticed.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import combinations, pairwise, product
from typing import Any, NamedTuple

import numba
import numpy as np
import xarray as xr
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import rpscore
from verification.features import SPACES
from verification.tiny_spaces import GRAPH, RateContext, Rule, distribution
from verification.verdicts import Verdict

LARGEST_SCORE = 4.5  # standard errors, as in the other checks against master equations
WAYS = "set", "start"
Rates = dict[str, float]
Course = Sequence[tuple[Rates, float]]  # Every stage lists all the rates that ever change.
Mistake = Callable[[Course], Course]


def as_planned(course: Course) -> Course:
    """Return the course without any mistake."""
    return course


def ignored(course: Course) -> Course:
    """Return the course without its last change of rates, as a control."""
    return [*course[:-1], (course[-2][0], course[-1][1])]


def late(course: Course) -> Course:
    """Return the course with its last change put off by half of the last stage, as a control."""
    (before, duration), (after, last) = course[-2:]
    return [*course[:-2], (before, duration + last / 2), (after, last / 2)]


def _as_keys(rates: Rates) -> dict[str, Any]:
    """Return the keys of a simulation with these rates."""
    own = {name: rates[name] for name in rates if name in ("mu", "sigma", "epsilon", "D")}
    named = {name: rates[name] for name in rates if name not in (*own, "r")}
    pace = {"parameters": {"r": rates["r"]}} if "r" in rates else {}  # No reaction has this rate.
    return own | pace | ({"rates": named} if named else {})


def followed(keys: dict[str, Any], course: Course, way: str) -> list[xr.Dataset]:
    """Follow a course in one of the `WAYS`, and return the run at the end of each stage."""
    runs: list[xr.Dataset] = []
    with warnings.catch_warnings(action="ignore"):  # These systems are tiny on purpose.
        if way == "set":
            simulation = rpscore.Simulation(**keys, **_as_keys(course[0][0]), samples=1)
        for rates, duration in course:
            if way == "set":
                simulation.set(**(rates if runs else {}))
                simulation.advance(duration)
                runs.append(simulation.run)
                continue
            given = ({"start": runs[-1]} if runs else keys) | _as_keys(rates)
            runs.append(rpscore.simulate(**given, time=duration, samples=1, progress=False))
    return runs


# Tiny lattices, against their master equations.

_SOIL = np.array([0, 2, 0.5, 1, 3, 0.2, 1.5, 0.1, 1])
_START = [1, 2, 0, 1, 1, 0, 2, 0, 2]
# The rates start equal or at 0, go to 0 and come back, and exchanges go from none to fast and slow.
_TINY_COURSE: Course = (
    ({"a": 1, "b": 1, "c": 0, "epsilon": 0}, 0.25),
    ({"a": 0, "b": 2, "c": 1.5, "epsilon": 12}, 0.15),
    ({"a": 2.5, "b": 0, "c": 0.6, "epsilon": 0.5}, 0.4),
)


def _rate(name: str, at: RateContext) -> float:
    """Return the value of a rate in the stage that a master equation has reached."""
    return _TINY_COURSE[at.season][0][name]


def _fermi(own: int, other: int) -> Rule:
    """Return the rule by which one strategy copies another on a ring, where payoffs are summed."""

    def rate(at: RateContext) -> np.ndarray:
        """Return the chance to copy, from the payoffs of both sites."""
        payoffs = {1: (1, 0), 2: (3 * _rate("c", at), _rate("b", at))}
        mine, theirs = (
            2 * (payoffs[state][0] * at.near(1, 0, site) + payoffs[state][1] * at.near(2, 0, site))
            for site, state in enumerate((own, other))
        )
        return 1 / (1 + np.exp((mine - theirs) / 0.5))

    return Rule("", (own, other), (other, other), rate)


_BASIC = [
    Rule("A + 0 -> A + A at a", (1, 0), (1, 1), lambda at: _rate("a", at)),
    Rule("B + A -> B + 0 at b", (2, 1), (2, 0), lambda at: _rate("b", at)),
    Rule("0 -> B at c / 2", (0,), (2,), lambda at: _rate("c", at) / 2),
]
RULES = {
    "plain": [],
    "hopping": [Rule("B + 0 -> 0 + B at 4 * c", (2, 0), (0, 2), lambda at: 4 * _rate("c", at))],
    "within": [Rule("A + B -> A + A at a within 2", (1, 2), (1, 1), lambda at: _rate("a", at), 2)],
    "three sites": [
        Rule("0 + A + B -> B + B + 0 at 9 * c", (0, 1, 2), (2, 2, 0), lambda at: 9 * _rate("c", at))
    ],
    "near": [
        Rule(
            "A -> B at 2 * exp(-3 * c * near(0))",
            (1,),
            (2,),
            lambda at: 2 * np.exp(-3 * _rate("c", at) * at.near(0)),
        )
    ],
    "map": [
        Rule(
            "A -> 0 at b + c * soil",
            (1,),
            (0,),
            lambda at: _rate("b", at) + _rate("c", at) * _SOIL[at.site],
        )
    ],
    "payoffs": [_fermi(1, 2), _fermi(2, 1)],
}
TINY_CASES = (
    ("ring", "plain"),
    ("ring", "payoffs"),
    ("ring", "three sites"),
    ("rectangle", "map"),
    ("moore", "near"),
    ("graph", "within"),
    ("patches", "hopping"),
)


def _moments(densities: np.ndarray) -> np.ndarray:
    """Return, for each configuration, every site's densities and their pairwise products."""
    single = densities.reshape(len(densities), -1).astype(float)
    return np.column_stack([single, *(one * other for one, other in combinations(single.T, 2))])


@cache
def _exact_moments(space_name: str, rule: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the exact mean and variance of each moment at the end of the tiny course."""
    space = SPACES[space_name]
    swaps = [
        Rule("", pair, pair[::-1], lambda at: _rate("epsilon", at))
        for pair in product(range(3), repeat=2)
    ]
    stages = [(stage, duration) for stage, (_, duration) in enumerate(_TINY_COURSE)]
    states, chances = distribution(space, [*_BASIC, *RULES[rule], *swaps], _START, 3, stages)
    moments = _moments((states.reshape(len(states), -1, space.capacity, 1) == [1, 2]).mean(2))
    return chances @ moments, chances @ moments**2 - (chances @ moments) ** 2


def tiny_score(
    space_name: str, rule: str, way: str, layout: str, mistake: Mistake = as_planned
) -> float:
    """Return the standard errors by which a tiny lattice's worst moment misses its exact value.

    In lanes, only the second replica of each stream counts, so that all are independent.
    """
    space = SPACES[space_name]
    sites = int(np.prod(space.shape))
    texts = [entry.text for entry in (*_BASIC, *RULES[rule]) if entry.text]
    keys: dict[str, Any] = {"graph": GRAPH}
    if space.neighbours != "graph":
        keys = {name: getattr(space, name) for name in ("shape", "neighbours", "boundary")}
    keys |= {"game": {"species": ["A", "B"], "reactions": texts}, "capacity": space.capacity}
    keys |= {"start": np.reshape(_START[:sites], space.shape), "layout": layout, "replicas": 1024}
    if space.removed:
        keys["removed"] = np.isin(np.arange(sites), space.removed).reshape(space.shape)
    if rule == "map":
        keys["maps"] = {"soil": _SOIL[:sites].reshape(space.shape)}
    if rule == "payoffs":
        keys["game"] |= {"payoffs": [[1, 0], ["3 * c", "b"]], "update": {"fermi": 0.5}}
    keys |= {} if layout == "scalar" else {"streams": 512}
    last = followed(keys, mistake(_TINY_COURSE), way)[-1].isel(frame=-1)
    if "state" in last:
        frames = last["state"].values[..., None] == [1, 2]
    else:
        frames = last["field"].transpose(..., "species").values
    frames = np.delete(frames.reshape(len(frames), -1, 2), space.removed, 1)
    moments = _moments(frames if layout == "scalar" else frames[512:])
    mean, variance = _exact_moments(space_name, rule)
    # Rare outcomes are far from normal, so each is given the variance of five counts more.
    error = np.sqrt((variance + 5 / len(moments)) / len(moments))
    return float((np.abs(moments.mean(0) - mean) / error).max())


# May-Leonard in every layout, against a plain random-sequential loop.

_SIDE, _LOOPS = 64, 96
_LOOP_COURSE: Course = (
    ({"mu": 1, "sigma": 1, "sigma_A": 1, "epsilon": 0}, 2),
    ({"mu": 0, "sigma": 1.5, "sigma_A": 0.3, "epsilon": 1}, 1),
    ({"mu": 2, "sigma": 0.5, "sigma_A": 1.5, "epsilon": 0.4}, 1),
)
LAYOUTS = {"scalar": 32, "points": 64, "replicas": 128, "wide": 128, "tiles": 32}  # and replicas


@numba.njit
def _plain_loop(grid: np.ndarray, rates: np.ndarray, time: float, random: Any) -> None:
    """Play May-Leonard one update at a time. The rates are mu, epsilon, and each one's sigma."""
    side, mu, epsilon = len(grid), rates[0], rates[1]
    total = mu + epsilon + rates[2:].max()
    for _ in range(random.poisson(total * side * side * time)):
        y, x, way = (
            int(random.random() * side),
            int(random.random() * side),
            int(random.random() * 4),
        )
        v, u = (y + (1, -1, 0, 0)[way]) % side, (x + (0, 0, 1, -1)[way]) % side
        own, other, draw = grid[y, x], grid[v, u], random.random() * total
        if draw < epsilon:
            grid[y, x], grid[v, u] = other, own
        elif draw < epsilon + mu:
            grid[v, u] = other if other else own
        elif own and other == own % 3 + 1 and draw < epsilon + mu + rates[1 + own]:
            grid[v, u] = 0


def _summary(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Return each replica's densities, its share of like bonds, and that of its unchanged sites."""
    shares = [after == 1, after == 2, after == 3, after == np.roll(after, 1, 2), after == before]
    return np.column_stack([share.mean((1, 2)) for share in shares])


@cache
def _loop_summary() -> np.ndarray:
    """Follow the course with the plain loop, and return the summary of its last stage."""
    random = np.random.default_rng(0)
    grids = random.integers(4, size=(_LOOPS, _SIDE, _SIDE))
    for rates, duration in _LOOP_COURSE:
        before = grids.copy()
        listed = [rates[name] for name in ("mu", "epsilon", "sigma_A", "sigma", "sigma")]
        for grid in grids:
            _plain_loop(grid, np.array(listed, float), float(duration), random)
    return _summary(before, grids)


def loop_score(layout: str, way: str, mistake: Mistake = as_planned) -> float:
    """Return how far a layout is from the plain loop, by Welch's test on the means of its streams.

    The result is the number of standard errors that is as unlikely for a normal variable.
    """
    keys = {"L": _SIDE, "densities": [0.25] * 3, "layout": layout, "replicas": LAYOUTS[layout]}
    keys |= {} if layout == "scalar" else {"streams": 32}
    runs = followed(keys, mistake(_LOOP_COURSE), way)
    summary = _summary(*(run["state"].values[:, -1] for run in runs[-2:]))
    by_stream = summary.reshape(-1, 32, summary.shape[1]).mean(0)
    chances = stats.ttest_ind(by_stream, _loop_summary(), equal_var=False).pvalue
    return float(stats.norm.isf(chances.min() / 2))


# Schedules in every model, against the exact moments of sites that flip independently.

_VALUES, _PLACES = (0.0, 3.0, 1.0), 1024
_TIMINGS: dict[str, Any] = {"every": 0.4, "at": [0.4, 1.2], "rate": "r"}
MODELS: dict[str, dict[str, Any]] = {
    "scalar": {"L": 32, "epsilon": 0, "layout": "scalar"},
    "points": {"L": 32, "epsilon": 0, "layout": "points", "streams": 256},
    "well_mixed": {"model": "well_mixed", "L": 32},
    "sde": {"model": "sde", "L": 32, "dt": 0.002},
    "rate_equations": {"model": "rate_equations"},
    "spde": {"model": "spde", "L": 32, "D": 1e-3, "grid": 4, "dt": 0.002},
    "drde": {"model": "drde", "D": 1e-3, "grid": 4, "dt": 0.002},
}
# The schedule k acts with the strength g. It goes on stepping while g is 0.
STRENGTHS = {"steady": (1, 0.5, 1.5), "paused": (1, 0, 1.5), "switched on": (0, 0, 1.5)}


def _flip_course(timing: str, strengths: str) -> Course:
    """Return a course of the sites that flip, in which a random schedule changes its rate too."""
    stages = zip(STRENGTHS[strengths], (1, 2, 0.5), (0.5, 4, 0.3), (0.5, 0.2, 0.6), strict=True)
    return [
        ({"g": g, "b": b} | ({"r": r} if timing == "rate" else {}), duration)
        for g, b, r, duration in stages
    ]


def _filled_chance(timing: str, course: Course, is_filled: bool) -> float:
    """Solve the master equation of one site and the schedule, for the chance that it ends filled.

    The site fills at the rate 0.5 + g k, and empties at the rate b.
    """
    chances, now = np.outer([1, 0, 0], [not is_filled, is_filled]).ravel().astype(float), 0.0
    steps = {"every": [0.4, 0.8, 1.2], "at": _TIMINGS["at"], "rate": []}[timing]
    step = np.kron(np.roll(np.eye(3), 1, 0), np.eye(2))
    for rates, duration in course:
        matrix = rates.get("r", 0) * (step - np.eye(6))
        for phase, value in enumerate(_VALUES):
            up, down = 0.5 + rates["g"] * value, rates["b"]
            matrix[2 * phase : 2 * phase + 2, 2 * phase : 2 * phase + 2] += [
                [-up, down],
                [up, -down],
            ]
        inside = [time for time in steps if now < time < now + duration]
        for begin, end in pairwise([now, *inside, now + duration]):
            chances = expm(matrix * (end - begin)) @ chances
            chances = step @ chances if end in inside else chances
        now += duration
    return float(chances[1::2].sum())


def schedule_score(
    model: str, timing: str, strengths: str, way: str, mistake: Mistake = as_planned
) -> float:
    """Return the standard errors by which the density under a schedule misses its exact value.

    Where the schedule is not random, the variance is compared too, which would show noise that is
    used twice. Euler's steps are allowed an error of one `dt`, which counts as the largest score.
    """
    course, is_random = _flip_course(timing, strengths), timing == "rate"
    has_noise = model not in ("rate_equations", "drde")
    replicas = (64 if model == "spde" else 256) if has_noise else 1
    keys: dict[str, Any] = MODELS[model] | {
        "game": {"species": ["A"], "reactions": ["0 -> A at 0.5 + g * k", "A -> 0 at b"]},
        "schedules": {"k": {"values": _VALUES, timing: _TIMINGS[timing]}},
        "densities": [0.5],
        "replicas": 256 if is_random else replicas,
    }
    ends = followed(keys, mistake(course), way)[-1]["density"].values[:, -1, 0].astype(float)
    chances = np.array([_filled_chance(timing, course, filled) for filled in (False, True)])
    mean, allowed = chances.mean(), keys.get("dt", 1e-6) / LARGEST_SCORE
    # A lattice draws its start, and the other models begin with exactly half of their places.
    spread = (mean * (1 - mean) if "layout" in keys else (chances * (1 - chances)).mean()) / _PLACES
    variance = ends.var(ddof=1) if is_random else spread * has_noise
    scores = [(ends.mean() - mean) / np.hypot(np.sqrt(variance / len(ends)), allowed)]
    if has_noise and not is_random:
        scores.append(
            stats.norm.ppf(stats.chi2.cdf(len(ends) * ends.var() / spread, len(ends) - 1))
        )
    return float(np.abs(scores).max())


# Quenched disorder, against the exact chance that each site survives in it.

DISORDERS: dict[str, dict[str, Any]] = {
    "removed": {"removed": 0.3},
    "rewired": {"rewired": 0.5},
    "map": {"maps": {"luck": {"uniform": [0, 2]}}},
}


def disorder_score(kind: str, layout: str, way: str, redrawn: bool = False) -> float:
    """Return the standard errors by which deaths miss their chances in the first stage's disorder.

    Nothing happens in that stage. Then B dies at a rate that is set by its fixed neighbours A. With
    `redrawn`, the truth takes the disorder of another replica, as a control.
    """
    side, rate = 16, "k * near(A)" + " * luck" * (kind == "map")
    keys = DISORDERS[kind] | {"L": side, "epsilon": 0, "layout": layout, "replicas": 64}
    keys |= {"game": {"species": ["A", "B"], "reactions": [f"B -> 0 at {rate}"]}}
    keys |= {"densities": [0.5, 0.5]} | ({} if layout == "scalar" else {"streams": 32})
    first, *_, last = followed(keys, [({"k": 0}, 1), ({"k": 3}, 0.3), ({"k": 1}, 0.6)], way)
    index, terms = np.arange(side**2).reshape(side, side), []
    bonds = np.concatenate(
        [np.column_stack([index.ravel(), np.roll(index, 1, axis).ravel()]) for axis in (0, 1)]
    )
    for replica in range(32, 64):  # Each of these has a stream to itself.
        drawn = first.isel(draw=int(first["draw_of_replica"][replica - redrawn]))
        before, after = (run["state"].values[replica, -1].ravel() for run in (first, last))
        edges = drawn["edges"].values if kind == "rewired" else bonds
        kept = drawn["removed"].values.ravel() == 0 if kind == "removed" else True
        is_a, ends = (before == 1) & kept, np.concatenate([edges, edges[:, ::-1]]).astype(int)
        near = np.bincount(ends[:, 0], is_a[ends[:, 1]], side**2) / 4
        luck = drawn["map_luck"].values.ravel() if kind == "map" else 1
        terms.append(np.stack([after == 2, np.exp(-1.5 * near * luck)])[:, before == 2])
    survived, chance = np.concatenate(terms, 1)
    weights = np.stack([np.ones_like(chance), chance - chance.mean(), chance == 1])
    errors = np.sqrt(weights**2 @ (chance * (1 - chance)) + 1)
    return float(np.abs(weights @ (survived - chance) / errors).max())


# Deterministic equations, against their solution by a general integrator.

_CELLS, _DT = 16, 0.002
_FIELD_COURSE: Course = (
    ({"mu": 1, "sigma": 1, "D": 1e-3}, 0.7),
    ({"mu": 3, "sigma": 0.5, "D": 1e-2}, 0.5011),
    ({"mu": 0.5, "sigma": 3, "D": 2e-3}, 1.0),
)


class Equation(NamedTuple):
    """A deterministic model, with its start and the largest error that its steps may make."""

    keys: dict[str, Any]
    start: np.ndarray
    tolerance: float


_WAVE = 2 * np.pi * (np.arange(_CELLS) + 0.5) / _CELLS
_FIELD = {"dim": 1, "grid": _CELLS, "dt": _DT}
EQUATIONS = {
    "rate_equations": Equation({}, np.array([0.5, 0.2, 0.1]), 1e-6),
    "drde": Equation(_FIELD, 0.25 + 0.2 * np.cos(_WAVE + 2 * np.arange(3)[:, None]), _DT),
    "cgle": Equation(_FIELD, (0.2 + 0.1 * np.cos(_WAVE)) * np.exp(1j * _WAVE), _DT),
}


def _slope(_: float, flat: np.ndarray, model: str, rates: Rates) -> np.ndarray:
    """Return the right side of a model's equation, with the three-point Laplacian on a ring."""
    mu, sigma, s = rates["mu"], rates["sigma"], flat.reshape(EQUATIONS[model].start.shape)
    spread = rates.get("D", 0) * _CELLS**2 * (np.roll(s, 1, -1) + np.roll(s, -1, -1) - 2 * s)
    if model != "cgle":
        return (spread + s * (mu * (1 - s.sum(0)) - sigma * np.roll(s, -2, 0))).ravel()
    c1 = mu * sigma / (2 * (3 * mu + sigma))
    c2 = sigma * (3 * mu + sigma) * (48 * mu + 11 * sigma) / (56 * mu * (3 * mu + 2 * sigma))
    c3 = np.sqrt(3) * (18 * mu + 5 * sigma) / (48 * mu + 11 * sigma)
    return spread + c1 * (1 - 1j * np.sqrt(3)) * s - c2 * (1 - 1j * c3) * abs(s) ** 2 * s


def equation_score(model: str, way: str, mistake: Mistake = as_planned) -> float:
    """Return a deterministic model's error, on a scale where its tolerance is the largest score."""
    keys, state, tolerance = EQUATIONS[model]
    course = [
        ({name: value for name, value in rates.items() if keys or name != "D"}, duration)
        for rates, duration in _FIELD_COURSE
    ]
    keys = keys | {"model": model} | ({"start": state} if keys else {"densities": list(state)})
    last = followed(keys, mistake(course), way)[-1]
    found = last["field" if "field" in last else "density"].values[0, -1]
    found = found[0] + 1j * found[1] if model == "cgle" else found
    for rates, duration in course:
        solved = solve_ivp(
            _slope, (0, duration), state.ravel(), args=(model, rates), rtol=1e-10, atol=1e-12
        )
        state = solved.y[:, -1]
    return float(LARGEST_SCORE * np.abs(found.ravel() - state).max() / tolerance)


def _verdict(is_control: bool, score_of: Callable[..., float], *case: Any) -> Verdict:
    """Judge one case, which must agree with its truth, or as a control must not."""
    subject = ", ".join(getattr(part, "__name__", str(part)) for part in (score_of, *case))
    subject = "control: " * is_control + subject
    try:
        score = score_of(*case)
    except rpscore.ConfigError as error:
        return Verdict(subject, False, f"refused: {error}")
    passed = score > LARGEST_SCORE if is_control else score < LARGEST_SCORE
    return Verdict(subject, passed, f"{score:.1f} standard errors at most")


def rate_changes() -> Iterator[Verdict]:
    """Check both ways to change rates in every model and layout, and then the controls."""
    for way, (space, rule) in product(WAYS, TINY_CASES):
        yield _verdict(False, tiny_score, space, rule, way, "scalar")
        if way == "set":
            yield _verdict(False, tiny_score, space, rule, way, "points")
    for way in WAYS:
        for layout in LAYOUTS:
            yield _verdict(False, loop_score, layout, way)
        for model, timing in product(MODELS, _TIMINGS):
            yield _verdict(False, schedule_score, model, timing, "steady", way)
        for model, timing, strengths in product(
            ("scalar", "well_mixed"), _TIMINGS, ("paused", "switched on")
        ):
            yield _verdict(False, schedule_score, model, timing, strengths, way)
        for kind, layout in product(DISORDERS, ("scalar", "points")):
            yield _verdict(False, disorder_score, kind, layout, way)
        for model in EQUATIONS:
            yield _verdict(False, equation_score, model, way)
    for mistake in (ignored, late):
        yield _verdict(True, tiny_score, "ring", "plain", "set", "scalar", mistake)
        yield _verdict(True, loop_score, "points", "set", mistake)
        for timing in _TIMINGS:
            yield _verdict(True, schedule_score, "well_mixed", timing, "steady", "set", mistake)
        for model in EQUATIONS:
            yield _verdict(True, equation_score, model, "start", mistake)
    for kind in DISORDERS:
        yield _verdict(True, disorder_score, kind, "scalar", "set", True)
