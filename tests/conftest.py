import json
import signal
from dataclasses import replace
from pathlib import Path
from unittest.mock import create_autospec

import pandas as pd
import pytest

import scenarios
import simulation
from scenarios.cli import main

CASES = Path(__file__).parent / "cases"


def large(*values):
    """A case of a parametrised test that `make test-large` runs, and `make test` does not."""
    return pytest.param(*values, marks=pytest.mark.large)


def first_few(count, cases):
    """The cases of one parameter, of which all after the first `count` are `large`."""
    return [each if place < count else large(each) for place, each in enumerate(cases)]


def keeping(kept, cases):
    """The cases of one parameter, of which all but those `kept` are `large`."""
    assert all(each in cases for each in kept)
    return [each if each in kept else large(each) for each in cases]


def case(name):
    return scenarios.load(CASES / f"{name}.toml")


def shared(name):
    """A file that may not be redistributed, from the folder beside the checkout."""
    path = Path(__file__).resolve().parents[2] / "shared" / name
    if not path.exists():
        pytest.skip(f"needs ../shared/{name}, which is not part of the project")
    return path


def known_flows(name, scenario):
    """The case's published (day, link) flows."""
    table = pd.read_csv(CASES / f"{name}.flows.csv").pivot(index="day", columns="link")["flow"]
    return table[[link.id for link in scenario.road.links]].to_numpy()


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.fixture
def cli(capsys):
    """Run the command, and return its status, output and errors."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def blank_pictures(monkeypatch):
    """Commands write their pages, but spend no time on pictures that the test never looks at."""
    from matplotlib.figure import Figure

    from analysis import plots

    for name in set(plots.__all__) - {"save_gif"}:
        # The stand-in still refuses arguments that the real function does not take.
        blank = create_autospec(getattr(plots, name), return_value=Figure(figsize=(0.1, 0.1)))
        monkeypatch.setattr(plots, name, blank)


@pytest.fixture(scope="session")
def us101():
    return scenarios.load("us101")


@pytest.fixture(scope="session")
def fictitious_run(us101):
    return simulation.simulate(us101, rule="fictitious")


@pytest.fixture(scope="session")
def whole_trips_run(us101):
    return simulation.simulate(replace(us101, policy=replace(us101.policy, spending="whole")))


@pytest.fixture(scope="session")
def tiny():
    return scenarios.load("tiny")


def as_at_a_terminal():
    """For `preexec_fn`: a suite that runs in the background has Ctrl-C turned off."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def choice(name):
    """A case of tests/choices, and its known flows."""
    folder = CASES.parent / "choices"
    return scenarios.load(folder / f"{name}.toml"), pd.read_csv(folder / f"{name}.flows.csv")


def mode_error(name, flows):
    """The largest error in a mode's total, as a part of all trips."""
    if not flows.scenario.modes:
        return 0
    known = pd.read_csv(CASES.parent / "choices" / f"{name}.modes.csv", index_col="mode").people
    ours = flows.by_mode().groupby("mode").people.sum()
    return known.sub(ours, fill_value=0).abs().max() / known.sum()
