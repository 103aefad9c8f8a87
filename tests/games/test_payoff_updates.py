"""Each update rule of a game with payoffs, against a plain loop and an exact master equation."""

import numpy as np
import pytest

from tests.running import long, long_except
from verification.payoff_references import (
    RULES,
    Game,
    hubs,
    master_equation,
    plain_loop,
    square_lattice,
    tiny_graph,
)
from verification.payoff_updates import (
    THREE_STRATEGIES,
    TWO_STRATEGIES,
    Ensemble,
    random_start,
    score_against_exact,
    score_against_loop,
    simulated,
)
from verification.verdicts import LARGEST_SCORE


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("space", "payoffs", "average"),
    [
        pytest.param(square_lattice(24, 24), THREE_STRATEGIES, False, id="lattice"),
        pytest.param(hubs(100, isolated=1), THREE_STRATEGIES, True, id="hubs, mean", marks=long),
        pytest.param(hubs(100), TWO_STRATEGIES, False, id="hubs, sum", marks=long),
    ],
)
def test_an_update_rule_matches_a_plain_loop_and_no_mistaken_one(rule, space, payoffs, average):
    game = Game(payoffs, rule, average)
    start = random_start(game, space)
    ensemble = simulated(game, space, start, 3, replicas=512, streams=64)

    def score(reference_game):
        return score_against_loop(ensemble, plain_loop(reference_game, space, start, 3, 512), space)

    assert score(game) < LARGEST_SCORE < min(map(score, game.mistakes().values()))


# A mean varies less than a sum, so a wrong K shows less in it, and its case needs more replicas.
@pytest.mark.parametrize("rule", long_except(RULES, "fermi"))
@pytest.mark.parametrize(
    ("space", "average", "start", "replicas"),
    [
        pytest.param(tiny_graph(), False, [1, 2, 3, 2, 3, 1], 2048, id="graph", marks=long),
        pytest.param(
            square_lattice(2, 3, "closed"), True, [1, 2, 0, 2, 3, 1], 4096, id="walls, vacancy"
        ),
    ],
)
def test_an_update_rule_matches_its_master_equation_and_no_mistaken_one(
    rule, space, average, start, replicas
):
    game, start = Game(THREE_STRATEGIES, rule, average), np.array(start)
    ensemble = simulated(game, space, start, 1.5, replicas=replicas, streams=replicas // 16)
    loop = Ensemble.independent(plain_loop(game, space, start, 1.5, 4096))
    exact = master_equation(game, space, start, 1.5)
    assert score_against_exact(loop, *exact) < LARGEST_SCORE
    assert score_against_exact(ensemble, *exact) < LARGEST_SCORE
    for mistake, wrong in game.mistakes().items():
        wrong_exact = master_equation(wrong, space, start, 1.5)
        assert score_against_exact(ensemble, *wrong_exact) > LARGEST_SCORE, mistake
