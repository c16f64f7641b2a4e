"""One search from each origin, which gives travelers' best responses, or all that is on offer.

The best response is that of `agents.choice.response`, without a table of every option.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Ints
from simulation.compiled import inner, kernel
from simulation.graph import Graph
from simulation.search.trees import Labels, cheapen, dijkstra

LABELS, ROUTES, LINKS, CORNERS = 1, 2, 3, 4  # what there was no room for


class Askers(NamedTuple):
    """n travelers over D kinds of day. Those of origin v are `order[first[v] : first[v + 1]]`."""

    order: Ints
    first: Ints
    trip: Ints
    vot: Floats  # (D, n)
    price: Floats
    credit: Floats
    bound: Bools  # who may pay no cash that they can avoid
    repeats: Floats  # (D,)


class Answers(NamedTuple):
    cost: Floats
    least: Floats  # the tolls that one who is bound cannot avoid
    route: Ints  # (D, n); or, when listing, the cheapest corner
    day: Ints  # on which they mix it with a dearer route, or -1
    dearer: Ints
    part: Floats  # on that one


class Found(NamedTuple):
    """The routes of each trip that are known, and room for new ones, numbered on from those."""

    first: Ints
    known: Ints
    known_key: Ints
    trip: Ints
    key: Ints
    earlier: Ints  # the one found before it to the same node
    latest: Ints  # (N,)
    links: Ints  # last first, then -1
    corners: Floats  # (C, 3): toll, minutes and route, cheapest first; then a route of -2
    used: Ints  # how many routes, links and corners


@kernel
def search_from(
    origins: Ints,
    graph: Graph,
    minutes: Floats,
    toll: Floats,
    askers: Askers,
    answers: Answers,
    to: Labels,
    at: Ints,
    chosen: Ints,
    found: Found,
    keep: bool,
    listing: bool,
) -> int:
    """Returns 0, or what it ran out of. Without `keep`, no route is noted."""
    days, size = at.shape
    for origin in origins:
        used = np.int64(0)  # and not a literal, for which all that takes it would compile again
        for day in range(days):
            low, high = _prices(askers, origin, day)
            if low > high:  # nobody travels
                continue
            if used + size > len(to.link):
                return LABELS
            dijkstra(graph, minutes[day], toll[day], low, origin, to, used)
            tolled = False
            for node in range(size):
                at[day, node], found.latest[node] = used + node, -1
                if to.link[used + node] < 0:
                    to.toll[used + node] = 0
                tolled |= to.toll[used + node] > 0
            used += size
            if tolled and low < high:
                used = cheapen(graph, minutes[day], toll[day], low, high, origin, to, at[day], used)
                if used < 0:
                    return LABELS
        for place in range(askers.first[origin], askers.first[origin + 1]):
            asker = askers.order[place]
            trip = askers.trip[asker]
            node = graph.destination[trip]
            if not listing:
                _answer(askers, answers, asker, to, at, node, chosen)
            for day in range(days if keep or listing else 0):
                if askers.vot[day, asker] == 0:
                    continue
                label = at[day, node] if listing else chosen[day]
                answers.route[day, asker] = found.used[2]
                while label >= 0:
                    if found.used[1] + size > len(found.links):
                        return LINKS
                    if found.used[0] == len(found.key):
                        return ROUTES
                    route = _numbered(to, label, trip, node, found) if keep else -1
                    if listing:
                        corner = found.used[2]
                        if corner + 2 > len(found.corners):
                            return CORNERS
                        found.corners[corner, 0] = to.toll[label]
                        found.corners[corner, 1] = to.minutes[label]
                        found.corners[corner, 2], found.corners[corner + 1, 2] = route, -2
                        found.used[2] += 1 + (to.dearer[label] < 0)
                    elif label != chosen[day]:
                        answers.dearer[asker] = route
                        break
                    else:
                        answers.route[day, asker] = route
                        if day != answers.day[asker]:
                            break
                    label = to.dearer[label]
    return 0


@inner
def _prices(askers: Askers, origin: int, day: int) -> tuple[float, float]:
    """The fewest and the most minutes that a posted dollar may be worth to those of an origin."""
    low, high = np.inf, -1.0
    for place in range(askers.first[origin], askers.first[origin + 1]):
        asker = askers.order[place]
        if askers.vot[day, asker] > 0:
            fee = 60 * askers.price[asker] / askers.vot[day, asker]
            low = min(low, 0.0 if askers.credit[asker] > 0 or askers.bound[asker] else fee)
            high = max(high, np.inf if askers.bound[asker] and fee > 0 else fee)
    return low, high


@inner
def _answer(
    askers: Askers, answers: Answers, asker: int, to: Labels, at: Ints, node: int, chosen: Ints
) -> None:
    """Buy what is worth its cash, and then what credit covers, by bang per buck."""
    vot, price, repeats = askers.vot, askers.price[asker], askers.repeats
    spent = cost = 0.0
    for day in range(len(chosen)):
        if vot[day, asker] > 0:
            label = at[day, node]
            fee = np.inf if askers.bound[asker] and price > 0 else 60 * price / vot[day, asker]
            while to.dearer[label] >= 0 and to.rate[label] > fee:
                label = to.dearer[label]
            chosen[day] = label
            spent += repeats[day] * price * to.toll[label]
    answers.least[asker], answers.day[asker], spare = spent, -1, askers.credit[asker] - spent
    while spare > 0:
        best, bang = -1, 0.0
        for day in range(len(chosen)):
            if vot[day, asker] > 0 and to.dearer[chosen[day]] >= 0:
                worth = vot[day, asker] * to.rate[chosen[day]]
                if worth > bang:
                    best, bang = day, worth
        if best < 0:
            break
        label, dearer = chosen[best], to.dearer[chosen[best]]
        extra = repeats[best] * price * (to.toll[dearer] - to.toll[label])
        if extra > spare:
            answers.day[asker], answers.part[asker] = best, spare / extra
            saved = (to.minutes[label] - to.minutes[dearer]) * spare / extra
            cost -= repeats[best] * vot[best, asker] * saved
            break
        chosen[best], spare = dearer, spare - extra
    for day in range(len(chosen)):
        if vot[day, asker] > 0:
            cost += repeats[day] * vot[day, asker] * to.minutes[chosen[day]]
    answers.cost[asker] = cost / 60 + max(spent - askers.credit[asker], 0.0)


@inner
def _numbered(to: Labels, label: int, trip: int, node: int, found: Found) -> int:
    key = to.key[label]
    for place in range(found.first[trip], found.first[trip + 1]):
        if found.known_key[place] == key:
            return int(found.known[place])
    new = found.latest[node]
    while new >= 0 and found.key[new] != key:
        new = found.earlier[new]
    if new < 0:
        new, end = found.used[0], found.used[1]
        found.trip[new], found.key[new], found.earlier[new] = trip, key, found.latest[node]
        while to.link[label] >= 0:
            found.links[end], label, end = to.link[label], to.parent[label], end + 1
        found.links[end], found.latest[node] = -1, new
        found.used[0], found.used[1] = new + 1, end + 1
    return int(len(found.known) + new)
