"""A measurement that must be NaN is warned of before anything is simulated."""

import warnings

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import rpscore
from rpscore.measurements.estimate import part_of_note
from rpscore.measurements.requirements import _has_cycle
from rpscore.sweep.plan import Plan
from tests.measurements.measuring import FISHER
from tests.planning import plan_of
from tests.running import ROOT, tabulate

SMALL = {"L": 8, "epsilon": 1, "time": 4}
TWO = {"game": {"species": ["A", "B"], "reactions": ["A + B -> 2A at 1"]}}


def foreseen(plan):
    """Call `plan`, and return its result with its warnings that a measurement will be NaN."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        made = plan()
    return made, [str(one.message) for one in caught if "will be NaN" in str(one.message)]


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        ("correlation_length", {"graph": nx.cycle_graph(9), "L": None}, "no geometry"),
        ("like_neighbours", {"frames": 0}, "no frames"),
        ("wavelength", {"frames": 4}, "too few frames"),
        ("wave_speed", {"time": 1000, "frame_interval": 50}, "too far apart"),
        ("autocorrelation", {"frames": 3}, "too few frames"),
        ("cross_correlation", FISHER, "one species"),
        ("density_variance", {"samples": 8}, "raise `samples`"),
        ("density_variance", {"model": "drde"}, "infinite population"),
        ("oscillation_frequency", {"time": 1000, "samples": 70}, "too far apart"),
        ("spiral_count", TWO, "do not form a cycle"),
        ("frequency", {"densities": {"A": 0.3, "B": 0.3}}, "absent from the start"),
        ("filament_count", {"dim": 3, "groups": {"AB": ["A", "B"]}}, "do not form a cycle"),
        ("spiral_limit", {"model": "drde", "boundary": "closed"}, "periodic"),
        ("interface_speed", TWO, "no border"),
        ("interface_width", {"start": "stripes"}, "no border"),
        ("front_speed", {"model": "drde"}, "start from `local`"),
        ("front_speed", FISHER | {"start": "local"}, "`disc` or `single`"),
        ("cluster_size", {"capacity": 4}, "a patch"),
        ("vortex_density", {"neighbours": "triangular"}, "square lattice"),
        ("extinction_time", TWO | {"watch": ["A"]}, "none can die out"),
    ],
)
def test_the_warning_has_the_words_of_the_note(name, keys, words):
    run, (warning,) = foreseen(lambda: rpscore.simulate(**SMALL | keys, measure=name))
    found = rpscore.measure(run, name)
    assert found[name].isnull().all() and words in warning
    assert warning == f"{name} will be NaN: {part_of_note(found['note'].item(), name)}"


def test_the_warning_counts_the_points_and_names_measurements_together():
    keys = SMALL | {"model": ["lattice", "spde"], "measure": ["survivor_count", "extinction_time"]}
    assert foreseen(lambda: plan_of(**keys))[1] == [
        "sweep 's': survivor_count, extinction_time will be NaN for 1 of 2 points:"
        " makes no sense for spde"
    ]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"epsilon": 0}, "two or more values of D above 0"),
        ({"epsilon": 1}, "two or more values of D above 0"),
        ({"D": 1e-2}, "two or more values of D above 0"),
        ({"epsilon": [1, 3]}, "must share"),
        ({"D": [1e-2, 2e-2], "sigma": "L / 4"}, "all other parameters in common"),
    ],
)
def test_the_critical_mobility_names_the_true_cause(tmp_path, keys, words):
    keys = {"L": [4, 6, 8], "time": 2, "replicas": 4, "measure": "critical_mobility"} | keys
    plan, (warning,) = foreseen(lambda: plan_of(tmp_path, **keys))
    tabulate(plan)
    table = rpscore.open_results(tmp_path).tables["s_critical_mobility"]
    assert np.isnan(table["critical_mobility"]).all() and words in warning
    assert warning.endswith(f"NaN: {part_of_note(table['note'][0], 'critical_mobility')}")


def test_a_species_that_arises_by_mutation_can_join_a_cycle():
    keys = {"game": "may_leonard_extended", "rates": {"mutation": 0.01}, "densities": {"A": 1}}
    assert not foreseen(lambda: plan_of(**SMALL, **keys, measure="spiral_count"))[1]


def test_no_bundled_config_is_warned_of():
    configs = sorted((ROOT / "config").rglob("*.yaml"))
    assert len(configs) > 20
    for config in configs:
        assert not foreseen(lambda config=config: Plan.of_file(str(config)))[1], config


@given(st.integers(1, 9).flatmap(lambda size: arrays(bool, (size, size))))
def test_a_cycle_is_three_or_more_species_that_are_strongly_connected(beats):
    components = nx.strongly_connected_components(nx.DiGraph(beats))
    assert _has_cycle(beats) == (max(map(len, components)) >= 3)
