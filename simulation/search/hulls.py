"""One search from each origin, which gives travelers' best responses, or all that is on offer.

A trip's hull is its routes that are the best for someone, from the cheapest to the quickest. Each
is a corner, and the step to the next dearer corner is an upgrade. `_best_response` buys upgrades by
bang per buck, exactly as `agents.choice.response` does, but needs no table of every option.

Shapes use n buyers, D kinds of day and N nodes.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Ints
from simulation.compiled import inner, kernel
from simulation.graph import Graph
from simulation.search.trees import Labels, dijkstra, raise_rate

# A search returns DONE, or what it had no room for. The next three also index `Found.used`.
DONE = -1
ROUTES, LINKS, CORNERS, LABELS, OFFERS = range(5)

TOLL, MINUTES, ROUTE = range(3)  # These are the columns of `Found.corners`.
_END_OF_HULL = -2


class BuyersByOrigin(NamedTuple):
    """The fields of `agents.choice.Buyers` that the search needs, with each buyer's trip.

    The buyers who start at node v are `order[first[v] : first[v + 1]]`. Those who are `credit_only`
    may pay no cash that they can avoid. `repeats` is the (D,) number of days of each kind.
    """

    order: Ints
    first: Ints
    trip: Ints
    vot: Floats
    price: Floats
    credit: Floats
    credit_only: Bools
    repeats: Floats


class Answers(NamedTuple):
    """Each buyer's best response: a route for each day, and on one day perhaps a mix of two.

    Attributes
    ----------
    cost : (n,) float
        The dollars of time and cash that the buyer bears over the cycle.
    unavoidable : (n,) float
        For those with credit only, the dollars of tolls that they cannot avoid.
    route : (D, n) int
        The route taken. When hulls are listed, it is the place of the cheapest corner instead.
    day : (n,) int
        The kind of day on which credit runs out and two routes are mixed, or -1.
    dearer, part : (n,) int and float
        The dearer of those two routes, and the part of the trips that take it.
    """

    cost: Floats
    unavoidable: Floats
    route: Ints
    day: Ints
    dearer: Ints
    part: Floats


class Found(NamedTuple):
    """The routes that are known, and room for new ones, which are numbered on from those.

    Attributes
    ----------
    known_at, known, known_key : int
        Where each trip's known routes start, and their numbers and keys.
    trip, key, earlier : int
        Each new route's trip and key, and the route found before it to the same node, or -1.
    latest : (N,) int
        The last new route to each node from the present origin, or -1.
    links : int
        The links of the new routes, end to end.
    corners : (C, 3) float
        The toll, minutes and route of the corners of each hull, the cheapest first. A row with a
        route of -2 ends a hull.
    used : (3,) int
        How many routes, links and corners have been written.
    """

    known_at: Ints
    known: Ints
    known_key: Ints
    trip: Ints
    key: Ints
    earlier: Ints
    latest: Ints
    links: Ints
    corners: Floats
    used: Ints


@kernel
def search_from(
    origins: Ints,
    graph: Graph,
    minutes: Floats,
    toll: Floats,
    buyers: BuyersByOrigin,
    answers: Answers,
    labels: Labels,
    cheapest: Ints,
    chosen: Ints,
    found: Found,
    keep_routes: bool,
    list_hulls: bool,
) -> int:
    """Fill in the `answers` of the buyers at these origins, or with `list_hulls` their hulls.

    `cheapest` is room for each node's (D, N) cheapest label, and `chosen` for one buyer's (D,)
    labels. Routes are numbered only with `keep_routes`. It returns `DONE`, or what ran out.
    """
    days, nodes = cheapest.shape
    for origin in origins:
        # Find the hulls to every node, over the range of rates that this origin's buyers have.
        used = np.int64(0)  # Numba would compile the functions that take a literal 0 twice.
        for day in range(days):
            low, high = _range_of_rates(buyers, origin, day)
            if low > high:  # Nobody travels from here on this day.
                continue
            own = minutes[day], toll[day]
            used = hulls_from(graph, *own, low, high, origin, labels, cheapest[day], used)
            if used < 0:
                return LABELS
        for node in range(nodes):
            found.latest[node] = -1

        for place in range(buyers.first[origin], buyers.first[origin + 1]):
            buyer = buyers.order[place]
            trip = buyers.trip[buyer]
            node = graph.destination[trip]
            if not list_hulls:
                _best_response(buyers, answers, buyer, labels, cheapest, node, chosen)

            # Write down each day's whole hull, or else the one or two routes that were chosen.
            for day in range(days if keep_routes or list_hulls else 0):
                if buyers.vot[day, buyer] == 0:
                    continue
                label = cheapest[day, node] if list_hulls else chosen[day]
                answers.route[day, buyer] = found.used[CORNERS]
                while label >= 0:
                    if found.used[LINKS] + nodes > len(found.links):
                        return LINKS
                    if found.used[ROUTES] == len(found.key):
                        return ROUTES
                    route = route_number(labels, label, trip, node, found) if keep_routes else -1
                    if list_hulls:
                        corner = found.used[CORNERS]
                        if corner + 2 > len(found.corners):
                            return CORNERS
                        found.corners[corner, TOLL] = labels.toll[label]
                        found.corners[corner, MINUTES] = labels.minutes[label]
                        found.corners[corner, ROUTE] = route
                        # The next corner overwrites this mark, unless there is none.
                        found.corners[corner + 1, ROUTE] = _END_OF_HULL
                        found.used[CORNERS] += 1 + (labels.dearer[label] < 0)
                    elif label != chosen[day]:
                        answers.dearer[buyer] = route
                        break
                    else:
                        answers.route[day, buyer] = route
                        if day != answers.day[buyer]:
                            break
                    label = labels.dearer[label]
    return DONE


@inner
def hulls_from(
    graph: Graph,
    minutes: Floats,
    toll: Floats,
    low: float,
    high: float,
    origin: int,
    labels: Labels,
    cheapest: Ints,
    used: int,
) -> int:
    """Find the hull to each node for rates from `low` to `high`, and write its `cheapest` label.

    It returns how many labels are now `used`, or -1 if there is no room for them.
    """
    if used + len(cheapest) > len(labels.link):
        return -1
    dijkstra(graph, minutes, toll, low, origin, labels, used)
    tolled = False
    for node in range(len(cheapest)):
        cheapest[node] = used + node
        if labels.link[used + node] < 0:
            labels.toll[used + node] = 0
        tolled |= labels.toll[used + node] > 0
    used += len(cheapest)
    if tolled and low < high:
        return raise_rate(graph, minutes, toll, low, high, origin, labels, cheapest, used)
    return used


@inner
def _range_of_rates(buyers: BuyersByOrigin, origin: int, day: int) -> tuple[float, float]:
    """The fewest and the most minutes that a posted dollar may be worth to those of an origin.

    Spare credit is worth nothing, and to one who may pay no cash a dollar may be worth anything.
    """
    low, high = np.inf, -1.0
    for place in range(buyers.first[origin], buyers.first[origin + 1]):
        buyer = buyers.order[place]
        if buyers.vot[day, buyer] > 0:
            in_cash = 60 * buyers.price[buyer] / buyers.vot[day, buyer]
            low = min(
                low, 0.0 if buyers.credit[buyer] > 0 or buyers.credit_only[buyer] else in_cash
            )
            high = max(high, np.inf if buyers.credit_only[buyer] and in_cash > 0 else in_cash)
    return low, high


@inner
def _best_response(
    buyers: BuyersByOrigin,
    answers: Answers,
    buyer: int,
    labels: Labels,
    cheapest: Ints,
    node: int,
    chosen: Ints,
) -> None:
    """Write one buyer's label for each day in `chosen`, and the rest of their answer.

    A label's `rate` is the minutes that its upgrade saves for each posted dollar.
    """
    vot, price, repeats = buyers.vot, buyers.price[buyer], buyers.repeats
    spent = cost = 0.0

    # First buy every upgrade that is worth its price in cash.
    for day in range(len(chosen)):
        if vot[day, buyer] > 0:
            label = cheapest[day, node]
            no_cash = buyers.credit_only[buyer] and price > 0
            break_even = np.inf if no_cash else 60 * price / vot[day, buyer]
            while labels.dearer[label] >= 0 and labels.rate[label] > break_even:
                label = labels.dearer[label]
            chosen[day] = label
            spent += repeats[day] * price * labels.toll[label]
    answers.unavoidable[buyer], answers.day[buyer] = spent, -1

    # Then spend any credit that is left, on the best bang per buck first.
    spare = buyers.credit[buyer] - spent
    while spare > 0:
        best_day, best_bang = -1, 0.0
        for day in range(len(chosen)):
            if vot[day, buyer] > 0 and labels.dearer[chosen[day]] >= 0:
                bang = vot[day, buyer] * labels.rate[chosen[day]]
                if bang > best_bang:
                    best_day, best_bang = day, bang
        if best_day < 0:
            break
        label, dearer = chosen[best_day], labels.dearer[chosen[best_day]]
        extra = repeats[best_day] * price * (labels.toll[dearer] - labels.toll[label])
        if extra > spare:  # The credit covers only a part of this upgrade.
            answers.day[buyer], answers.part[buyer] = best_day, spare / extra
            saved = (labels.minutes[label] - labels.minutes[dearer]) * spare / extra
            cost -= repeats[best_day] * vot[best_day, buyer] * saved
            break
        chosen[best_day] = dearer
        spare -= extra

    for day in range(len(chosen)):
        if vot[day, buyer] > 0:
            cost += repeats[day] * vot[day, buyer] * labels.minutes[chosen[day]]
    answers.cost[buyer] = cost / 60 + max(spent - buyers.credit[buyer], 0.0)


@inner
def route_number(labels: Labels, label: int, trip: int, node: int, found: Found) -> int:
    """The number of a label's route, which is written down if it has not been met before."""
    key = labels.key[label]
    for place in range(found.known_at[trip], found.known_at[trip + 1]):
        if found.known_key[place] == key:
            return int(found.known[place])
    new = found.latest[node]
    while new >= 0 and found.key[new] != key:
        new = found.earlier[new]
    if new < 0:
        new, end = found.used[ROUTES], found.used[LINKS]
        found.trip[new], found.key[new], found.earlier[new] = trip, key, found.latest[node]
        while labels.link[label] >= 0:
            found.links[end] = labels.link[label]
            label = labels.parent[label]
            end += 1
        found.links[end], found.latest[node] = -1, new
        found.used[ROUTES], found.used[LINKS] = new + 1, end + 1
    return int(len(found.known) + new)
