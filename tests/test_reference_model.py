"""The framework does what the plain model in examples/reference_model.py does."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from analysis import metrics, solve
from simulation import simulate

EXAMPLE = Path(__file__).parent.parent / "examples" / "reference_model.py"


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(str(EXAMPLE))


@pytest.fixture(scope="module")
def reference(example):
    """The example's model at its end, once its own check has passed."""
    return example["main"]()


@pytest.fixture(scope="module")
def run(example, reference):
    """The same travelers in the framework, for as many cycles. No gap is small enough to stop."""
    cycles = len(reference.weeks)
    return simulate(example["as_scenario"](), rule="fictitious", max_cycles=cycles, tolerance=0)


def test_the_framework_drives_the_same_flows_in_every_cycle(reference, run):
    np.testing.assert_allclose(run.driven_history, reference.weeks, rtol=0, atol=1e-9)
    np.testing.assert_allclose(run.flows.flow, reference.belief, rtol=0, atol=1e-9)


def test_each_traveler_ends_with_the_same_plan(reference, run):
    for ours, theirs in zip(run.model.agents, reference.agents, strict=True):
        assert ours.eligible == (type(theirs).__name__ == "Eligible")
        assert ours.plan == pytest.approx(theirs.express, abs=1e-9)


def test_both_approach_the_exact_equilibrium(reference, run):
    exact = solve(run.scenario)
    figures = metrics(exact)
    assert 0.05 < figures.eligible_express_share < 0.95  # so that both classes have a real choice
    assert 0.05 < figures.ineligible_express_share < 0.95

    counts = np.arange(1, len(reference.weeks) + 1)[:, None, None]
    for means in (np.cumsum(reference.weeks, axis=0) / counts, run.flow_history):
        error = np.abs(means - exact.flows.flow).max(axis=(1, 2))
        assert error[-100:].max() < error[20:50].max() / 5
        assert error[-1] < 0.0025 * run.scenario.total_demand
