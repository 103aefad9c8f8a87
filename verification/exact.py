"""Master equations of small systems, solved exactly. They share no code with the engines."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply, spsolve
from scipy.special import perm

# Each reaction is its sites' states before and after, and its rate. State 0 is empty.
Reactions = Sequence[tuple[tuple[int, ...], tuple[int, ...], float]]


def may_leonard(mu: float, sigma: float) -> Reactions:
    """Return the May-Leonard reactions: reproduction at `mu`, and cyclic selection at `sigma`."""
    return [r for s in (1, 2, 3) for r in (((s, 0), (s, s), mu), ((s, s % 3 + 1), (s, 0), sigma))]


def generator(
    moves: list[tuple[np.ndarray, np.ndarray, np.ndarray]], size: int
) -> sparse.csc_array:
    """Build the matrix Q of a master equation dp/dt = Q p, over `size` configurations.

    Each of `moves` has arrays of the source, the target and the rate of some transitions.
    """
    source, target, rate = (np.concatenate(part) for part in zip(*moves, strict=True))
    gains = sparse.csc_array((rate, (target, source)), (size, size))
    return gains - sparse.diags_array(gains.sum(0))


def lattice(
    reactions: Reactions,
    densities: Sequence[float],
    L: int,
    dim: int,
    epsilon: float,
    time: float,
    closed: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Solve the master equation of a tiny lattice exactly, from independent sites with `densities`.

    Return every configuration, with the axes (configuration, *space), and its probability at
    `time`. `epsilon` is the rate of exchanges, and `closed` gives the lattice walls.
    """
    state_count, index = len(densities) + 1, np.arange(L**dim).reshape((L,) * dim)
    states = np.array(list(product(range(state_count), repeat=L**dim)))
    digit_values, numbers = state_count ** np.arange(L**dim)[::-1], np.arange(len(states))
    bonds = [
        (index[site], np.roll(index, -step, axis)[site])
        for site, axis, step in product(np.ndindex(index.shape), range(dim), (-1, 1))
        if not closed or 0 <= site[axis] + step < L
    ]
    exchanges = [((x, y), (y, x), epsilon) for x, y in product(range(state_count), repeat=2)]
    moves = []
    for before, after, rate in [*reactions, *exchanges]:
        for sites in bonds if len(before) == 2 else [(site,) for site in index.flat]:
            source = numbers[(states[:, list(sites)] == before).all(1)]
            target = source + digit_values[list(sites)] @ np.subtract(after, before)
            moves.append(
                (
                    source,
                    target,
                    np.full(len(source), rate / (2 * dim) if len(before) == 2 else rate),
                )
            )
    start = np.array([1 - sum(densities), *densities])[states].prod(1)
    return states.reshape(-1, *index.shape), expm_multiply(
        generator(moves, len(states)) * time, start
    )


def _well_mixed(
    reactions: Reactions, start: Sequence[int], N: int
) -> tuple[np.ndarray, sparse.csc_array, np.ndarray]:
    """Set up the master equation of a well-mixed population with room for N individuals.

    Return all possible counts of the species, the matrix of transition rates between them, and the
    initial distribution, which is concentrated at the counts `start`.
    """
    counts = np.array([row for row in product(range(N + 1), repeat=len(start)) if sum(row) <= N])
    numbers = {tuple(row): k for k, row in enumerate(counts)}
    by_state, moves = np.column_stack([N - counts.sum(1), counts]), []
    for before, after, rate in reactions:
        # The number of ways to fill the reaction's sites, in order, with distinct individuals.
        ways = np.prod([perm(by_state[:, s], before.count(s)) for s in set(before)], 0).round()
        weight = rate * ways / N ** (len(before) - 1)
        change = [after.count(s) - before.count(s) for s in range(1, len(start) + 1)]
        source = np.flatnonzero(weight)
        moves.append(
            (
                source,
                np.array([numbers[tuple(row)] for row in counts[source] + change]),
                weight[source],
            )
        )
    return counts, generator(moves, len(counts)), (counts == start).all(1).astype(float)


def well_mixed(
    reactions: Reactions, start: Sequence[int], N: int, time: float
) -> tuple[np.ndarray, np.ndarray]:
    """Solve a well-mixed master equation: return all sets of counts, and their chance at `time`."""
    counts, rates, initial = _well_mixed(reactions, start, N)
    return counts, expm_multiply(rates * time, initial)


def mean_extinction_time(reactions: Reactions, start: Sequence[int], N: int) -> float:
    """Return the exact mean time until a well-mixed population of N places loses a species."""
    counts, rates, initial = _well_mixed(reactions, start, N)
    alive = np.flatnonzero(counts.all(1))
    return float(spsolve(-rates.tocsr()[alive][:, alive].tocsc(), initial[alive]).sum())
