"""What the methods say of a plan, against the config and against other parts of rpscore."""

import re
from dataclasses import dataclass

import numpy as np
import pytest

from rpscore._wording import BySpecies
from rpscore.measurements import intervals
from rpscore.measurements.declaration import MEASUREMENTS
from rpscore.methods.draft import draft_of
from rpscore.methods.measuring import estimator
from rpscore.methods.values import all_values
from rpscore.models.point import MODELS, ModelPoint
from rpscore.spaces.space import NO_SPACE
from rpscore.starts.start import START_KINDS, Start
from rpscore.sweep.plan import Plan
from tests.methods.reading import numbers_after, planned, text_of

LATTICE = {"L": 16, "epsilon": 1, "time": 5}
JARGON = re.compile(
    r"`|\b(lanes?|layouts?|streams?|sweeps?|batch|keys?|columns?|tables?|frames?)\b"
)
RING = {"nodes": 5, "edges": [[node, (node + 1) % 5] for node in range(5)]}


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([40, 20, 40], "20 or 40"),
        ([1.64877], "1.64877"),
        ([1 / 3, 3e-5], "3×10⁻⁵ or 1/3"),
        ([0.5, 0.500000000001], "0.5"),
        ([np.pi, np.pi + 1e-6], "3.141593 or 3.141594"),
        (np.linspace(0, 1, 11).tolist(), "0 to 1 (11 evenly spaced values)"),
        (np.geomspace(1, 64, 7).tolist(), "1 to 64 (7 logarithmically spaced values)"),
        ([k * k for k in range(9)], "0 to 64 (9 values)"),
        ([BySpecies(tuple("ABC"), (0.1, 0, 0.3))], "0.1 for A and 0.3 for C"),
    ],
)
def test_values_are_listed_or_given_as_a_range(values, words):
    assert all_values(values) == words


def test_swept_and_derived_values_are_those_of_the_config():
    text = text_of(L=[10, 20], D=[1e-4, 3e-3], mu=[0.5, 2], time="2N", replicas=3, dim=3)
    assert numbers_after("(L = ", text) == [10, 20]
    assert numbers_after("D = ε/(3L²) = ", text) == [1e-4, 3e-3]
    exchanges = sorted(3 * D * L**2 for L in (10, 20) for D in (1e-4, 3e-3))
    assert numbers_after("rate ε = ", text) == pytest.approx(exchanges)
    assert numbers_after("μ = ", text) == [0.5, 2]
    assert numbers_after("t = 2N = ", text) == [2 * 10**3, 2 * 20**3]
    densities = numbers_after("fixed point, with uniform densities of ", text)
    assert densities == pytest.approx([mu / (1 + 3 * mu) for mu in (0.5, 2)], rel=1e-3)
    assert "cubic lattice" in text and "All 8 combinations" in text and "3 replicas" in text


