"""The critical gain against paper and pencil, and against runs of agents."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from analysis import plots, solve, stability, stability_map
from analysis.equilibrium.logit import Loading
from analysis.runs import linearised
from simulation import Behavior, Choice, Group, InputError, Mode, Piecewise, Policy, Shock, simulate
from tests.conftest import first_few
from tests.random_cases import corridor, random_corridor

PAYERS = [Group(name="payers", count=1000, vot=60)]


def logit(scenario, scale):
    return replace(scenario, choice=Choice(logit_scale=scale))


def two_links(groups=PAYERS, scale=1, threshold=0, **rest):
    """Slopes of 0.03 and 0.01, so that a quarter on the first link makes both take 17.5 minutes."""
    free_flow = 10 + 0.03 * threshold
    express = Piecewise(free_flow=free_flow, slope=0.03, threshold=threshold)
    return logit(corridor(express, Piecewise(free_flow=10, slope=0.01), groups, **rest), scale)


@pytest.mark.parametrize("scale", [0.2, 1, 20])
def test_cash_payers_on_two_links_by_hand(scale):
    # This toll makes the odds 1 to 3, so p = 1/4 and λ = N p (1 - p) (a + b) / scale.
    found, largest = stability(two_links(scale=scale, toll=scale * np.log(3))), 7.5 / scale
    assert found.eigenvalues == pytest.approx([-largest, 0], abs=1e-6)
    assert found.critical_gain == pytest.approx(2 / (1 + largest), rel=1e-6)
    assert ("every gain" if scale == 20 else f"below {2 / (1 + largest):.3g}") in found.summary


def test_a_budget_that_binds_lets_trips_move_only_between_days():
    # Credit buys a quarter of the trips. An error that is alike on both days then moves nobody.
    holders = [Group(name="holders", count=1000, vot=60, eligible=True)]
    found = stability(two_links(holders, days=2, toll=4, budget=2))
    assert found.eigenvalues == pytest.approx([-7.5, 0, 0, 0], abs=1e-6)


def test_complex_eigenvalues_meet_the_general_condition(monkeypatch):
    # With λ = 1 ± 4i, |1 - gain (2 ± 4i)| = 1 at a gain of 0.2, where the real part gives 1.
    monkeypatch.setattr(linearised, "_jacobian", lambda _: np.array([[-1.0, 4], [-4, -1]]))
    found = stability(two_links())
    assert found.eigenvalues == pytest.approx([-1 - 4j, -1 + 4j])
    assert found.critical_gain == pytest.approx(0.2)


def test_no_gain_settles_where_an_error_feeds_itself(monkeypatch):
    monkeypatch.setattr(linearised, "_jacobian", lambda _: np.diag([1.5, -3]))
    found = stability(two_links())
    assert found.critical_gain == 0 and "No gain settles" in found.summary


def test_carpools_and_varying_values_of_time_against_finite_differences():
    groups = [*PAYERS, Group(name="holders", count=600, vot=[5, 40, 15], eligible=True)]
    modes = [Mode(name="solo"), Mode(name="pool", occupancy=3, discount=1, extra_minutes=4)]
    scenario = two_links(groups, days=3, toll=[2, 5, 3], budget=2, modes=modes)
    found, loading = stability(scenario), Loading(scenario)
    flow, minutes = found.equilibrium.flows.flow, scenario.arrays.latencies.minutes

    def made(believed):
        return loading.answer(minutes(believed), scenario.link_tolls, 1).loads

    cars = 0.01 * np.eye(6).reshape(6, 3, 2)
    jacobian = np.transpose([(made(flow + car) - made(flow - car)) / 0.02 for car in cars])
    assert found.eigenvalues == pytest.approx(np.sort(np.linalg.eigvals(jacobian)), abs=1e-4)


def steep_corridor(seed):
    """A random corridor with credit, at a scale small enough that a gain of 1 is well too much."""
    scenario = random_corridor(seed, policies=True, varying=True, strict=True)
    holders = Group(name="holders", count=800, vot=15, eligible=True, budget=1.5 * scenario.days)
    scenario = replace(scenario, travelers=[*scenario.travelers, holders])
    for scale in (2, 1, 0.5, 0.25, 0.1):
        if (found := stability(logit(scenario, scale))).critical_gain < 0.6:
            return logit(scenario, scale), found
    raise AssertionError("no scale is small enough")


@pytest.mark.parametrize("seed", first_few(2, range(20)))
def test_smoothing_settles_below_the_critical_gain_and_swings_above_it(seed):
    scenario, found = steep_corridor(seed)
    exact, demand = found.equilibrium.flows.flow, scenario.total_demand
    start = solve(logit(scenario, 1.001 * scenario.choice.logit_scale))

    def late_flows(part):
        rule, agents = f"smoothing:{part * found.critical_gain}", len(scenario.travelers)
        run = simulate(scenario, rule=rule, agents=agents, start=start, max_cycles=60)
        return run.driven_history[-10:]

    assert np.abs(late_flows(0.8) - exact).max() < 1e-6 * demand
    assert np.ptp(late_flows(1.25), axis=0).max() > 1e-2 * demand


def test_no_fixed_gain_settles_without_a_logit_scale(tiny):
    found = stability(tiny)
    assert found.critical_gain == 0 and not len(found.eigenvalues)
    assert "no fixed gain settles" in repr(found)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"policy": Policy(toll=2, target_flow=200)}, "policy.target_flow"),
        ({"policy": Policy(toll=2, budget=1, tradable=True)}, "policy.tradable"),
        ({"policy": Policy(toll=2, budget=1, spending="whole")}, "whole trips"),
        ({"behavior": Behavior(replan=True)}, "replanning"),
        ({"shocks": [Shock(cycle=5, toll=3)]}, "at_cycle"),
        ({"days": 2001}, "4,002 flows"),
    ],
)
def test_what_the_theory_leaves_out_is_refused(changes, words):
    holders = [Group(name="holders", count=1000, vot=60, eligible=True)]
    scenario = replace(two_links(holders), **changes)
    with pytest.raises(InputError, match=words):
        stability(scenario)


def test_an_equilibrium_that_was_not_found_is_refused(monkeypatch):
    monkeypatch.setattr(linearised, "solve", lambda s: solve(s, on_round=lambda gap: True))
    with pytest.raises(InputError, match="was not found"):
        stability(two_links())


def test_kinks_are_refused():
    with pytest.raises(InputError, match=r"express.* threshold"):
        stability(two_links(threshold=250, toll=np.log(3)))

    # On two like links half would take the tolled one, and that is just what the credit buys.
    link, holders = Piecewise(free_flow=10, slope=0.01), replace(PAYERS[0], eligible=True)
    with pytest.raises(InputError, match="point of binding"):
        stability(logit(corridor(link, link, [holders], toll=2, budget=1), 1))


def test_the_map_and_its_picture(tiny):
    # With no toll λ = 5 / scale, so the critical gains are 1/3 and 2/3.
    table = stability_map(tiny.with_policy(toll=0), [0.2, 0.5, 1], [1, 2.5])
    assert list(table.outcome) == ["settles", "swings", "swings", "settles", "settles", "swings"]
    lines = {line.get_label(): line for line in plots.stability_boundary(table).axes[0].lines}
    assert lines["critical gain, by theory"].get_ydata() == pytest.approx([1 / 3, 2 / 3])
    assert lines["run settles"].get_xydata().tolist() == [[1, 0.2], [2.5, 0.2], [2.5, 0.5]]
    with pytest.raises(InputError, match="mixes"):
        plots.stability_boundary(pd.concat([table, table.assign(start="empty")]))


def test_flows_that_stand_still_far_from_the_equilibrium_have_not_settled():
    # All believe that the express lane is jammed, and keep off it while that belief slowly fades.
    table = stability_map(two_links(), [0.001], [0.1], start="empty", max_cycles=40)
    assert table.swing[0] < 1e-9 and table.outcome[0] == "undecided"


@pytest.mark.parametrize(
    "wrong", [{"gains": [1.5]}, {"gains": []}, {"scales": [0]}, {"scales": 1}, {"start": "far"}]
)
def test_a_bad_grid_is_refused(tiny, wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        stability_map(tiny, **{"gains": [0.5], "scales": [1]} | wrong)


def test_a_group_that_would_not_follow_smoothing_is_refused():
    with pytest.raises(InputError, match="rule of its own"):
        stability_map(two_links([replace(PAYERS[0], rule="inertial")]), [0.5], [1])


def test_wide_swings_can_last_beside_a_stable_equilibrium():
    # The equilibrium is below the express lane's threshold, and the empty road leads far over it.
    express = Piecewise(free_flow=13.5, slope=0.1, threshold=400)
    scenario = corridor(express, Piecewise(free_flow=10, slope=0.004), PAYERS)
    near, empty = (stability_map(scenario, [0.95], [1], start=s) for s in ("near", "empty"))
    assert near.critical_gain[0] > 1 and near.outcome[0] == "settles"
    assert empty.outcome[0] == "swings" and empty.swing[0] > 0.4
