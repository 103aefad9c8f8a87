import codecs
import json
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rpscore import ConfigError
from rpscore._files import bundled
from rpscore.config.reading import read_config
from rpscore.sweep.calibration import Calibration
from rpscore.sweep.plan import Plan
from tests.planning import plan_of

CLEAN = """\
seed: 7
sweeps:
  été:
    L: 100
    epsilon: [0.5, 2]
    mu: 0.000003
    sigma: 1
    time: 1000000
    measure: [extinction_probability]
"""
GREEK = CLEAN.replace("epsilon", "ε").replace("mu:", "μ:").replace("sigma", "σ")
AS_JSON = {
    "L": 100,
    "epsilon": [0.5, 2],
    "mu": 3e-6,
    "time": 1e6,
    "measure": "extinction_probability",
}


@pytest.fixture
def planned(tmp_path):
    def plan(content):
        (tmp_path / "my config.yaml").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*Windows code page|.*spde with")
            return Plan(read_config(tmp_path / "my config.yaml"))

    return plan


@pytest.mark.parametrize(
    "variant",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        *(
            CLEAN.encode(encoding)
            for encoding in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        CLEAN.replace("mu:", "µ:").encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        f"Here it is:\n```yaml\n{CLEAN}```\nThanks\n",
        CLEAN.encode() + b"# stray \xff\x00\x1b\n",
        CLEAN.replace("été", "e\u0301te\u0301"),
        CLEAN.replace("  ", "\xa0\xa0"),
        json.dumps({"seed": 7, "sweeps": {"été": AS_JSON}}, indent="\t"),
        GREEK,
        *(
            CLEAN.replace("0.000003", number)
            for number in ("3e-6", "3E-6", "'3e-6'", '" 3.0e-06 "', "3e−6")
        ),
        *(CLEAN.replace("1000000", number) for number in ("1.0e6", "1_000_000", "100N", "100 * N")),
        *(CLEAN.replace("L: 100", size) for size in ("L: 100.0", "l: 1e2", "L: 0100")),
        *(
            CLEAN.replace("[0.5, 2]", values)
            for values in ("[2, 0.5, 2.0]", "[0.5,2]", "{from: 0.5, to: 2, points: 2}")
        ),
        CLEAN.replace("epsilon: [0.5, 2]", "D: [2.5e-5, 1e-4]"),
        CLEAN.replace("sweeps", "Sweeps")
        .replace("sigma", "SIGMA")
        .replace("extinction_p", "Extinction P"),
        CLEAN.replace("    L: 100", "    <<: {L: 100, sigma: 5}"),
    ],
)
def test_a_config_as_people_save_and_type_it_gives_the_same_runs(planned, variant):
    plan = planned(variant)
    assert list(plan.sweeps) == ["été"]
    assert list(plan.runs) == list(planned(CLEAN).runs)


def test_greek_keys_in_the_greek_code_page(planned):
    assert list(planned(GREEK.replace("été", "s").encode("cp1253")).runs) == list(
        planned(CLEAN).runs
    )


def test_an_east_asian_encoding_is_read_in_comments_and_named_elsewhere(planned):
    plain = CLEAN.replace("été", "s")
    assert list(planned(f"# 石头剪刀布\n{plain}".encode("gbk")).runs) == list(planned(CLEAN).runs)
    for text in (plain.replace("epsilon", "ε"), CLEAN.replace("été", "剪刀")):
        with pytest.raises(ConfigError, match="is not UTF-8 text, but of an encoding such as GBK"):
            planned(text.encode("gbk"))


