"""Small seeded scenarios in which every pair of features meets.

A feature that is right alone can be wrong beside another, so each seed takes the next pair of
`FEATURES` in turn, and adds some further features at random. A scenario is a plain dict with the
keys of a scenario file, which lets `paired_properties` rewrite it without the product's help.

To add a feature, write a function that puts it into such a dict, and enter it in `FEATURES`.
"""

import copy
import itertools

import numpy as np

# The chance that a feature joins a pair that does not name it.
FURTHER = 0.2
# The id of a tolled link that some trips cannot avoid, on the networks that have one.
BRIDGE = "bridge"
# Shocks come this early so that a run of a few cycles meets them all.
LAST_SHOCK = 5


def pick(rng, *options):
    """One of the options as it is, where `rng.choice` would make a NumPy value of it."""
    return options[rng.integers(len(options))]


def between(rng, low, high):
    """A number that is short enough to read in a saved file, and yet unlikely to tie."""
    return round(float(rng.uniform(low, high)), 3)


def daily(rng, table, low, high):
    """One number, or one for each day."""
    values = [between(rng, low, high) for _ in range(table["days"])]
    return pick(rng, values, values[0])


def parties(table):
    """The groups and the segments, which take the same terms."""
    return [*table["travelers"], *table.get("population", {}).get("segments", [])]


def some(rng, among):
    """At least one of a list."""
    sure = rng.integers(len(among))
    return [each for place, each in enumerate(among) if place == sure or rng.random() < 0.3]


def some_parties(rng, table, *, eligible=False):
    """Some groups, and some segments too if there are any, since the two are read apart."""
    chosen = []
    for among in (table["travelers"], table.get("population", {}).get("segments")):
        if among:
            chosen += some(rng, [each for each in among if each.get("eligible") or not eligible])
    return chosen


def link(rng, name, start, end, capacity, toll_factor=0):
    """Its latency rises at every flow, which makes link flows unique and so comparable."""
    free_flow = between(rng, 6, 10)
    bpr = {"kind": "bpr", "capacity": capacity, "alpha": between(rng, 0.3, 1), "beta": 2}
    straight = {"kind": "piecewise", "slope": between(rng, 4, 12) / capacity}
    latency = pick(rng, bpr, bpr | {"beta": 4}, straight) | {"free_flow": free_flow}
    return {"id": name, "from": start, "to": end, "latency": latency, "toll_factor": toll_factor}


def plain(rng):
    """Credit holders and cash payers under a fixed toll, on a corridor from a to b."""
    table = {"days": int(rng.integers(1, 4))}
    cycle_of_tolls = 2.5 * table["days"]
    table["policy"] = {
        "toll": daily(rng, table, 1, 4),
        "budget": between(rng, 0.1 * cycle_of_tolls, cycle_of_tolls),
    }
    lanes = [link(rng, "express", "a", "b", 400, 1), link(rng, "general", "a", "b", 700)]
    table["road"] = {"links": lanes}
    # The eligible keep one VoT on all days, as the paper's convex program needs them to.
    groups = [
        {"name": "low", "vot": between(rng, 6, 20), "eligible": True},
        {"name": "payer", "vot": daily(rng, table, 40, 120)},
        pick(
            rng,
            {"name": "middle", "vot": daily(rng, table, 15, 50)},
            {"name": "middle", "vot": between(rng, 15, 50), "eligible": True},
        ),
    ]
    if groups[2].get("eligible") and rng.random() < 0.6:
        groups[2]["budget"] = between(rng, 0.5, cycle_of_tolls)
    if rng.random() < 0.3:
        pick(rng, *groups)["travel_days"] = some(rng, range(1, table["days"] + 1))
    ends = {"origin": "a", "destination": "b"}
    table["travelers"] = [{"count": int(rng.integers(200, 600)), **ends, **g} for g in groups]
    return table


def corridor(table, rng):
    """The plain scenario is a corridor already."""


def network(table, rng):
    """The road goes on to c, either by a tolled bridge alone or by a choice of links."""
    links = table["road"]["links"]
    if rng.random() < 0.3:
        links.append(link(rng, BRIDGE, "b", "c", 1200, between(rng, 0.1, 0.4)))
    else:
        links.append(link(rng, "onward", "b", "c", 500))
        links.append(link(rng, "bypass", pick(rng, "a", "b"), "c", 300, between(rng, 0.5, 1.5)))
    for group in some(rng, table["travelers"]):
        group |= {"origin": pick(rng, "a", "a", "b"), "destination": "c"}


def segments(table, rng):
    """A population beside the groups, with two segments that overlap."""
    lowest = {"name": "lowest", "income": [0, 0.2], "eligible": True}
    if rng.random() < 0.6:
        lowest["budget"] = between(rng, 0.5, 3 * table["days"])
    spread = {"name": "spread", "fraction": 0.5}
    if rng.random() < 0.3:
        spread["travel_days"] = some(rng, range(1, table["days"] + 1))
    # Sharing a VoT with a group tempts a comparison to mistake one for the other.
    low = pick(rng, table["travelers"][0]["vot"], between(rng, 6, 20))
    table["population"] = {
        "count": 300,
        "vot": [low, between(rng, 40, 100)],
        "weights": [2, 3],
        "eligible_share": pick(rng, 0, 0.2, 0.4),
        "origin": "a",
        "destination": table["travelers"][0]["destination"],
        "segments": [lowest, spread],
    }