@pytest.mark.parametrize(
    ("model", "scheme"),
    {
        "lattice": "random sequential",
        "spde": "demographic noise",
        "drde": "deterministic reaction–diffusion",
        "cgle": "Ginzburg–Landau",
        "well_mixed": "Gillespie",
        "sde": "Gaussian noise",
        "rate_equations": "Runge–Kutta",
    }.items(),
)
def test_each_model_gives_its_own_scheme(model, scheme):
    text = text_of(model=model, L=64, D=1e-3, time=5)
    assert scheme in text and not JARGON.search(text)
    assert ("random sequential" in text) == (model == "lattice")
    assert ("Heun" in text) == (model in ("spde", "drde", "cgle", "sde"))
    assert ("diffusion constant" in text) == (model in ("lattice", "spde", "drde", "cgle"))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"neighbours": "honeycomb"}, "honeycomb lattice of N = L × L sites"),
        ({"neighbours": "honeycomb"}, "3 neighbours per site"),
        ({"neighbours": "moore"}, "8 neighbours per site"),
        ({"neighbours": "moore"}, "D = 1.5 × ε/(2L²)"),
        ({"neighbours": {"radius": 2}}, "12 neighbours"),
        ({"boundary": "closed", "dim": 1}, "chain of N = L sites (L = 16), with closed"),
        ({"L": None, "shape": [4, 8]}, "N = 4 × 8 sites (L = 8)"),
        ({"L": None, "graph": RING}, "graph of N = 5 nodes and 5 edges"),
        ({"capacity": 3, "removed": 0.25}, "N = 576 places"),
        ({"rewired": 0.1, "replicas": 3}, "Each replica had its own realisation of the quenched"),
        ({"long_range": [0, 0.1]}, "At 1 of the 2 parameter points, a partner was any other site"),
        ({"maps": {"sigma": {"uniform": [1, 2]}}}, "uniformly between 1 and 2"),
        (
            {"schedules": {"mu": {"values": [1, 3], "every": 2}}},
            "μ cycled through the values 1 and 3, switching at intervals of 2",
        ),
        (
            {"epsilon": None, "schedules": {"epsilon": {"values": [3, 2], "at": [1]}}},
            "ε = 2 at its lowest",
        ),
        ({"start": "stripes"}, "parallel stripes"),
        ({"start": {"kind": "disc", "of": "B", "radius": 0.1}}, "disc of B with radius 0.1"),
        ({"start": {"kind": "single", "at": [2, 3]}}, "single grid point, namely (2, 3)"),
        ({"start": "cosine", "amplitude": 0.05}, "cos(2πxy) of amplitude 0.05 for A"),
        ({"measure": "mean_density"}, "first half of each run was discarded"),
        ({"measure": "mean_density", "transient": 2}, "Times before t = 2 were discarded"),
        ({"measure": "extinction_time", "watch": ["B"]}, "Only the loss of B counted"),
        ({"measure": "spiral_density"}, "The wavelength λ is"),
        ({"time": [2, 5]}, "came from the same trajectories"),
    ],
)
def test_a_feature_is_described_only_where_it_was_used(keys, words):
    given = {key: value for key, value in (LATTICE | keys).items() if value is not None}
    assert words in text_of(**given)
    assert words not in text_of(**LATTICE)


@pytest.mark.parametrize(
    "game",
    [
        "may_leonard",
        "lizard_spock",
        {"species": list("ABC"), "cyclic": ["A + B -> A + 0 at 2"], "reactions": ["A -> 0 at 3"]},
        {"species": list("AB"), "reactions": ["A + any -> any + A at 0.5", "2B -> B + 0 at 1"]},
        {"matrix": [[0, 2, 0], [0, 0, 0.5], [1, 0, 0]], "outcome": "removal"},
    ],
)
def test_the_reactions_can_be_rebuilt_from_the_text(game):
    (row,), text = planned(**LATTICE, game=game)
    names = ["∅", *row.point.game.species]
    listing = text.partition(" with the reactions ")[2].partition(". ")[0]
    cyclic, _, others = listing.rpartition("with all cyclic permutations")
    side, rebuilt = r"[\w∅]+(?: \+ [\w∅]+)*", {}
    for part, steps in ((cyclic, len(names) - 1), (others, 1)):
        for schemes, rate in re.findall(r"(.+?) at rate ((?:[\w.]+)(?: \* [\w.]+)?)", part):
            value = np.prod([float(factor) for factor in re.sub("[μσ]", "1", rate).split("*")])
            for scheme in re.findall(f"({side}) → ({side})", schemes):
                sides = [np.array([names.index(n) for n in half.split(" + ")]) for half in scheme]
                for step in range(steps):
                    turned = [np.where(s, (s - 1 + step) % (len(names) - 1) + 1, 0) for s in sides]
                    rebuilt[tuple(map(tuple, turned))] = value
    assert rebuilt == {reaction[:2]: reaction.rate for reaction in row.point.game.reactions}


def test_very_many_reactions_are_summarised():
    matrix = (np.arange(100).reshape(10, 10) * (1 - np.eye(10))).tolist()
    text = text_of(model="well_mixed", L=4, time=1, game={"matrix": matrix})
    assert "90 reactions" in text and "rates of 1 to 98 (90 values)" in text and len(text) < 1000


