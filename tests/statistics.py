"""Comparing seeded simulations with a truth, within their standard error."""

import numpy as np

SIGMAS = 4.5


def mean_and_error(values, run):
    """Return the mean of `values` over a run's replicas, and its standard error.

    Replicas that share a stream of random numbers are correlated, so they count as one group.
    """
    values = np.asarray(values, float)
    parameters = run.attrs["parameters"]
    groups = np.arange(len(values))
    if parameters["streams"]:
        batch, streams = run["batch"].values, parameters["streams"]
        groups = batch * streams + (groups - np.searchsorted(batch, batch)) % streams
    labels, group, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    sums = np.zeros((len(labels), *values.shape[1:]))
    np.add.at(sums, group, values - values.mean(0))
    assert len(sizes) >= 16, "too few groups for a standard error"
    return values.mean(0), np.sqrt((sums**2).sum(0)) / len(values)


def assert_close(mean_with_error, expected, expected_error=0.0):
    """Assert that a (mean, standard error) agrees with the expected value within SIGMAS errors."""
    mean, error = mean_with_error
    np.testing.assert_array_less(
        np.abs(mean - expected), SIGMAS * np.hypot(error, expected_error) + 1e-9
    )


def observables(states, species=3):
    """Compute statistics for comparing ensembles of lattices, whose axes are (replica, *space).

    Each replica gets a row: the density of each state, the fraction of equal neighbours along each
    axis, and whether a species has died out.
    """
    space = tuple(range(1, states.ndim))
    densities = [(states == s).mean(space) for s in range(species + 1)]
    equal_neighbours = [(states == np.roll(states, 1, axis)).mean(space) for axis in space]
    return np.column_stack([*densities, *equal_neighbours, np.min(densities[1:], 0) == 0])
