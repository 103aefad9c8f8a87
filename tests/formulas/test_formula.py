import math
import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rpscore import ConfigError
from rpscore.formulas.formula import parse_formula
from rpscore.formulas.operators import OPERATORS
from rpscore.formulas.rate_formulas import Node, formula_tree, tree_as_text

VALUES = {"p": 0.25, "lambda": 3.0, "λ": 7.0, "mu": 2.0}
EXAMPLES = int(os.environ.get("RPSCORE_TEST_FUZZ", 300))


def value(text):
    return parse_formula(text).value(VALUES.__getitem__)


@pytest.mark.parametrize(
    ("text", "expected"),
    {
        "1 - p - p": 0.5,
        "8 / 4 / 2": 1,
        "-2^2": -4,
        "2^3**2": 512,
        "10^-2 * 1e2": 1,
        "lambda * λ − μ²": 17,
        "1 + 1 < 3": 1,
        "0.1 + 0.2 == 0.3": 1,
        "1 - 0.7 - 0.1 - 0.2": 0,
        "where(p > 1, log(0), max(1, 5, 2))": 5,
        "abs(cos(pi)) + tanh(0) + sqrt(exp(0)) + min(sin(0), 1) + round(1.7)": 4,
        "9^9^9^9": math.inf,
        "1" + "+1" * 249: 250,
    }.items(),
    ids=lambda case: str(case)[:20],
)
def test_values(text, expected):
    assert value(text) == expected


def test_a_comparison_does_not_hide_nan():
    assert math.isnan(value("where(sqrt(-1) > 0, 1, 2)"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2 p", r"\* is missing"),
        ("(1", "ends too soon"),
        ("1 - 0,5", "decimal point"),
        ("p.real", "no meaning"),
        ("__import__('os')", "unknown function"),
        ("sqrt(1, 2)", "takes 1 values"),
        ("0 < p < 1", "write a < b < c as"),
        ("(" * 40 + "1" + ")" * 40, "nested more than 30"),
        ("-" * 400 + "1", "nested more than 30"),
        ("1+" * 300 + "1", "at most 500 characters"),
    ],
    ids=lambda case: case[:20],
)
def test_mistakes(text, cause):
    with pytest.raises(ConfigError, match=cause):
        parse_formula(text)


def combined(inner):
    """Return a Hypothesis strategy for formulas that are built from those of `inner`."""
    signs = st.sampled_from([" + ", " * ", "/", " - "])
    return st.one_of(
        st.tuples(inner, signs, inner).map("".join),
        inner.map("({})".format),
        inner.map("-{}".format),
        inner.map("abs({})**0.5".format),
        st.tuples(inner, inner).map(lambda pair: "max({}, {})".format(*pair)),
    )


@settings(max_examples=EXAMPLES)
@given(
    st.recursive(st.sampled_from(["p", "mu", "3.", ".5", "7e-1", "11.0"]), combined, max_leaves=10)
)
def test_a_formula_has_the_value_that_python_gives_it(text):
    try:
        expected = eval(text, {}, VALUES)
    except ZeroDivisionError:
        return
    if abs(expected) < 1e9:  # else it has divided by a rounding error, which a formula takes for 0
        assert value(text) == pytest.approx(expected, abs=1e-7)


PIECES = [*"+-*/^(),.<>=!_e19 ", "**", "p", "pi", "min", "where", "exp", "²", "٣", "\0", "1e999"]


@settings(max_examples=EXAMPLES)
@given(st.text(max_size=30) | st.lists(st.sampled_from(PIECES), max_size=20).map("".join))
def test_any_text_is_a_formula_or_is_refused(text):
    try:
        formula = parse_formula(text)
    except ConfigError as error:
        assert "not a formula" in str(error)
    else:
        assert isinstance(formula.value(lambda name: 2), float)


def test_and_binds_tighter_than_or_and_looser_than_a_comparison():
    for text, value in {"1 or 1 and 0": 1, "2 > 1 and 2 > 3 or 5 < 2 + 4": 1, "3 and 2": 1}.items():
        assert parse_formula(text).value(float) == value


@given(
    st.recursive(
        st.sampled_from(["a", "b", 2.0, -0.5]).map(lambda leaf: Node("-", ("a", leaf))),
        lambda trees: st.sampled_from(list(OPERATORS.values())).flatmap(
            lambda operator: st.tuples(*[trees] * operator.arguments).map(
                lambda arguments: Node(operator.name, arguments)
            )
        ),
        max_leaves=6,
    )
)
@settings(max_examples=300)
def test_a_tree_that_is_written_as_text_is_read_back_as_it_was(tree):
    assert formula_tree(parse_formula(tree_as_text(tree, ()), math.inf), str, ()) == tree
