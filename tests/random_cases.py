"""Seeded random scenarios for property tests."""

from dataclasses import replace

import numpy as np

from analysis import metrics, solve
from simulation import BPR, Group, Link, Mode, Periods, Piecewise, Policy, Road, Scenario


def corridor(express, general, groups=(), *, days=1, toll=0, budget=0, factor=1, **rest):
    links = (
        Link(id="express", from_node="s", to_node="d", latency=express, toll_factor=factor),
        Link(id="general", from_node="s", to_node="d", latency=general),
    )
    policy = Policy(toll=toll, budget=budget)
    return Scenario(days=days, policy=policy, road=Road(links=links), travelers=groups, **rest)


def random_latency(rng, capacity, strict):
    free_flow = rng.choice([10, 10, rng.uniform(5, 15)])
    if rng.random() < 0.4:
        beta = rng.choice([1, 2, 4, 6])
        return BPR(free_flow=free_flow, capacity=capacity, alpha=rng.uniform(0.1, 1), beta=beta)
    threshold = 0 if strict else rng.choice([0, capacity * rng.uniform(0.3, 1.5)])
    slope = rng.uniform(3, 20) / capacity * (strict or rng.random() > 0.1)
    return Piecewise(free_flow=free_flow, threshold=threshold, slope=slope)


def random_group(rng, name, days, *, policies, varying, **ends):
    eligible = bool(rng.random() < 0.5)
    vot = float(rng.choice([10, 30, 60, rng.uniform(3, 150)]))
    if (varying or not eligible) and rng.random() < 0.7:
        vot = list(vot * rng.uniform(0.4, 1.6, days))
    terms = {}
    if policies:
        if rng.random() < 0.3:
            terms["discount"] = rng.choice([0.5, 1, rng.random()])
        if rng.random() < 0.3:
            terms["travel_days"] = list(rng.choice(days, rng.integers(1, days + 1), False) + 1)
        if eligible and rng.random() < 0.5:
            terms["budget"] = rng.choice([0, 5, rng.uniform(0, 6 * days)])
        if eligible and rng.random() < 0.3:
            terms["top_up"] = True
    count = int(rng.integers(200, 1500))
    return Group(name=name, count=count, vot=vot, eligible=eligible, **terms, **ends)


def random_scheme(rng, days):
    toll = rng.uniform(0.5, 10, days) * (rng.random(days) > 0.15)
    toll = list(toll) if rng.random() < 0.7 else float(toll[0])
    return toll, float(rng.choice([0, 200, *rng.uniform(0, 5 * days, 6)]))


def random_corridor(seed, *, policies=False, varying=False, strict=False):
    """`strict` latencies rise everywhere, so that link flows are unique."""
    rng = np.random.default_rng(seed)
    days = int(rng.integers(1, 8))
    groups = [
        random_group(rng, f"g{i}", days, policies=policies, varying=varying)
        for i in range(rng.integers(1, 9))
    ]
    demand = sum(group.count for group in groups)
    lanes = [random_latency(rng, demand * part, strict) for part in (0.2, 0.6)]
    toll, budget = random_scheme(rng, days)
    return corridor(*lanes, groups, days=days, toll=toll, budget=budget)


def random_network(seed, *, varying=False, strict=True):
    """A ring with chords and parallel links, a third of them tolled, and all policies mixed.

    The ring is free, so that nobody is forced to pay.
    """
    rng = np.random.default_rng(seed)
    size, days = int(rng.integers(3, 8)), int(rng.integers(1, 5))
    ends = [(node, (node + 1) % size) for node in range(size)]
    ends += [rng.choice(size, 2, replace=False) for _ in range(rng.integers(2, 3 * size))]
    links = [
        Link(
            id=index,
            from_node=start,
            to_node=end,
            latency=random_latency(rng, rng.uniform(800, 2500), strict),
            toll_factor=rng.choice([0, 1, rng.uniform(0.2, 2)]) * (index >= size),
        )
        for index, (start, end) in enumerate(ends)
    ]
    trips = [rng.choice(size, 2, replace=False) for _ in range(3)]
    groups = []
    for index in range(rng.integers(1, 9)):
        origin, destination = trips[rng.integers(3)]
        terms = {"policies": True, "varying": varying, "origin": origin, "destination": destination}
        groups.append(random_group(rng, f"g{index}", days, **terms))
    toll, budget = random_scheme(rng, days)
    policy = Policy(toll=toll, budget=budget)
    return Scenario(days=days, policy=policy, road=Road(links=links), travelers=groups)


def with_random_ways(scenario, seed, *, convex=False):
    """Some modes and periods, and terms for each group. `convex` leaves out carpools."""
    rng = np.random.default_rng([seed, 1])
    tolled = [link.id for link in scenario.road.links if link.toll_factor]
    pools = [
        Mode(name="two", occupancy=2, discount=rng.choice([0, 0.5, 1]), cost=rng.uniform(0, 2)),
        Mode(name="three", occupancy=3, discount=1, extra_minutes=rng.uniform(2, 20)),
        Mode(name="truck", pce=2.5, cost=rng.uniform(0, 3), barred=tolled[::2]),
        Mode(name="bus", occupancy=30, pce=2, fare=2, extra_minutes=rng.uniform(5, 20)),
    ]
    others = [
        Mode(name="train", minutes=rng.uniform(10, 40), fare=rng.uniform(1, 6)),
        Mode(name="home", minutes=0, cost=rng.uniform(10, 60)),
    ]
    drawn = [mode for mode in pools * (not convex) + others if rng.random() < 0.6]
    modes = [Mode(name="solo", cost=rng.choice([0, 3])), *drawn]
    count = int(rng.integers(1, 5))
    factors = list(rng.choice([0, 0.5, 1, 1], count))
    periods = Periods(
        first="07:00", minutes=rng.choice([15, 30, 60]), count=count, toll_factor=factors
    )
    uses = [["tolls"], ["tolls", "fares"], ["tolls", "fares"], ["fares"]]
    groups = [
        replace(
            group,
            modes=None
            if rng.random() < 0.6
            else [m.name for m in modes if rng.random() < 0.5] or None,
            extra_minutes={m.name: rng.uniform(0, 20) for m in drawn if rng.random() < 0.6},
            credit_pays=uses[rng.integers(4)] if rng.random() < 0.3 else None,
            arrives=periods.names[rng.integers(count)],
            early=rng.uniform(0.1, 1) if rng.random() < 0.8 else None,
            late=rng.uniform(0.5, 3) if rng.random() < 0.8 else None,
        )
        for group in scenario.travelers
    ]
    policy = replace(scenario.policy, credit_pays=uses[rng.integers(3)])
    return replace(scenario, modes=modes, periods=periods, travelers=groups, policy=policy)


def with_random_market(scenario, seed):
    """A target for the tolled links, or tradable credits, at a part of what they carry free."""
    rng = np.random.default_rng([seed, 2])
    free = solve(scenario.with_policy(toll=0)).flows
    policy, part = scenario.policy, rng.uniform(0.3, 1.1)
    if seed % 3:
        high = rng.choice([None, rng.uniform(2, 10), 50])
        target = max(part * metrics(free).peak_express_flow, 10)
        policy = replace(policy, target_flow=target, min_toll=rng.choice([0, 0.5]), max_toll=high)
        return replace(scenario, policy=policy)
    groups = [replace(g, eligible=True, budget=None, credit_pays=None) for g in scenario.travelers]
    budget = part * (free.flow * scenario.link_tolls).sum() / scenario.total_demand
    policy = Policy(toll=policy.toll, budget=budget, tradable=True)
    return replace(scenario, policy=policy, travelers=groups)
