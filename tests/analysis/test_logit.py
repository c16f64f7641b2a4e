"""The exact solver and the certificate under logit choice, and a link's extra minutes."""

from dataclasses import replace
from math import exp, log

import numpy as np
import pytest

from analysis import metrics, optimum, solve
from simulation import Choice, Flows, Group, Link, Mode, Piecewise, Road, Scenario, certify
from tests.conftest import first_few, large
from tests.logit_reference import (
    NAMES,
    cash_paid,
    entropy_program,
    flow_error,
    logit_case,
    responses,
)
from tests.random_cases import (
    corridor,
    random_corridor,
    random_network,
    with_random_market,
    with_random_ways,
)

# The program can miss the last digits that it is asked for, and the tests check those that matter.
pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


def scaled(scenario, scale):
    return replace(scenario, choice=Choice(logit_scale=scale))


def with_links(scenario, links):
    return replace(scenario, road=replace(scenario.road, links=links))


def with_policy(scenario, **terms):
    return replace(scenario, policy=replace(scenario.policy, **terms))


def at_random(scenario, seed):
    """A random scale, and random extra minutes on about half of the links."""
    rng = np.random.default_rng([seed, 3])
    links = [
        replace(link, extra_minutes=rng.choice([0, rng.uniform(0, 4)]))
        for link in scenario.road.links
    ]
    return scaled(with_links(scenario, links), rng.uniform(0.5, 8))


def solved(scenario):
    exact = solve(scenario)
    assert exact.converged, exact.certificate
    return exact


@pytest.mark.parametrize("name", NAMES)
def test_the_cases_with_known_answers(name):
    scenario, known, totals = logit_case(name)
    flows = solved(scenario).flows
    assert certify(flows).holds(1e-9)
    assert flow_error(flows, known) <= 0.5
    assert cash_paid(flows) == pytest.approx(totals.cash, rel=1e-3)
    assert flows.travelers.count @ flows.cost == pytest.approx(totals.cost, rel=1e-4)


# Paper and pencil. The lanes take 10 and 16 minutes at any flow, the toll is $4, and the scale is
# 2 minutes. A dollar is worth a minute, so a cash payer weighs 14 minutes against 16.


def flat(minutes):
    return Piecewise(free_flow=minutes, slope=0)


def two_lanes(*, budget=0, days=1, modes=(), **terms):
    group = Group(name="all", count=1000, **{"vot": 60} | terms)
    lanes = corridor(flat(10), flat(16), [group], days=days, toll=4, budget=budget, modes=modes)
    return scaled(lanes, 2)


def share_of(express, general=16):
    return 1 / (1 + exp((express - general) / 2))


def logsum(*minutes):
    return -2 * log(sum(exp(-each / 2) for each in minutes))


@pytest.mark.parametrize(
    ("terms", "share", "cash", "cost"),
    [
        ({}, share_of(14), 4 * share_of(14), logsum(14, 16)),
        ({"vot": 30}, share_of(18), 4 * share_of(18), logsum(18, 16) / 2),
        ({"discount": 0.75}, share_of(11), share_of(11), logsum(11, 16)),
        # Credit to spare has a shadow price of 0.
        ({"eligible": True, "budget": 4}, share_of(10), 0, logsum(10, 16)),
        # $2 buy half a trip, so the lanes weigh the same and the shadow price is 6 / 4.
        ({"eligible": True, "budget": 2}, 0.5, 0, logsum(16, 16) - 1.5 * 2),
        # Top-up caps that price at 1, so they drive as cash payers and pay $2 less.
        (
            {"eligible": True, "budget": 2, "top_up": True},
            share_of(14),
            4 * share_of(14) - 2,
            logsum(14, 16) - 2,
        ),
        # At a shadow price of 1/2 the lane weighs 12 minutes, and top-up is not used.
        (
            {"eligible": True, "budget": 4 * share_of(12), "top_up": True},
            share_of(12),
            0,
            logsum(12, 16) - 2 * share_of(12),
        ),
        ({"eligible": True, "budget": 0}, 0, 0, 16),
    ],
    ids=["cash", "low VoT", "discount", "slack", "bound", "capped", "under the cap", "no credit"],
)
def test_two_lanes_by_hand(terms, share, cash, cost):
    flows = solved(two_lanes(**terms)).flows
    assert flows.flow[0] == pytest.approx([1000 * share, 1000 * (1 - share)])
    assert (flows.cash[0], flows.cost[0]) == pytest.approx((cash, cost), abs=1e-8)
    assert flows.minutes.tolist() == [[10, 16]]


def test_one_shadow_price_serves_all_days():
    """At a price of 1.25 the toll weighs 5 minutes on the first day and 10 on the second."""
    shares = np.array([share_of(15), share_of(20)])
    scenario = two_lanes(eligible=True, vot=[60, 30], days=2, budget=4 * shares.sum())
    assert solved(scenario).flows.flow[:, 0] == pytest.approx(1000 * shares)


