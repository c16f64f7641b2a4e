"""Seeded random tariffs, take-up and trip caps, to lay over other random scenarios."""

from dataclasses import replace

import numpy as np

from simulation import Band

KINDS = ("dearer", "cheaper", "retroactive", "any")


def random_tariff(rng, most, kind):
    """Up to three bands within `most` dollars. Some thresholds are exactly all that is run up."""
    size = int(rng.integers(1, 4))
    above = np.unique([*rng.uniform(0, most, size).round(1), *[0] * (rng.random() < 0.5)])
    if rng.random() < 0.15:
        above = np.unique([*above[:-1], most])
    pays = rng.choice([0, 0.2, 0.5, 1, rng.random(), rng.uniform(0, 2)], len(above))
    if kind == "dearer":
        above[0], pays = 0, np.sort(pays)
    elif kind != "any":
        pays = np.sort(np.minimum(pays, 1))[::-1]
    chance = {"retroactive": 0.8, "any": 0.3}.get(kind, 0)
    return [
        Band(above=float(start), pays=float(rate), retroactive=bool(rng.random() < chance))
        for start, rate in zip(above, pays, strict=True)
    ]


def with_random_programme(scenario, seed, *, kind=None, steady=False, capped=True):
    """Most groups go on a tariff. With `steady`, each group has one value of time on all days."""
    rng = np.random.default_rng([seed, 3])
    kind = kind or KINDS[seed % len(KINDS)]
    most = float(scenario.link_tolls.max(axis=1).sum()) or 1.0
    tariffs = [random_tariff(rng, most, kind) for _ in range(2)]
    groups = []
    for place, group in enumerate(scenario.travelers):
        if not place or rng.random() < 0.6:
            group = replace(group, tariff=tariffs[rng.integers(2)], budget=None)
        groups.append(replace(group, vot=float(np.mean(group.vot))) if steady else group)
    take_up = rng.choice([1, 1, 0.05, rng.random()])
    cap = rng.uniform(1, 10) if capped and rng.random() < 0.3 else None
    policy = replace(scenario.policy, take_up=take_up, trip_cap=cap)
    return replace(scenario, travelers=groups, policy=policy)
