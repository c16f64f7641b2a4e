"""The example rules are the dynamics that they are named for, and find the exact equilibrium."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from analysis import solve
from simulation import Group, simulate
from tests.conftest import large

EXAMPLES = Path(__file__).parent.parent / "examples"


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(str(EXAMPLES / "own_rules.py"))


def test_the_script(example, tiny):
    runs = example["main"]()
    assert len(runs) == 3
    for run in runs.values():
        assert run.flows.flow == pytest.approx(solve(tiny).flows.flow, abs=2.5)


# The error of multiplicative weights falls only as its step does, so it takes far longer.
@pytest.mark.parametrize(
    ("name", "cycles"),
    [("Projection", 300), large("Replicator", 300), large("MultiplicativeWeights", 2500)],
)
def test_the_equilibrium_where_credit_must_choose_its_days(example, tiny, name, cycles):
    # Cutting back a plan that overdraws would spread credit over all days, and miss these flows.
    groups = [
        Group(name="holders", count=500, vot=12, eligible=True),
        Group(name="payers", count=500, vot=30, travel_days=[1, 3]),
    ]
    scenario = replace(tiny, days=3, travelers=groups, policy=replace(tiny.policy, toll=[1, 2, 4]))
    run = simulate(scenario, rule=example[name](), agents=2, max_cycles=cycles, tolerance=0)
    exact = solve(scenario).flows
    assert run.flows.flow == pytest.approx(exact.flow, abs=0.005 * 1000)
    assert run.flows.revenue == pytest.approx(exact.revenue, abs=10)


@pytest.mark.parametrize(
    ("name", "share"),
    [
        ("Replicator", 1 / (1 + np.exp(0.2 * 2))),
        ("MultiplicativeWeights", 1 / (1 + np.exp(2))),
        ("Projection", 0.5 - 0.05 * 2 / 2),
    ],
)
def test_the_first_step_by_hand(example, tiny, name, share):
    # On the empty road, the express lane costs a payer 2 minutes more on the first day.
    payers = replace(tiny, travelers=tiny.travelers[1:])
    run = simulate(payers, rule=example[name](), agents=1, max_cycles=1)
    assert run.flows.flow[0, 0] == pytest.approx(800 * share)


@pytest.mark.large
def test_the_notebook(tmp_path):
    nbclient = pytest.importorskip("nbclient", reason="needs the test extra")
    notebook = pytest.importorskip("nbformat").read(EXAMPLES / "new_rule.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=300)
    shown = [
        output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])
    ]
    assert sum("image/png" in data for data in shown) == 2
    assert any("replicator" in data.get("text/html", "") for data in shown)
    for name in ("convergence.pdf", "stability.pdf"):
        assert (tmp_path / name).read_bytes().startswith(b"%PDF")
