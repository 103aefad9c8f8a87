"""Every public function has a full numpydoc docstring, whose examples run as written."""

import doctest
import inspect
import pydoc
import re
import sys

import pytest

import rpscore
from rpscore.analyses.declaration import ANALYSIS_KEYS
from rpscore.config.schema import SweepKeys
from rpscore.models import MODELS
from tests.running import call


def public_functions():
    """Find the functions of `rpscore.__all__`, and the public methods of its classes.

    The properties of `Simulation` count too. The result maps names such as "Results.runs" to the
    functions.
    """
    exported = [getattr(rpscore, name) for name in rpscore.__all__]
    methods = [
        method
        for public_class in filter(inspect.isclass, exported)
        for name, method in inspect.getmembers(public_class, inspect.isfunction)
        if not name.startswith("_")
    ]
    getters = [
        member.fget for member in vars(rpscore.Simulation).values() if isinstance(member, property)
    ]
    functions = [*filter(inspect.isfunction, exported), *methods, *getters]
    return {function.__qualname__: function for function in functions}


FUNCTIONS = public_functions() | {"Simulation": rpscore.Simulation}


def sections_of(function):
    """Split a numpydoc docstring into the text of each section, by heading."""
    _, *parts = re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(function) or "")
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described_names(section):
    """List the entries of a section of parameters that have an indented description below them."""
    return re.findall(r"(?m)^\**(\w+)(?: : .+)?\n    \S", section)


def test_the_search_finds_functions_methods_static_methods_and_properties():
    assert {"simulate", "Results.runs", "Theory.lyapunov", "Simulation.state"} <= set(FUNCTIONS)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_describes_each_argument_and_its_result_and_has_examples(name):
    sections = sections_of(FUNCTIONS[name])
    signature = inspect.signature(FUNCTIONS[name])
    arguments = [argument for argument in signature.parameters if argument != "self"]
    assert described_names(sections.get("Parameters", "")) == arguments
    assert bool(sections.get("Returns", "").strip()) == (signature.return_annotation is not None)
    assert ">>> " in sections.get("Examples", "")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_examples_of_a_public_function_print_what_they_say(name, tmp_path, monkeypatch):
    """Figures are drawn with the Agg backend, which conftest.py selects for all tests."""
    monkeypatch.chdir(tmp_path)
    docstring = inspect.getdoc(FUNCTIONS[name]) or ""
    examples = doctest.DocTestParser().get_doctest(docstring, {}, name, None, 0)
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(examples, out=report.append)
    assert outcome.attempted, "the docstring has no example"
    assert not outcome.failed, "".join(report)


def test_the_help_of_simulate_gives_every_key_of_a_sweep_with_its_description_and_default():
    sections = sections_of(rpscore.simulate)
    keys = {name: field for name, field in SweepKeys.model_fields.items() if name != "model"}
    assert described_names(sections["Other Parameters"]) == list(keys)
    shown = " ".join(pydoc.render_doc(rpscore.simulate, renderer=pydoc.plaintext).split())
    for name, field in keys.items():
        default = "" if field.default is None else f" : default {field.default!r}"
        assert f"{name}{default} {field.description}" in shown


def test_the_help_of_analyse_gives_every_key_of_an_analysis_that_simulates_nothing():
    section = sections_of(rpscore.analyse)["Other Parameters"]
    assert {*described_names(section), "precision", "budget"} == set(ANALYSIS_KEYS)
    assert ANALYSIS_KEYS["law"].description in " ".join(section.split())
    assert "budget" not in section


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_help_shows_no_raw_link_of_the_manual(name):
    assert not re.search(r"\]\(\S+\)|\.md\b", inspect.getdoc(FUNCTIONS[name]))


def test_the_help_of_simulate_names_every_model():
    assert re.findall(r'- "(\w+)":', sections_of(rpscore.simulate)["Parameters"]) == list(MODELS)


def test_simulate_can_be_imported_when_python_strips_docstrings(tmp_path):
    call([sys.executable, "-OO", "-c", "from rpscore import simulate"], tmp_path)