@pytest.mark.parametrize(
    ("update", "words"),
    [({"fermi": 0.1}, "Fermi"), ("proportional", "max(P′ − P, 0)"), ({"logit": 0.1}, "exp(P/K)")],
)
def test_payoffs_are_summed_only_on_the_lattice(update, words):
    game = {"species": ["C", "D"], "payoffs": [[1, 0], [1.5, 0]], "update": update}
    text = text_of(**LATTICE, game=game)
    assert words in text and "(1, 0), (1.5, 0)" in text and "was the sum" in text
    assert "was the mean" in text_of(**LATTICE, game=game | {"average": True})
    assert "mean against the densities" in text_of(model="well_mixed", L=4, time=1, game=game)


def test_a_statement_says_for_which_points_it_holds():
    rows, text = planned(L=[16, 512], epsilon=1, time=50)
    assert [row.start["layout"] == "tiles" for row in rows] == [False, True]
    assert "For L = 512, each lattice was divided into" in text and "an approximation" in text
    assert "approximation" not in text_of(L=[16, 512], epsilon=1, time=50, layout="points")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"measure": "vacancy_density"}, "Student's t intervals of the mean"),
        ({"measure": "survival_curve"}, "Wilson"),
        ({"measure": "median_extinction_time"}, "order statistics"),
        ({"measure": "susceptibility", "order": "A - B"}, "error propagation"),
        ({"measure": "vacancy_density", "replicas": 1}, "no confidence intervals"),
        ({"measure": "vacancy_density", "streams": 1}, "no confidence intervals"),
        ({"measure": "vacancy_density", "model": "drde"}, "no confidence intervals"),
    ],
)
def test_the_kind_of_interval(keys, words):
    text = text_of(**LATTICE | {"replicas": 16} | keys)
    assert words in text and ("95%" in text) != ("no confidence" in words)


def test_every_measurement_has_an_estimator_and_an_interval_in_plain_words():
    for measurement in MEASUREMENTS.values():
        assert not JARGON.search(estimator(measurement)), measurement.name
        assert measurement.interval or measurement.statistic in intervals.IN_WORDS, measurement.name


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"level": 0.25, "between": [1, 3]}, "in μ (from 1 up to 3)"),
        ({"level": 0.25}, "the value passes 0.25"),
        ({"by": "peak"}, "is largest"),
        ({"by": "collapse"}, "spline"),
        ({"by": "merging"}, "bootstrap"),
        ({"by": "crossing", "where": "L > 8"}, "(for L > 8)"),
    ],
)
def test_an_analysis_gives_its_method(keys, words):
    analysis = {"threshold": "vacancy_density", "in": "mu"} | keys
    sweep = LATTICE | {"L": [8, 12, 16], "mu": [1, 2, 3], "replicas": 4}
    text = text_of(**sweep, measure="vacancy_density", top={"analyses": {"a": analysis}})
    assert words in text and ("jackknife" in text) != (words == "bootstrap")


def test_a_later_sweep_refers_only_to_what_is_the_same():
    sweeps = {"one": LATTICE, "two": LATTICE | {"game": "lotka_volterra"}, "three": LATTICE}
    _, two, three = (draft.text for draft in draft_of(Plan({"sweeps": sweeps})).sweeps)
    assert "k_A" in two and "the lattice model as for “one”" in two
    assert "The game was the same as for “one”" in three and "(L = 16)" in three


def test_a_model_and_a_start_that_say_nothing_are_given_by_name(monkeypatch):
    monkeypatch.setitem(START_KINDS, "plain", None)  # so that the class is forgotten afterwards

    @dataclass(frozen=True, eq=False)
    class Plain(Start):
        kind = "plain"

    densities = BySpecies(("A",), (0.5,))
    assert "“plain”" in Plain().statement(NO_SPACE, densities).template
    model = MODELS["sde"]
    for method in ("rule_statements", "setup_statements"):
        monkeypatch.setattr(model, method, getattr(ModelPoint, method))
    text = text_of(model="sde", L=100, time=1, dt=0.01)
    assert "simulated with the model “sde”" in text and "Its setting dt was 0.01" in text
