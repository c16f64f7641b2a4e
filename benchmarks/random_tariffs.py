"""Corridors with a programme that an agency might run. Seeds take the `KINDS` in turn."""

import numpy as np

from simulation import BPR, Band, Group, Link, Policy, Road, Scenario

KINDS = "take-up", "dearer", "cheaper", "cap", "retroactive", "three bands"


def _tariff(kind, rng, all_tolls):
    low, high = np.sort(all_tolls * rng.uniform(0.1, 0.8, 2)).round() + np.array([0, 1])
    rate = float(rng.choice([0.2, 0.25, 0.5]))
    return {
        "take-up": None,
        "dearer": [Band(above=0, pays=rate), Band(above=low, pays=1)],
        "cheaper": [Band(above=low, pays=rate)],
        "cap": [Band(above=high, pays=0)],
        "retroactive": [Band(above=high, pays=rate, retroactive=True)],
        "three bands": [
            Band(above=0, pays=0),
            Band(above=low, pays=1),
            Band(above=high, pays=rate),
        ],
    }[kind]


def programme_corridor(seed):
    rng, kind = np.random.default_rng([2, seed]), KINDS[seed % len(KINDS)]
    days, demand = int(rng.integers(3, 6)), rng.uniform(7200, 8800)
    links = [
        Link(
            id=name,
            from_node="s",
            to_node="d",
            latency=BPR(free_flow=19.4, capacity=capacity, alpha=0.2, beta=6),
            toll_factor=factor,
        )
        for name, capacity, factor in (("express", 1650, 1), ("general", 4900, 0))
    ]
    toll = rng.uniform(5, 12, days).round(1)
    tariff = _tariff(kind, rng, toll.sum())
    take_up = round(rng.uniform(0.05, 0.9), 2) if not tariff or rng.random() < 0.3 else 1
    budget = 0 if tariff else round(toll.sum() * rng.uniform(0.2, 0.7))

    is_for_all, patterns = kind in ("cap", "retroactive") and rng.random() < 0.5, [None]
    if rng.random() < 0.5:  # Only those who travel often can then reach the later bands.
        patterns += [sorted(rng.choice(days, n, replace=False) + 1) for n in (2, days - 1)]
    groups = []
    for place, vot in enumerate(np.array([14, 25, 33, 46, 66, 97, 150]) * rng.uniform(0.9, 1.1, 7)):
        for number, travel_days in enumerate(patterns):
            people = demand / 7 * rng.uniform(0.6, 1.4) * (0.45 if len(patterns) > 1 else 1)
            group = Group(
                name=f"vot-{vot:.0f}-{number}",
                count=round(people),
                vot=round(vot, 1),
                eligible=place < 4,
                travel_days=travel_days and [int(day) for day in travel_days],
                **({"tariff": tariff} if tariff and (place < 4 or is_for_all) else {}),
            )
            groups.append(group)
    policy = Policy(toll=toll.tolist(), budget=budget, take_up=take_up)
    return Scenario(days=days, policy=policy, road=Road(links=links), travelers=groups)