BOMB = "a0: &a0 [x, x, x, x, x]\n" + "".join(
    f"a{k + 1}: &a{k + 1} [{', '.join([f'*a{k}'] * 9)}]\n" for k in range(12)
)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "sigma: 1",
            "replicates: 1",
            "sweeps.été: unknown key 'replicates'. Did you mean 'replicas'",
        ),
        *(
            ("[0.5, 2]", text, "decimal comma")
            for text in ("[0,5]", "[0,5, 2]", "[1,5e-3]", "0,5", "{from: 0,5, to: 2}")
        ),
        ("sigma: 1", "L: 50", "line 7: duplicate key 'L'"),
        ("sigma: 1", "μ: 2", "duplicate key 'mu'"),
        ("    sigma", "\tsigma", "line 7: it has a tab"),
        ("[0.5, 2]", "[]", "epsilon: the list is empty"),
        ("sigma: 1", "sigma: -1", "sigma: must not be negative"),
        ("sigma: 1", "sigma: .nan", "sigma: must be a finite number, not NaN"),
        ("sigma: 1", "sigma:", "sigma: expected a number, found nothing"),
        ("sigma: 1", "sigma: yes", "sigma: expected a number"),
        ("sigma: 1", "d: 2", "ambiguous"),
        ("sigma: 1", "M: 1e-4", "D = M / 4.*D = M"),
        ("sigma: 1", "model: ode", "`rate_equations`"),
        ("sigma: 1", "K: 3", "Choose from"),
        ("extinction_probability", "density", "`species_density`"),
        ("extinction_probability", "extinction", "'extinction_probability' or 'extinction_time'"),
        ("L: 100", "L: 3000000", "L: 3,000,000 gives"),
        ("sigma: 1", "sigma: \x001", "line 7 has a stray byte"),
        ("sigma: 1", "D: 1e-3", "disagree"),
        ("sigma: 1", "model: latice", "Did you mean 'lattice'"),
        ("sigma: 1", "model: drde\n    dim: 1", "extinction_probability makes no sense for drde"),
        ("sigma: 1", "frames: 5\n    frame_interval: 5e5", "do not fit"),
        ("sigma: 1", "start: absent.npy", "cannot read absent.npy"),
        ("L: 100", "L: 100.5", "L: must be a whole number"),
        ("L: 100", "L: 1", "L: must be at least 2"),
        ("    L: 100\n", "", "needs two of D, epsilon and L"),
        ("    time: 1000000\n", "", "time: this key is required"),
        ("extinction_probability", "critical_mobility", "two or more values of L"),
        *(
            ("été", name, "cannot name a sweep")
            for name in ("../up", "/etc/x", "..", "a\\b", '"{x}"', "scorecard", "<b>")
        ),
        (CLEAN, "", "a config is a set of keys"),
        (CLEAN, "sweeps: {}", "expected 1 to 500 sweeps"),
        (CLEAN, "a: " + "[" * 5000, "nested more than 20 deep"),
        (CLEAN, "[" * 200_000, "nested more than 20 deep"),
        (CLEAN, BOMB, "what its aliases expand to"),
        (CLEAN, "a: &a [*a]", "refers to itself"),
        (CLEAN, "#" * 2**21, "1 MiB at most"),
        (
            "sigma: 1",
            "sigma: {from: 1, to: 2, points: 90000}",
            "180,000 grid points, and the limit is 100,000",
        ),
        ("sigma: 1", "model: spde\n    grid: 200000\n    frames: 1", "GB of memory"),
    ],
    ids=lambda value: value[:24],
)
def test_a_mistake_is_named_with_its_cause(planned, old, new, message):
    text = CLEAN.replace(old, new)
    with pytest.raises(ConfigError, match=message):
        planned(text.replace("extinction_probability", "spiral_count") if "spde" in new else text)


def test_any_two_of_d_epsilon_and_l_fix_the_third():
    def row(**keys):
        return [
            plan_of(time=1, **keys).sweeps["s"].rows[0].parameters[name]
            for name in ("L", "D", "epsilon")
        ]

    assert (
        row(L=1000, D=3e-6)
        == row(L=1000, epsilon=6)
        == row(D=3e-6, epsilon=6)
        == row(L=1000, D=3e-6, epsilon=6)
        == [1000, 3e-6, 6]
    )
    assert row(D=5e-5, epsilon=5) == [224, 5e-5, 5.0176]
    assert row(L=10, epsilon=3, dim=3) == [10, 0.01, 3]


@pytest.mark.parametrize(
    "path", sorted(bundled("config").rglob("*.yaml")), ids=lambda path: path.name
)
def test_the_bundled_configs_plan_within_two_gigabytes_a_job(path):
    jobs = Plan(read_config(path)).jobs.values()
    costs = [cost(Calibration()) for job in jobs for cost in (job.simulating, job.measuring)]
    assert 0 < max(cost.memory for cost in costs) < 2e9


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 40) | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["from", "to", "points", "A", "species"]), inner)
    ),
    max_leaves=5,
)


@given(
    st.sampled_from(["lattice", "spde", "sde"]),
    st.dictionaries(
        st.sampled_from(list(plan_of(L=9, D=0, time=1).keys.sweeps["s"].__dict__)),
        ANYTHING,
        max_size=2,
    ),
)
@pytest.mark.filterwarnings("ignore:sweep")
def test_any_value_is_planned_or_refused_as_a_config_error(model, keys):
    try:
        assert plan_of(**{"model": model, "L": 10, "D": 1e-3, "time": 5} | keys).runs
    except ConfigError as error:
        assert str(error).startswith("sweeps.s")
