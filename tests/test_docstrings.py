"""The examples in the source's docstrings run, and the check of their parameters can fail."""

import doctest
import importlib
import re
from dataclasses import dataclass

import pytest

from tests.test_layout import ROOT, SOURCES


def prompts_in(path):
    return len(re.findall(r"(?m)^\s*>>> [^#]", (ROOT / path).read_text(encoding="utf-8")))


def module_name(path):
    return ".".join(path.with_suffix("").parts).removesuffix(".__init__")


# Only files with examples are imported, since importing the dashboard's page would build it.
@pytest.mark.parametrize("path", sorted(filter(prompts_in, SOURCES)), ids=module_name)
def test_the_examples_run(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = importlib.import_module(module_name(path))
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    result = doctest.testmod(module, verbose=False, report=False, optionflags=flags)
    assert not result.failed
    assert result.attempted == prompts_in(path)  # None stands where doctest does not look.


@pytest.fixture
def check():
    pytest.importorskip("numpydoc", reason="needs the test extra")
    return importlib.import_module("tests.docstrings")


def documenting(*names):
    return "\n".join(["Do it.", "", "Parameters", "-" * 10, *(f"{n} : int" for n in names)])


@pytest.mark.parametrize(
    ("text", "faults"),
    [
        (documenting("toll", "*rest", "budget"), []),
        (documenting("toll, budget", "*rest"), []),
        (documenting("toll", "*rest"), ["does not name budget"]),
        (documenting("toll, budget, rest, fare"), ["names fare, which it does not take"]),
        ("Take a `toll`, the `rest` and a `budget`.", ["does not name toll, rest, budget"]),
        (None, ["has no docstring"]),
    ],
)
def test_the_check_of_a_function(check, text, faults):
    def function(toll, *rest, budget=0):
        pass

    function.__doc__ = text
    assert check.faults_of(function) == faults


def test_the_fields_of_a_dataclass_are_its_parameters(check):
    @dataclass
    class Scheme:
        toll: float
        budget: float = 0

    assert check.faults_of(Scheme) == ["has no docstring"]
    Scheme.__doc__ = documenting("toll")
    assert check.faults_of(Scheme) == ["does not name budget"]


def test_the_check_covers_our_methods_and_not_mesas(check):
    names = {name.rpartition(".")[2] for name in check.public_things()}
    assert {"solve", "CreditModel", "set_policy", "by_link", "daily_flows", "revenue"} <= names
    assert "remove_all_agents" not in names


def test_a_fault_fails_the_command(check, monkeypatch, capsys):
    monkeypatch.setattr("simulation.Certificate.holds.__doc__", "Say whether it holds.")
    assert check.main() == 1
    assert "Certificate.holds does not name gap" in capsys.readouterr().out
