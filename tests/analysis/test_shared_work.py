"""Sweeps, draws and baselines spare themselves work, and that changes none of their figures."""

from dataclasses import replace

import pytest

import analysis
import scenarios
from analysis import solve
from analysis.measures import Baselines, all_metrics
from analysis.pages.opening import _is_quick, quick_sensitivity
from analysis.schemes import trials
from simulation import Group, Mode, Piecewise, Policy
from tests.random_cases import corridor, random_corridor, with_random_ways


def with_a_train():
    """A trip takes $4 of credit on the train, and the toll in the lane."""
    modes = Mode(name="solo"), Mode(name="two", occupancy=2, extra_minutes=3)
    modes += (Mode(name="train", minutes=14, fare=4),)
    groups = [
        Group(name="low", count=300, vot=6, eligible=True),
        Group(name="high", count=700, vot=50),
    ]
    lane = Piecewise(free_flow=10, slope=0.02)
    base = corridor(lane, lane, groups, modes=modes)
    return replace(base, policy=Policy(toll=1, budget=3, credit_pays=["tolls", "fares"]))


def test_a_sweep_solves_again_only_while_credit_could_run_out(monkeypatch):
    solved = []

    def counted(scenario, **options):
        solved.append((scenario.policy.toll, scenario.policy.budget))
        return solve(scenario, **options)

    monkeypatch.setattr(trials, "solve", counted)
    scenario = with_a_train()
    table = analysis.sweep(scenario, [1, 6], [0, 2, 5, 7, 9])
    assert solved == [(1, 0), (1, 2), (1, 5), (6, 0), (6, 2), (6, 5), (6, 7)]
    for row in table.to_dict("records"):
        alone = solve(scenario.with_policy(toll=row["toll"], budget=row["budget"]))
        figures = all_metrics(alone.flows)
        assert {name: row[name] for name in figures} == pytest.approx(figures, nan_ok=True)
        assert row["equilibria"] == 1 + len(alone.others)


@pytest.mark.parametrize("seed", [12, 93, 134, 274, 387, 498, 511, 543])
def test_the_search_for_other_equilibria_leaves_the_first_as_it_is(seed):
    """These are all the corridors among the first 600 that are known to have several."""
    scenario = with_random_ways(random_corridor(seed), seed)
    exact, first = solve(scenario), solve(scenario, others=False)
    assert exact.others and not first.others
    assert (first.flows.flow == exact.flows.flow).all()


@pytest.mark.parametrize(("toll", "budget"), [(1, 15), (10, 25), (11, 45)])
def test_near_ties_do_not_keep_the_ties_from_being_split(toll, budget):
    """In the first, a path stalls unless it is damped again. In the others, tiny shares matter."""
    exact = solve(scenarios.load("us101-modes").with_policy(toll=toll, budget=budget), others=False)
    assert exact.converged and exact.most_likely


def test_a_baseline_that_starts_from_the_scheme_is_the_same():
    scenario = scenarios.load("city")
    warm = Baselines.of(solve(scenario))["no-credit"].flows
    cold = solve(analysis.baseline(scenario, "no-credit")).flows
    assert all_metrics(warm) == pytest.approx(all_metrics(cold), rel=1e-5, nan_ok=True)


def test_a_page_with_modes_varies_its_inputs():
    drawn = quick_sensitivity({"train": with_a_train()}, 1e-10)
    assert drawn.converged and drawn.table.general_minutes.nunique() > 1
    assert _is_quick(scenarios.load("us101-modes"), 1)
