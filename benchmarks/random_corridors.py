"""Corridors whose credit buys much of the lane, so that revenue depends on who is in it."""

import numpy as np

from simulation import BPR, Group, Link, Policy, Road, Scenario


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
