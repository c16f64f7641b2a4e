"""Tolls that hold a target, and tradable credits."""

from dataclasses import replace

import numpy as np
import pytest

import analysis
from analysis import solve
from analysis.measures import equilibrium_notes
from simulation import Group, InputError, Mode, Piecewise, Policy, certify, simulate
from tests.analysis.test_modes import FLAT, random_road
from tests.conftest import choice, keeping
from tests.random_cases import corridor, with_random_market, with_random_ways

KNOWN = ["target-flow", "tradable", "everything"]
LANE = Piecewise(free_flow=10, slope=0.01)  # beside its twin, it saves 10 - x / 50 minutes
PAYERS = Group(name="payer", count=1000, vot=60)


def priced(groups=(PAYERS,), lanes=(LANE, LANE), modes=(), **policy):
    return replace(corridor(*lanes, groups, modes=modes), policy=Policy(**policy))


def random_market(seed):
    scenario = random_road(seed)
    if not scenario.road.tolled.any():
        scenario = random_road(seed + 1)
    return with_random_market(with_random_ways(scenario, seed) if seed % 4 > 1 else scenario, seed)


@pytest.mark.parametrize("name", KNOWN)
def test_known_answers(name):
    scenario, known = choice(name)
    exact = solve(scenario)
    both = known.merge(exact.flows.by_link(), on=list(known)[:-3])
    assert exact.certificate.holds(1e-8)
    assert len(both) == len(known)
    assert (both.flow_x - both.flow_y).abs().max() < 1
    assert (both.toll_x - both.toll_y).abs().max() < 0.02


@pytest.mark.parametrize(
    ("policy", "toll", "flow"),
    [
        ({"target_flow": 300}, 4, 300),
        ({"target_flow": 300, "max_toll": 3}, 3, 350),
        ({"target_flow": 300, "min_toll": 5}, 5, 250),
        ({"target_flow": 300, "min_toll": 3, "max_toll": 3}, 3, 350),
        ({"target_flow": 600}, 0, 500),
    ],
)
def test_a_target_by_hand(policy, toll, flow):
    exact = solve(priced(**policy))
    assert exact.converged
    assert (exact.flows.toll[0, 0], exact.flows.flow[0, 0]) == pytest.approx((toll, flow))
    missed = [note for note in equilibrium_notes(exact) if "is missed" in note]
    assert len(missed) == (flow > policy["target_flow"])
    assert all("link 'express' on day 1, with 350" in note for note in missed)


def test_credit_pushes_the_price_up():
    """1,000 wallets of $1.50 fill 300 places at $5, where payers would give only $4."""
    low = Group(name="low", count=1000, vot=6, eligible=True)
    slow = Piecewise(free_flow=14, slope=0)
    flows = solve(priced([low, PAYERS], (FLAT, slow), target_flow=300, budget=1.5)).flows
    assert flows.toll[0, 0] == pytest.approx(5)
    assert flows.revenue == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("budget", "price", "sold"), [(1.2, 2, 300), (0, 5, 0), (3, 0, None)])
def test_tradable_credits_by_hand(budget, price, sold):
    """A trip takes 2 credits, so 600 let 300 in, who save 4 minutes. The poor never buy."""
    groups = [Group(name="low", count=250, vot=1, eligible=True)]
    groups += [Group(name="mid", count=250, vot=2, eligible=True), replace(PAYERS, count=500)]
    exact = solve(priced(groups, toll=2, budget=budget, tradable=True))
    found, parts = analysis.metrics(exact.flows), analysis.breakdown(exact.flows, "group")
    assert exact.converged
    assert abs(exact.relative_gap) < 1e-9  # one below 0 would pass as converged
    assert exact.flows.credit_price == pytest.approx(price, abs=1e-6)
    assert found.revenue == 0
    if sold is not None:
        assert parts.credits_sold.tolist() == pytest.approx([sold, sold, 0])
        assert parts.cash.tolist() == pytest.approx(np.array([-1, -1, 2]) * sold * price, abs=1e-5)


@pytest.mark.parametrize("name", KNOWN)
def test_the_certificate_checks_that_prices_clear(name):
    """Flows that answer their prices, but were made for another limit."""
    scenario = choice(name)[0]
    more = {"budget": 0.7} if name == "tradable" else {"target_flow": 1700}
    flows = solve(replace(scenario, policy=replace(scenario.policy, **more))).flows
    proof = certify(replace(flows, scenario=scenario))
    assert abs(proof.relative_gap) < 1e-9
    assert proof.clearing_error > 0.01
    assert not proof.holds(1e-6)
    assert replace(proof, clearing_error=5e-7).holds(1e-9)
    assert not replace(proof, clearing_error=2e-6).holds(1e-9)
    assert certify(replace(flows, prices=None)).clearing_error == 1