@pytest.mark.parametrize(
    ("pays", "weighed"),
    [(["tolls", "fares"], [12, 16, 13]), (["tolls"], [12, 16, 14]), (["fares"], [14, 16, 13])],
)
def test_fare_credit_by_hand(pays, weighed):
    """The train takes 12 minutes and $2. The budget is what a shadow price of 1/2 spends."""
    shares = np.exp(np.divide(weighed, -2))
    shares /= shares.sum()
    budget = shares @ [4 * ("tolls" in pays), 0, 2 * ("fares" in pays)]
    modes = [Mode(name="solo"), Mode(name="train", minutes=12, fare=2)]
    scenario = two_lanes(eligible=True, top_up=True, budget=budget, credit_pays=pays, modes=modes)
    flows = solved(scenario).flows
    assert flows.flow[0] == pytest.approx(1000 * shares[:2])
    assert flows.cost[0] == pytest.approx(logsum(*weighed) - budget / 2)


def test_a_target_flow_by_hand():
    """A quarter take the lane when it weighs 2 ln 3 minutes more than the other."""
    flows = solved(with_policy(two_lanes(), target_flow=250)).flows
    assert (flows.flow[0, 0], flows.toll[0, 0]) == pytest.approx((250, 6 + 2 * log(3)))


def test_tradable_credits_by_hand():
    """One credit each, at four a trip, lets a quarter take the lane."""
    flows = solved(with_policy(two_lanes(eligible=True, budget=1), tradable=True)).flows
    assert (flows.flow[0, 0], flows.credit_price) == pytest.approx((250, (6 + 2 * log(3)) / 4))
    assert flows.cost[0] == pytest.approx(logsum(16 + 2 * log(3), 16) - flows.credit_price)


def test_routes_that_overlap_are_independent():
    """Of three routes of 10 minutes, two share their first link."""
    ends = [("a", "c", 10), ("a", "b", 9), ("b", "c", 1), ("b", "c", 1)]
    links = [
        Link(id=k, from_node=a, to_node=b, latency=flat(t)) for k, (a, b, t) in enumerate(ends)
    ]
    group = Group(name="all", count=900, vot=60, origin="a", destination="c")
    flows = solved(scaled(Scenario(days=1, road=Road(links=links), travelers=[group]), 2)).flows
    assert flows.flow[0] == pytest.approx([300, 600, 300, 300])
    assert flows.cost[0] == pytest.approx(logsum(10, 10, 10))


# Against CVXPY.

ROADS = {
    "corridor": lambda seed, **how: random_corridor(seed, policies=True, strict=True, **how),
    "network": random_network,
}


@pytest.mark.parametrize("road", ROADS)
@pytest.mark.parametrize("seed", first_few(1, range(20)))
def test_the_entropy_program(road, seed):
    scenario = at_random(ROADS[road](seed), seed)
    flow, costs, value = entropy_program(scenario)
    exact = solved(scenario)
    assert exact.flows.flow == pytest.approx(flow, abs=0.5)
    assert exact.flows.cost == pytest.approx(costs, rel=1e-4)
    assert exact.objective == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("kind", ["varying VoT", "modes", "market"])
@pytest.mark.parametrize("road", ROADS)
@pytest.mark.parametrize("seed", first_few(1, range(12)))
def test_everyone_minimises_their_own_cost(kind, road, seed):
    scenario = ROADS[road](seed, varying=True)
    if kind == "modes":
        scenario = with_random_ways(scenario, seed)
    if kind == "market":
        target = 0.1 * scenario.total_demand
        scenario = with_policy(scenario, target_flow=target, min_toll=0.5, max_toll=20)
    flows = solved(at_random(scenario, seed)).flows
    cars, costs = responses(flows)
    assert flows.flow == pytest.approx(cars, abs=0.5)
    assert flows.cost == pytest.approx(costs, rel=1e-4)


@pytest.mark.parametrize("seed", first_few(2, range(12)))
def test_markets_clear(seed):
    scenario = at_random(with_random_market(ROADS["corridor"](seed), seed), seed)
    if not scenario.policy.tradable:  # Without a floor and a cap there may be no equilibrium.
        scenario = with_policy(scenario, min_toll=0.5, max_toll=30)
    flows, policy = solved(scenario).flows, scenario.policy
    if policy.tradable:
        price = np.array([1 - group.discount for group in scenario.travelers])
        express = flows.by_group().query("link == 'express'")
        cars = express.pivot(index="day", columns="group", values="flow")
        cars = cars.reindex(
            index=range(1, scenario.days + 1), columns=[g.name for g in scenario.travelers]
        )
        used = scenario.link_tolls[:, 0] @ cars.fillna(0).to_numpy() @ price
        issued = policy.budget * scenario.total_demand
        assert used <= issued * (1 + 1e-5)
        assert flows.credit_price == 0 or used == pytest.approx(issued, rel=1e-5)
    else:
        over, toll = flows.flow[:, 0] - policy.target_flow, flows.toll[:, 0]
        assert toll[over > 0.01] == pytest.approx(30)
        assert toll[over < -0.01] == pytest.approx(0.5)


