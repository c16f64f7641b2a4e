"""The product agrees with the examples that the manual works by hand on `tiny`."""

from dataclasses import replace

import pytest

import analysis
import scenarios
import simulation


def solved(**policy):
    tiny = scenarios.load("tiny")
    return analysis.solve(replace(tiny, policy=replace(tiny.policy, **policy)))


def test_the_objective_is_the_integrals_plus_the_cash():
    assert solved().objective == pytest.approx(25_500 + 1_600)


def test_the_gap_when_everyone_keeps_to_the_general_lane():
    run = simulation.simulate(scenarios.load("tiny"), rule="best-response", max_cycles=1)
    assert run.flows.flow[:, 1] == pytest.approx([1000, 1000])
    assert simulation.certify(run).relative_gap == pytest.approx(11_600 / 33_600)


def test_the_two_effects():
    effects = analysis.effects(solved())
    assert effects.social_gain.tolist() == pytest.approx([-520, -320, -840])
    assert effects.eligible_gain.tolist() == pytest.approx([-120, 80, -40])


@pytest.mark.parametrize(("budget", "toll"), [(2, 7), (15, 10)])
def test_credit_raises_the_toll_that_holds_a_target(budget, toll):
    exact = solved(target_flow=150, min_toll=1, max_toll=12, budget=budget)
    assert exact.flows.toll[:, 0] == pytest.approx([toll, toll])


def test_a_tradable_credit_sells_for_three_dollars():
    flows = solved(tradable=True).flows
    assert flows.toll[:, 0] == pytest.approx([6, 12])
    assert flows.flow[:, 0] == pytest.approx([200, 0], abs=1e-6)
