import numpy as np
import pytest

import rpscore
from tests.running import long_except
from tests.statistics import assert_close, mean_and_error

SIR = {"species": ["S", "I", "R"], "reactions": ["I + S -> I + I at 0.01", "I -> R at 1"]}
DECAY = {"species": ["A", "B", "C"], "reactions": ["A -> 0 at 1", "B -> 0 at 10"]}
ENGINES = [{"layout": layout} for layout in ("scalar", "replicas", "tiles", "points", "wide")] + [
    {"model": "well_mixed"}
]
QUICK = {"layout": "scalar"}, {"layout": "points"}, {"model": "well_mixed"}
NAMES = "extinction_probability", "extinction_time"


@pytest.mark.parametrize("engine", long_except([*ENGINES, {"model": "sde"}], *QUICK), ids=str)
def test_a_species_that_is_absent_at_the_start_has_not_been_lost(engine):
    keys = {"game": SIR, "densities": {"S": 0.9, "I": 0.1}, "L": 30, "epsilon": 0, "replicas": 8}
    early, late = (
        rpscore.measure(rpscore.simulate(**keys, **engine, time=t), *NAMES) for t in (0.5, 40)
    )
    assert early["extinction_probability"] == 0 and np.isnan(early["extinction_time"])
    assert late["extinction_probability"] == 1 and 3 < late["extinction_time"] < 8


@pytest.mark.parametrize("engine", long_except(ENGINES, *QUICK), ids=str)
@pytest.mark.parametrize(("watch", "rate"), [("A", 1), (["b"], 10)])
def test_only_the_watched_species_count(engine, watch, rate):
    start = (
        {"start": np.repeat([1, 2], 18).reshape(6, 6)}
        if "layout" in engine
        else {"densities": [0.5, 0.5, 0]}
    )
    keys = {"L": 6, "epsilon": 0, "time": 1e9, "replicas": 1024, "streams": 32, "tile": 6}
    run = rpscore.simulate(game=DECAY, watch=watch, measure=NAMES, **keys, **start, **engine)
    assert_close(mean_and_error(run["extinction_time"], run), (1 / np.arange(1, 19)).sum() / rate)


@pytest.mark.parametrize("engine", long_except(ENGINES, *QUICK), ids=str)
def test_the_columns_agree_where_a_lost_species_can_return(engine):
    keys = {"game": "may_leonard_extended", "rates": {"mutation": 0.05}, "L": 4, "epsilon": 1}
    run = rpscore.simulate(**keys, **engine, time=8, replicas=200)
    lost = np.isfinite(run["extinction_time"])
    assert (lost & (run["density"][:, -1] > 0).all("species")).any()
    assert rpscore.measure(run, NAMES[0])[NAMES[0]] == pytest.approx(lost.mean().item())


@pytest.mark.parametrize(
    ("watch", "cause"), [("R", "absent at the start"), ("X", "unknown species")]
)
def test_a_watch_that_cannot_be_kept_is_refused(watch, cause):
    with pytest.raises(rpscore.ConfigError, match=f"watch: .*{cause}"):
        rpscore.simulate(
            game=SIR, densities={"S": 0.9, "I": 0.1}, L=9, epsilon=0, time=1, watch=watch
        )


def test_a_released_run_that_counted_an_absent_species_is_not_believed():
    run = rpscore.simulate(game=SIR, densities={"S": 0.9, "I": 0.1}, L=9, epsilon=0, time=1)
    del run.attrs["game"]["watched"]
    assert "simulate this run again" in rpscore.measure(run, NAMES[0])["note"].item()