# The limit of perfect judges.


@pytest.mark.parametrize("name", ["corridor", large("top-up"), large("network"), large("modes")])
def test_results_go_to_the_papers_as_the_scale_goes_to_0(name):
    scenario = logit_case(name)[0]
    sharp = solved(scaled(scenario, 0)).flows
    least = 0.001 if name == "modes" else 0.0001  # With modes, small scales solve slowly.
    near = [solved(scaled(scenario, scale)).flows for scale in (1, 100 * least, least)]
    apart = [np.abs(flows.flow - sharp.flow).max() for flows in near]
    assert apart[0] > apart[1] > apart[2]
    assert apart[2] <= 0.5
    assert near[2].revenue == pytest.approx(sharp.revenue, rel=1e-3)
    assert near[2].cost == pytest.approx(sharp.cost, rel=1e-3)


# The certificate.


def judged_as(scenario, flows):
    """The certificate of the same shares in another scenario."""
    return certify(Flows(scenario, flows.travelers, flows.choices))


@pytest.mark.parametrize("name", ["corridor", "top-up", "network", large("modes")])
@pytest.mark.parametrize("factor", [0, 0.9, 1.1])
def test_the_certificate_rejects_the_shares_of_another_scale(name, factor):
    scenario = logit_case(name)[0]
    other = scaled(scenario, factor * scenario.choice.logit_scale)
    assert judged_as(scenario, solved(other).flows).relative_gap > 1e-6
    assert judged_as(other, solved(scenario).flows).relative_gap > 1e-6


def test_the_gap_of_perfect_judges_by_hand():
    """All take the lane and bear $14, where their logit response would bear the logsum."""
    found = judged_as(two_lanes(), solved(scaled(two_lanes(), 0)).flows)
    assert found.relative_gap == pytest.approx((14 - logsum(14, 16)) / 14)


def test_the_certificate_rejects_shares_that_pass_the_budget():
    spends_3 = solved(two_lanes(eligible=True, budget=3)).flows
    found = judged_as(two_lanes(eligible=True, budget=2), spends_3)
    assert found.overdraft == pytest.approx(0.5)
    assert not found.holds(1)


# Extra minutes.

PATHS = {
    "corridor": ROADS["corridor"],
    "varying VoT": lambda seed: ROADS["corridor"](seed, varying=True),
    "network": random_network,
    "modes": lambda seed: with_random_ways(ROADS["corridor"](seed), seed, convex=True),
    "modes on a network": lambda seed: with_random_ways(random_network(seed), seed, convex=True),
    "target": lambda seed: with_policy(
        ROADS["corridor"](seed), target_flow=500, min_toll=0.5, max_toll=20
    ),
    "tradable": lambda seed: with_random_market(ROADS["corridor"](seed), 3 * seed),
}


def slower(link):
    """The link with its extra minutes as real ones, and the same delay at every flow."""
    latency = link.latency
    terms = {"free_flow": latency.free_flow + link.extra_minutes}
    if latency.kind == "bpr":
        terms["alpha"] = latency.alpha * latency.free_flow / terms["free_flow"]
    return replace(link, latency=replace(latency, **terms), extra_minutes=0)


def disliked(scenario):
    """The first link has 1.5 extra minutes, the second none, the third 3, and so on."""
    extra = np.resize([1.5, 0, 3], len(scenario.road.links))
    links = [replace(k, extra_minutes=x) for k, x in zip(scenario.road.links, extra, strict=True)]
    return with_links(scenario, links), extra


@pytest.mark.parametrize("scale", [0, 2])
@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("seed", first_few(1, range(3)))
def test_extra_minutes_are_fixed_time_that_is_not_reported(seed, path, scale):
    scenario, extra = disliked(scaled(PATHS[path](seed), scale))
    ours = solved(scenario)
    twin = solved(with_links(scenario, [slower(link) for link in scenario.road.links]))
    extra = np.resize(extra, ours.flows.minutes.shape)
    assert ours.flows.flow == pytest.approx(twin.flows.flow, abs=0.05)
    assert ours.flows.cost == pytest.approx(twin.flows.cost, abs=0.01)
    assert ours.flows.revenue == pytest.approx(twin.flows.revenue, rel=1e-3, abs=0.01)
    assert ours.objective == pytest.approx(twin.objective, rel=1e-6, nan_ok=True)
    assert ours.flows.minutes + extra == pytest.approx(twin.flows.minutes, abs=0.01)
    social = [metrics(each.flows).social_cost for each in (ours, twin)]
    assert social[0] == pytest.approx(social[1], rel=1e-5)


@pytest.mark.parametrize("road", ROADS)
def test_the_optimum_counts_only_minutes_on_the_road(road):
    scenario = ROADS[road](0)
    plain, ours = optimum(scenario), optimum(scaled(disliked(scenario)[0], 2))
    assert ours.flow == pytest.approx(plain.flow, abs=0.05)
    assert ours.total_minutes == pytest.approx(plain.total_minutes)
