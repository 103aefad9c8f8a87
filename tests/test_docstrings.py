"""Every public function has a full numpydoc docstring, whose examples run as written."""

import doctest
import inspect
import pydoc
import re
import sys

import pytest

import rpscore
from rpscore.config.schema import SweepKeys
from rpscore.models import MODELS
from tests.running import call


def public_functions():
    """Find the functions of `rpscore.__all__`, and the public methods of the classes they return.

    Only rpscore's classes count. The result maps names such as "Results.runs" to the functions.
    """
    exported = [getattr(rpscore, name) for name in rpscore.__all__]
    functions = list(filter(inspect.isfunction, exported))
    returned = [inspect.signature(f, eval_str=True).return_annotation for f in functions]
    methods = [
        method
        for returned_class in returned
        if returned_class.__module__.startswith("rpscore.")
        for name, method in inspect.getmembers(returned_class, inspect.isfunction)
        if not name.startswith("_")
    ]
    return {function.__qualname__: function for function in functions + methods}


FUNCTIONS = public_functions()


def sections_of(function):
    """Split a numpydoc docstring into the text of each section, by heading."""
    _, *parts = re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(function) or "")
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described_names(section):
    """List the entries of a section of parameters that have an indented description below them."""
    return re.findall(r"(?m)^\**(\w+)(?: : .+)?\n    \S", section)


def test_the_search_finds_functions_methods_and_static_methods():
    assert {"simulate", "animate", "Results.runs", "Theory.lyapunov"} <= set(FUNCTIONS)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_describes_each_argument_and_its_result_and_has_examples(name):
    sections = sections_of(FUNCTIONS[name])
    arguments = [arg for arg in inspect.signature(FUNCTIONS[name]).parameters if arg != "self"]
    assert described_names(sections.get("Parameters", "")) == arguments
    assert sections.get("Returns", "").strip()
    assert ">>> " in sections.get("Examples", "")


@pytest.mark.parametrize("name", [*FUNCTIONS, "Simulation"])
def test_the_examples_of_a_public_function_print_what_they_say(name, tmp_path, monkeypatch):
    """Figures are drawn with the Agg backend, which conftest.py selects for all tests."""
    monkeypatch.chdir(tmp_path)
    docstring = inspect.getdoc(FUNCTIONS.get(name) or getattr(rpscore, name)) or ""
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


def test_the_help_of_simulate_names_every_model():
    assert re.findall(r'- "(\w+)":', sections_of(rpscore.simulate)["Parameters"]) == list(MODELS)


def test_simulate_can_be_imported_when_python_strips_docstrings(tmp_path):
    call([sys.executable, "-OO", "-c", "from rpscore import simulate"], tmp_path)
