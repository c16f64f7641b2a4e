"""When a run under the accelerated rule stops."""

import importlib

import pytest

from analysis import validate
from simulation import simulate
from tests.conftest import CASES


@pytest.mark.large
def test_a_long_run_does_not_stop_on_a_plateau(monkeypatch):
    """From cycle 300 to 500 the flows of this corridor rest 0.7% of demand from the equilibrium."""
    monkeypatch.syspath_prepend(CASES.parents[1] / "benchmarks")
    scenario = importlib.import_module("random_corridors").rich_corridor(3)
    assert validate(simulate(scenario, agents=6)).converged
    # A tolerance that the user gives is taken as it is.
    assert simulate(scenario, agents=6, tolerance=2e-3).cycles < 500