def empty_groups(table, rng):
    """A group of size zero. Now and then a whole class is empty, or nobody travels at all."""
    groups = table["travelers"]
    empty = pick(rng, *groups) | {"name": "empty", "count": 0, "vot": between(rng, 5, 100)}
    groups.insert(rng.integers(len(groups) + 1), empty)
    emptied = pick(rng, *[()] * 6, (True,), (False,), (True, False))
    for group in groups:
        if group.get("eligible", False) in emptied:
            group["count"] = 0
    if "population" in table:
        table["population"]["segments"].append({"name": "nobody", "fraction": 0})


def discounts(table, rng):
    for party in some_parties(rng, table):
        party["discount"] = pick(rng, 0.5, 0.5, 1, between(rng, 0.1, 0.9))


def top_up(table, rng):
    for party in some_parties(rng, table, eligible=True):
        party["top_up"] = True


def bus(rng):
    return {"name": "bus", "minutes": between(rng, 14, 30), "fare": between(rng, 1, 3)}


def modes(table, rng):
    carpool = {"name": "two", "occupancy": 2, "discount": pick(rng, 0, 0.5, 1)}
    others = [
        carpool | {"extra_minutes": between(rng, 2, 10)},
        bus(rng),
        {"name": "home", "minutes": 0, "cost": between(rng, 5, 25)},
    ]
    table["modes"] = [{"name": "solo", "cost": pick(rng, 0, 1.5)}, *some(rng, others)]
    if rng.random() < 0.4:
        pick(rng, *parties(table))["modes"] = ["solo"]


def periods(table, rng):
    factors = pick(rng, 1, [1, 0.5], [0, 1])
    table["periods"] = {"first": "07:00", "minutes": 30, "count": 2, "toll_factor": factors}
    for party in parties(table):
        party["arrives"] = pick(rng, "07:00", "07:30")
        if rng.random() < 0.8:
            party |= {"early": between(rng, 0.1, 0.6), "late": between(rng, 0.2, 1.2)}


def fare_credit(table, rng):
    """Credit pays fares for all the eligible or for some, so there must be a bus to take."""
    listed = table.setdefault("modes", [{"name": "solo"}])
    if not any("fare" in mode for mode in listed):
        listed.append(bus(rng))
    for part in pick(rng, [table["policy"]], some_parties(rng, table, eligible=True)):
        part["credit_pays"] = pick(rng, ["tolls", "fares"], ["tolls", "fares"], ["fares"])


def target_flow(table, rng):
    policy = table["policy"]
    policy |= {"target_flow": int(rng.integers(200, 600)), "min_toll": pick(rng, 0, 0.25, 0.5)}
    # Without a cap, a target is refused if no toll can hold it, so these roads always get one.
    rides_free = any(each.get("discount") == 1 for each in parties(table) + table.get("modes", []))
    if rides_free or has_bridge(table) or rng.random() < 0.5:
        policy["max_toll"] = between(rng, 3, 15)


def tradable(table, rng):
    """The solver refuses a market with too few credits for the bridge, so the bridge is cheap."""
    table["policy"]["tradable"] = True
    schemes = [table["policy"], *table.get("shocks", [])]
    budget = min(scheme["budget"] for scheme in schemes if "budget" in scheme)
    toll = max(np.max(scheme["toll"]) for scheme in schemes if "toll" in scheme)
    groups = table["travelers"]
    issued = sum(g["count"] * g.get("budget", budget) for g in groups if g.get("eligible"))
    everyone = sum(part["count"] for part in [*groups, table.get("population", {"count": 0})])
    affordable = float(issued / (max(everyone, 1) * table["days"] * toll))
    for each in table["road"]["links"]:
        if each["id"] == BRIDGE:
            each["toll_factor"] = min(each["toll_factor"], round(affordable / 2, 4))


def shocks(table, rng):
    """Two shocks, so that the second has to keep what the first one changed."""
    changes = [
        {"toll": daily(rng, table, 1, 5)},
        {"budget": between(rng, 0.5, 3 * table["days"])},
        {"capacity": between(rng, 0.6, 1.3), "links": ["general"]},
        {"demand": between(rng, 0.7, 1.3)},
    ]
    table["shocks"] = [
        {"cycle": cycle} | {k: v for change in some(rng, changes) for k, v in change.items()}
        for cycle in (pick(rng, 1, 3, 3), LAST_SHOCK)
    ]


def extra_minutes(table, rng):
    for each in some(rng, table["road"]["links"]):
        each["extra_minutes"] = between(rng, 0.5, 4)


