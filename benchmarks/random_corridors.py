"""Corridors whose credit buys much of the lane, so that revenue depends on who is in it."""

from dataclasses import replace

import numpy as np

from simulation import BPR, Group, Link, Mode, Periods, Policy, Road, Scenario


def random_corridor(seed):
    rng = np.random.default_rng(seed)
    days, demand = int(rng.integers(1, 8)), int(rng.integers(2000, 8001))
    lanes, minutes = int(rng.integers(2, 5)), round(rng.uniform(8, 25), 1)
    capacity = demand / (lanes + 1) / rng.uniform(1.05, 1.4)
    links = [
        Link(
            id=name,
            from_node="s",
            to_node="d",
            latency=BPR(free_flow=minutes, capacity=round(capacity * width), alpha=0.2, beta=4),
            toll_factor=factor,
        )
        for name, width, factor in (("express", 1, 1), ("general", lanes, 0))
    ]
    toll = round(rng.uniform(0.5, 6), 1)
    policy = Policy(toll=toll, budget=round(toll * days * rng.uniform(0.3, 1.3), 1))
    low = round(demand * rng.uniform(0.08, 0.25))
    groups = [Group(name="low", count=low, vot=round(rng.uniform(5, 15), 1), eligible=True)]
    sizes = rng.dirichlet([8] * 5) * (demand - low)
    for place, vot in enumerate(np.sort(40 * rng.lognormal(0, 0.6, 5))):
        groups.append(
            Group(name=f"payers-{place + 1}", count=round(sizes[place]), vot=round(vot, 1))
        )
    return Scenario(days=days, policy=policy, road=Road(links=links), travelers=groups)


def rich_corridor(seed):
    """A random corridor in which top-up, carpools and periods each come with a chance of 2 in 3."""
    plain, rng = random_corridor(seed), np.random.default_rng([1, seed])
    has_top_up, has_carpools, has_periods = rng.random(3) < 2 / 3
    groups, policy, modes, periods = list(plain.travelers), plain.policy, (), None
    if has_top_up:  # Cash matters to them only if credit is short and time is dear.
        groups[0] = replace(groups[0], top_up=True, vot=round(rng.uniform(10, 50), 1))
        policy = replace(policy, budget=round(policy.budget / 2, 1))
    if has_carpools:
        modes = [
            Mode(name="solo", cost=4),
            Mode(name="two", occupancy=2, discount=0.5, cost=2),
            Mode(name="three", occupancy=3, discount=1, cost=1.4),
        ]
        for place, group in enumerate(groups):
            bother = round(rng.uniform(3, 14), 1)
            groups[place] = replace(group, extra_minutes={"two": bother, "three": 1.7 * bother})
    if has_periods:
        count = int(rng.integers(3, 9))
        factors = np.sin(np.pi * (np.arange(count) + 0.5) / count).round(2).tolist()
        periods = Periods(first="07:00", minutes=15, count=count, toll_factor=factors)
        for place, group in enumerate(groups):
            arrives = periods.names[rng.integers(count // 3, count - count // 3)]
            people = round(group.count * count / 4)  # A period has a quarter of an hour's capacity.
            early, late = rng.uniform([0.4, 1], [0.8, 2.5]).round(2).tolist()
            groups[place] = replace(group, count=people, arrives=arrives, early=early, late=late)
    return replace(plain, travelers=groups, policy=policy, modes=modes, periods=periods)
