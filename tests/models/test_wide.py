"""Several words of replicas on one stream, with the dead packed away."""

import numpy as np
import pytest

import rpscore
from tests.planning import first_batch
from tests.running import long_except
from tests.statistics import assert_close, mean_and_error
from verification import exact

POINT = {"L": 10, "D": 3e-3, "replicas": 3000, "measure": "extinction_time"}


def test_survivors_move_into_one_word_and_keep_their_states():
    batch = first_batch(**POINT, time=1e4)
    (engine,) = batch.point.engine(batch, 1).passes
    assert (batch.point.layout, engine._words_in_use) == ("wide", 6)
    repack, moves = engine._after_round, []

    def watched_repack():
        alive, words, before = np.isnan(engine.lost_at), engine._words_in_use, engine.counts()
        repack()
        np.testing.assert_array_equal(engine.counts()[alive], before[alive])
        assert len(np.unique(engine.lanes[alive])) == alive.sum()
        moves.append(words - engine._words_in_use)

    engine._after_round = watched_repack
    engine.advance(1e4)
    assert sum(moves) == 5 and np.count_nonzero(moves) > 2 and engine.stopped_at


@pytest.mark.parametrize("time", long_except([3, 9], 9))
def test_packing_leaves_the_chance_of_extinction_exact(time):
    point = {"L": 6, "dim": 1, "epsilon": 0.7, "time": time}
    keys = {"replicas": 8 * 8192, "streams": 4, "measure": "extinction_probability"}
    run = rpscore.simulate(**point, **keys, layout="wide")
    states, probability = exact.lattice(exact.may_leonard(1, 1), [0.25] * 3, **point)
    lacking = np.array([len({*state} - {0}) < 3 for state in states.tolist()])
    assert_close(mean_and_error(np.isfinite(run["extinction_time"]), run), probability @ lacking)
