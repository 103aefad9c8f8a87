import mpmath
import numpy as np
import pytest

import rpscore
from tests.planning import first_batch
from tests.running import long
from tests.statistics import assert_close, mean_and_error
from verification import exact


def moments(densities):
    """Return each replica's densities, their squares, one product, and if a species is lost."""
    return np.column_stack(
        [densities, densities**2, densities[:, 0] * densities[:, 1], densities.min(1) == 0]
    )


def test_a_small_population_follows_its_master_equation():
    keys = {
        "dim": 1,
        "L": 12,
        "mu": 0.7,
        "sigma": 1.3,
        "densities": [5 / 12, 3 / 12, 2 / 12],
        "replicas": 20000,
        "samples": 2,
    }
    reactions = exact.may_leonard(0.7, 1.3)
    run = rpscore.simulate("well_mixed", **keys, time=3)
    counts, probability = exact.well_mixed(reactions, [5, 3, 2], 12, 3)
    assert_close(
        mean_and_error(moments(run["density"].values[:, -1]), run),
        probability @ moments(counts / 12),
    )
    run = rpscore.simulate("well_mixed", **keys, time=1000)
    assert_close(
        mean_and_error(run["extinction_time"], run),
        exact.mean_extinction_time(reactions, [5, 3, 2], 12),
    )


@pytest.mark.parametrize(
    "game",
    [{"mu": 0.7}, pytest.param({"game": "lotka_volterra", "rates": {"k_A": 0.5}}, marks=long)],
)
def test_the_sde_matches_a_large_population_in_mean_and_covariance(game):
    def statistics(model):
        run = rpscore.simulate(
            model,
            dim=1,
            L=2000,
            time=6,
            densities=[0.5, 0.3, 0.2],
            replicas=4000,
            samples=1,
            **game,
        )
        final = run["density"].values[:, -1]
        spread = final - final.mean(0)
        return mean_and_error(
            np.column_stack([final, spread**2, spread * np.roll(spread, 1, 1)]), run
        )

    assert_close(statistics("sde"), *statistics("well_mixed"))


@long
def test_the_rate_equations_stay_accurate_deep_in_the_heteroclinic_cycle():
    def growth(_, u):
        s = [mpmath.exp(logarithm) for logarithm in u]
        return [1 - sum(s) - s[(i + 2) % 3] for i in range(3)]

    with mpmath.workdps(15):
        expected = np.array(
            mpmath.odefun(
                growth, 0, [mpmath.log(s) for s in (0.5, 0.3, 0.1)], tol=1e-11, degree=12
            )(120),
            float,
        )
    run = rpscore.simulate(
        "rate_equations", start="fixed_point", densities=[0.5, 0.3, 0.1], time=120
    )
    assert expected.min() < -50
    np.testing.assert_allclose(run["log_density"][0, -1], expected, atol=1e-6)


def test_logarithms_go_on_where_densities_underflow():
    run = rpscore.simulate("rate_equations", time=3000)
    log_lyapunov = run["log_density"][0].sum("species") - 3 * np.log(
        run["density"][0].sum("species")
    )
    assert log_lyapunov.min() < -1000
    assert (np.diff(log_lyapunov) < 0).all()


def test_an_absent_species_stays_absent_unless_it_can_be_made():
    keys = {"start": "fixed_point", "densities": {"A": 0.1}, "time": 2}
    logistic = rpscore.simulate("rate_equations", **keys)["density"][0, -1]
    np.testing.assert_allclose(logistic, [1 / (1 + 9 * np.exp(-2)), 0, 0], rtol=1e-9)
    game = {"species": ["A", "B"], "reactions": ["A -> B at 1"]}
    converted = rpscore.simulate("rate_equations", game=game, **keys)["density"][0, -1]
    np.testing.assert_allclose(converted, [0.1 * np.exp(-2), 0.1 - 0.1 * np.exp(-2)], rtol=1e-8)


def test_small_orbits_have_the_linear_frequency():
    run = rpscore.simulate("rate_equations", game="lotka_volterra", amplitude=1e-3, time=200)
    assert rpscore.measure(run, "frequency")["frequency"] == pytest.approx(3**-0.5, rel=1e-3)


@pytest.mark.parametrize("model", ["well_mixed", "sde"])
def test_threads_share_the_replicas_without_changing_a_bit(model):
    batch = first_batch(model=model, L=8, mu="1 + near(A)", time=30, replicas=16)
    engines = [batch.point.engine(batch, threads) for threads in (1, 3)]
    for engine in engines:
        engine.advance(30)
    np.testing.assert_equal(*(engine.state() for engine in engines))
    assert len(np.unique(engines[1].extinction_times())) > 4