def logit(table, rng):
    """Smaller scales than these solve slowly beside modes or a market."""
    table["choice"] = {"logit_scale": pick(rng, between(rng, 0.3, 1), between(rng, 1, 8))}


def take_up(table, rng):
    """Fewer tradable credits are then issued, so a bridge must take fewer too."""
    part = table["policy"]["take_up"] = pick(rng, 0, 0.5, *[between(rng, 0.05, 0.95)] * 4)
    for each in table["road"]["links"]:
        if each["id"] == BRIDGE and table["policy"].get("tradable"):
            each["toll_factor"] = round(each["toll_factor"] * part, 4)


def trip_cap(table, rng):
    """It is below the dearest day's toll, so that it binds on a corridor too."""
    table["policy"]["trip_cap"] = between(rng, 0.5, np.max(table["policy"]["toll"]))


def put_on_tariff(table, rng, bands):
    """Some groups and segments take the bands. One who has a budget of their own gives it up."""
    for party in some_parties(rng, table):
        # Segments overlap, and nobody in one that has a tariff may have a budget from another.
        for each in [party] if "vot" in party else table["population"]["segments"]:
            each.pop("budget", None)
        party["tariff"] = copy.deepcopy(bands)


def threshold(table, rng):
    """Dollars of tolls that someone who pays on most days would pass."""
    return between(rng, 0.3, 2 * table["days"])


def dearer_tariff(table, rng):
    first = {"above": 0, "pays": pick(rng, 0, 0.5, between(rng, 0.1, 0.9))}
    second = {"above": threshold(table, rng), "pays": pick(rng, 1, 1, 1.5)}
    put_on_tariff(table, rng, [first, second])


def cheaper_tariff(table, rng):
    """No band is free under a target, since no toll could then hold it."""
    least = 0.2 if "target_flow" in table["policy"] else 0
    band = {"above": threshold(table, rng), "pays": pick(rng, least, 0.5, between(rng, 0.1, 0.9))}
    put_on_tariff(table, rng, [band])


def retroactive_tariff(table, rng):
    band = {"above": threshold(table, rng), "pays": pick(rng, 0.5, between(rng, 0.1, 0.9))}
    put_on_tariff(table, rng, [band | {"retroactive": True}])


def has_bridge(table):
    return any(each["id"] == BRIDGE for each in table["road"]["links"])


# They are applied in this order, so those that add people stand before those that give them terms.
FEATURES = {
    "corridor": corridor,
    "network": network,
    "segments": segments,
    "empty groups": empty_groups,
    "discounts": discounts,
    "top-up": top_up,
    "modes": modes,
    "periods": periods,
    "fare credit": fare_credit,
    "target flow": target_flow,
    "shocks": shocks,
    "tradable": tradable,
    "extra minutes": extra_minutes,
    "logit": logit,
    "take-up": take_up,
    "trip cap": trip_cap,
    "dearer tariff": dearer_tariff,
    "cheaper tariff": cheaper_tariff,
    "retroactive tariff": retroactive_tariff,
}
# A road is one or the other, so this alone is not a pair.
ROADS = ("corridor", "network")
PAIRS = [pair for pair in itertools.combinations(FEATURES, 2) if pair != ROADS]
# The pairs that the product refuses, each with the words that its refusal must hold.
REFUSED = {
    ("fare credit", "tradable"): "credit_pays: tradable credits pay tolls alone",
    ("target flow", "tradable"): "target_flow and tradable",
    ("target flow", "trip cap"): "trip_cap and target_flow",
    ("target flow", "retroactive tariff"): "target_flow: does not go with a tariff's retroactive",
    ("tradable", "trip cap"): "trip_cap: is in dollars",
    ("tradable", "dearer tariff"): "tariff: is in dollars",
    ("tradable", "cheaper tariff"): "tariff: is in dollars",
    ("tradable", "retroactive tariff"): "tariff: is in dollars",
    ("logit", "cheaper tariff"): "logit_scale: does not go with a tariff",
    ("logit", "retroactive tariff"): "logit_scale: does not go with a tariff",
}


def features_of(seed):
    """The seed's pair, and further features that add no refusal to it."""
    rng = np.random.default_rng([seed, 0])
    chosen = set(PAIRS[seed % len(PAIRS)])
    if not chosen & set(ROADS):
        chosen.add(pick(rng, *ROADS))
    for name in FEATURES:
        clashes = any(name in pair and set(pair) <= chosen | {name} for pair in [ROADS, *REFUSED])
        if rng.random() < FURTHER and not clashes:
            chosen.add(name)
    return [name for name in FEATURES if name in chosen]


def refusal_of(seed):
    """The words with which the seed's scenario must be refused, or None if it is sound."""
    return REFUSED.get(PAIRS[seed % len(PAIRS)])


def table_of(seed):
    """The seed's scenario, as the dict that its file would hold."""
    rng = np.random.default_rng([seed, 1])
    table = {"name": f"Seed {seed}"} | plain(rng)
    for name in features_of(seed):
        FEATURES[name](table, rng)
    return table