@pytest.mark.parametrize("seed", range(12))
def test_the_prices_found_give_the_same_flows_as_fixed_tolls(seed):
    """The corridor's own solver shares no step with the one that finds prices."""
    scenario = with_random_market(random_road(2 * seed), seed)
    if not scenario.policy.tradable:
        scenario = replace(scenario, policy=replace(scenario.policy, min_toll=0.5, max_toll=30))
    exact = solve(scenario)
    budget = 0 if scenario.policy.tradable else scenario.policy.budget
    groups = [
        replace(g, eligible=False, budget=None, top_up=False) if scenario.policy.tradable else g
        for g in scenario.travelers
    ]
    policy = Policy(toll=exact.flows.toll[:, 0].tolist(), budget=budget)
    fixed = solve(replace(scenario, policy=policy, travelers=groups))
    assert exact.converged
    assert fixed.flows.flow == pytest.approx(exact.flows.flow, abs=0.05)


@pytest.mark.parametrize("by_agents", [False, True])
@pytest.mark.parametrize("seed", keeping([0, 1, 2, 3, 6, 7, 12, 13], range(18)))
def test_money_balances(seed, by_agents):
    """What routes are charged is what agency, transit and sellers get, besides credit redeemed."""
    scenario = random_market(seed) if seed < 12 else with_random_ways(random_road(seed), seed)
    if scenario.policy.target_flow:
        scenario = replace(scenario, policy=replace(scenario.policy, min_toll=0.5, max_toll=30))
    flows = (simulate(scenario, agents=150, max_cycles=6) if by_agents else solve(scenario)).flows
    found, groups = analysis.metrics(flows), analysis.breakdown(flows, "group")
    paid, received = groups.cash.clip(lower=0).sum(), -groups.cash.clip(upper=0).sum()
    paid += groups.fares.sum() if scenario.modes else 0
    assert paid == pytest.approx(found.revenue + found.fare_revenue + received, abs=1e-4)
    assert received < 1e-6 or scenario.policy.tradable
    # Credit spent is whatever was not paid in cash, so the sums hold even if wallets are endless.
    assert scenario.policy.tradable or (flows.credit_spent <= flows.budget + 1e-6).all()

    # The same from the road's side: each group's cars on each link, and each mode's riders.
    fares = {mode.name: mode.fare for mode in scenario.modes}
    riders = flows.by_mode()
    due = (riders.people * riders["mode"].map(fares).fillna(0)).sum()
    due += flows.travelers.count @ flows.charged
    assert due == pytest.approx(found.revenue + found.fare_revenue + found.credit_spent, abs=1e-4)
    if not scenario.modes:
        links = flows.by_group().merge(flows.by_link(), on=["link", "day"])
        part = links.group.map({g.name: 1 - g.discount for g in scenario.travelers})
        assert (links.flow_x * links.toll * part).sum() == pytest.approx(due, abs=1e-4)


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"target_flow": 300, "tradable": True}, "each would set the tolls"),
        ({"target_flow": 300, "min_toll": 5, "max_toll": 2}, "is above max_toll"),
        ({"max_toll": 2}, "add target_flow"),
        ({"target_flow": 0}, "must be above 0"),
        ({"tradable": True, "rollover": True}, "sold within their cycle"),
        ({"tradable": True, "credit_pays": ["tolls", "fares"]}, "pay tolls alone"),
    ],
)
def test_keys_that_contradict_each_other(policy, message):
    with pytest.raises(InputError, match=message):
        priced(**policy)


def test_limits_that_no_price_can_hold():
    with pytest.raises(InputError, match=r"cannot be met, as link 'express' on day 1 carries 500"):
        solve(priced([replace(PAYERS, discount=1)], target_flow=300))
    captive = Mode(name="car", barred=["general"])
    with pytest.raises(InputError, match="need 1,000 credits and 500 are issued"):
        groups = [replace(PAYERS, eligible=True)]
        solve(priced(groups, modes=[captive], toll=1, budget=0.5, tradable=True))


def test_baselines_leave_the_market():
    for name in KNOWN:
        assert not solve(analysis.baseline(choice(name)[0], "no-toll")).flows.toll.any()
    traded = solve(choice("tradable")[0]).flows
    found = analysis.appraise(traded)
    assert found.forgone_per_dollar_gained == pytest.approx(1)
    assert found.revenue_forgone == pytest.approx(np.vdot(traded.flow, traded.toll))
