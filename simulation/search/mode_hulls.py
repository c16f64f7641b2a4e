"""Best responses among modes and periods, from one search of the road for each period.

This is `hulls` for travelers who choose more than a route. A **layer** is the road in one period of
one kind of day, less the links that some mode is barred from. All modes and groups that see the
same layer share its search from each origin. A buyer's alternatives are then the corners of each
layer's hull, priced exactly as `agents.choice.costs` does, and bought by bang per buck.

Shapes use n buyers, D kinds of day, Y layers, M entries of `Modes`, G groups and N nodes.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice import NEVER
from agents.tolerances import SAME_SUM
from simulation.compiled import inner, kernel
from simulation.graph import Graph
from simulation.search.hulls import (
    DONE,
    LABELS,
    LINKS,
    OFFERS,
    ROUTES,
    Answers,
    BuyersByOrigin,
    Found,
    hulls_from,
    route_number,
)
from simulation.search.trees import Labels

_PRICE, _MINUTES = range(2)  # These name the last axes of the arrays of `Offers`.
_LABEL, _ENTRY = range(2)
_COUNT, _CHOSEN, _NEXT = range(3)


class Terms(NamedTuple):
    """The table of `Modes`, with each buyer's place in it.

    Attributes
    ----------
    layer : (D, M) int
        The layer that each entry drives on each kind of day, or -1 off the road.
    offset, toll_share, cost, fare : float
        As in `Modes`.
    trip_cap : float
        The most dollars that a route is charged, which may be infinite.
    group : (n,) int
    pays_tolls, pays_fares : (n,) bool
        Whether each buyer has credit that may pay those.
    """

    layer: Ints
    offset: Floats
    toll_share: Floats
    cost: Floats
    fare: Floats
    trip_cap: float
    group: Ints
    pays_tolls: Bools
    pays_fares: Bools


class Taken(NamedTuple):
    """The (D, n) entries that go with the routes of `Answers`, and those of its (n,) dearer ones.

    M is added to an entry whose fare is paid in cash by someone whose credit could have paid it.
    """

    entry: Ints
    dearer: Ints


class Offers(NamedTuple):
    """Room for one buyer's alternatives, and for the rates of one origin's buyers.

    Attributes
    ----------
    values, names : (D, room, 2) float and int
        Each alternative's price and minutes, and its label and entry.
    places : (D, 3) int
        How many there are on each day, the one that is chosen, and the upgrade from that, or -1.
    saves : (D,) float
        The minutes that the upgrade saves for each dollar.
    rates : (Y, 2) float
        The fewest and the most minutes that a posted dollar may be worth on each layer.
    """

    values: Floats
    names: Ints
    places: Ints
    saves: Floats
    rates: Floats

    @classmethod
    def room_for(cls, days: int, layers: int, alternatives: int) -> "Offers":
        """Empty arrays for so many alternatives a day."""
        values, names = np.empty((days, alternatives, 2)), np.empty((days, alternatives, 2), int)
        return cls(values, names, np.empty((days, 3), int), np.empty(days), np.empty((layers, 2)))


@kernel
def search_modes_from(
    origins: Ints,
    graph: Graph,
    minutes: Floats,
    toll: Floats,
    buyers: BuyersByOrigin,
    terms: Terms,
    answers: Answers,
    taken: Taken,
    labels: Labels,
    cheapest: Ints,
    offers: Offers,
    found: Found,
    keep_routes: bool,
) -> int:
    """Fill in the `answers` of the buyers at these origins, given (Y, L) minutes and tolls.

    `cheapest` is room for each node's (Y, N) cheapest label. It returns `DONE`, or what ran out.
    """
    for origin in origins:
        _find_rates(buyers, terms, origin, offers.rates)
        used = np.int64(0)
        for layer in range(len(minutes)):
            low, high = offers.rates[layer, 0], offers.rates[layer, 1]
            if low <= high:
                own = minutes[layer], toll[layer]
                used = hulls_from(graph, *own, low, high, origin, labels, cheapest[layer], used)
                if used < 0:
                    return LABELS
        for node in range(len(found.latest)):
            found.latest[node] = -1

        for place in range(buyers.first[origin], buyers.first[origin + 1]):
            buyer = buyers.order[place]
            trip = buyers.trip[buyer]
            node = graph.destination[trip]
            answers.unavoidable[buyer] = 0
            for day in range(len(buyers.vot)):
                if buyers.vot[day, buyer] > 0:
                    least = _list(buyers, terms, buyer, day, labels, cheapest, node, offers)
                    if least < 0:
                        return OFFERS
                    answers.unavoidable[buyer] += buyers.repeats[day] * least
            _buy(buyers, answers, buyer, offers)

            for day in range(len(buyers.vot) if keep_routes else 0):
                for which in range(_CHOSEN, _NEXT + (day == answers.day[buyer])):
                    if buyers.vot[day, buyer] == 0:
                        break
                    if found.used[LINKS] + len(found.latest) > len(found.links):
                        return LINKS
                    if found.used[ROUTES] == len(found.key):
                        return ROUTES
                    label = offers.names[day, offers.places[day, which], _LABEL]
                    entry = offers.names[day, offers.places[day, which], _ENTRY]
                    route = route_number(labels, label, trip, node, found) if label >= 0 else 0
                    if which == _CHOSEN:
                        answers.route[day, buyer], taken.entry[day, buyer] = route, entry
                    else:
                        answers.dearer[buyer], taken.dearer[buyer] = route, entry
    return DONE


@inner
def _find_rates(buyers: BuyersByOrigin, terms: Terms, origin: int, rates: Floats) -> None:
    """Write each layer's range of rates. Under a cap the fastest route may be best for anyone."""
    for layer in range(len(rates)):
        rates[layer, 0], rates[layer, 1] = np.inf, -1.0
    for place in range(buyers.first[origin], buyers.first[origin + 1]):
        buyer = buyers.order[place]
        may_be_free = terms.pays_tolls[buyer] or terms.trip_cap < np.inf
        for day in range(len(buyers.vot)):
            for entry in range(1, len(terms.fare)):
                layer, vot = terms.layer[day, entry], buyers.vot[day, buyer]
                if layer >= 0 and vot > 0 and terms.offset[entry, terms.group[buyer]] < NEVER:
                    in_cash = 60 * buyers.price[buyer] * terms.toll_share[entry] / vot
                    high = np.inf if buyers.credit_only[buyer] and in_cash > 0 else in_cash
                    rates[layer, 0] = min(rates[layer, 0], 0.0 if may_be_free else in_cash)
                    rates[layer, 1] = max(rates[layer, 1], high)


@inner
def _list(
    buyers: BuyersByOrigin,
    terms: Terms,
    buyer: int,
    day: int,
    labels: Labels,
    cheapest: Ints,
    node: int,
    offers: Offers,
) -> float:
    """Write a buyer's alternatives on a day, and return their least toll, or -1 without room."""
    values, names, dollar = offers.values, offers.names, 60 / buyers.vot[day, buyer]
    entries, count, least = len(terms.fare), 0, np.inf
    for entry in range(1, entries):
        layer, offset = terms.layer[day, entry], terms.offset[entry, terms.group[buyer]]
        label = np.int64(cheapest[layer, node]) if layer >= 0 else np.int64(-1)
        is_open = offset < NEVER and (layer < 0 or labels.link[label] >= 0)
        while is_open:
            if 2 * count + 2 > values.shape[1]:
                return -1.0
            minutes, toll = terms.cost[entry] * dollar + offset, 0.0
            if label >= 0:
                minutes += labels.minutes[label]
                toll = min(labels.toll[label], terms.trip_cap) * terms.toll_share[entry]
            values[day, count, _PRICE] = toll * buyers.price[buyer]
            values[day, count, _MINUTES] = minutes
            names[day, count, _LABEL], names[day, count, _ENTRY] = label, entry
            least = min(least, values[day, count, _PRICE])
            count += 1
            label = np.int64(labels.dearer[label]) if label >= 0 else label
            is_open = label >= 0

    # What credit may not pay is cash, and so counts as minutes. A cash payer then has no prices.
    for place in range(count):
        toll, fare = values[day, place, _PRICE], terms.fare[names[day, place, _ENTRY]]
        if not terms.pays_tolls[buyer]:
            is_closed = buyers.credit_only[buyer] and toll > least * (1 + SAME_SUM)
            values[day, place, _MINUTES] += NEVER if is_closed else toll * dollar
            values[day, place, _PRICE] = 0
        if fare > 0 and terms.pays_fares[buyer] and buyers.credit_only[buyer]:
            values[day, count, _PRICE] = values[day, place, _PRICE]
            values[day, count, _MINUTES] = values[day, place, _MINUTES] + fare * dollar
            names[day, count, _LABEL] = names[day, place, _LABEL]
            names[day, count, _ENTRY] = names[day, place, _ENTRY] + entries
            count += 1
        if terms.pays_fares[buyer]:
            values[day, place, _PRICE] += fare
        else:
            values[day, place, _MINUTES] += fare * dollar
    offers.places[day, _COUNT] = count
    return least


@inner
def _buy(buyers: BuyersByOrigin, answers: Answers, buyer: int, offers: Offers) -> None:
    """Choose an alternative for each day by bang per buck, and write what the buyer then bears."""
    vot, repeats, values, places = buyers.vot, buyers.repeats, offers.values, offers.places
    spent = cost = 0.0

    # First take what is best in cash, or the cheapest if cash may not be paid.
    for day in range(len(vot)):
        if vot[day, buyer] > 0:
            most_price, dollar, best = np.inf, 60 / vot[day, buyer], np.inf
            if buyers.credit_only[buyer]:
                for place in range(places[day, _COUNT]):
                    if values[day, place, _MINUTES] < NEVER:
                        most_price = min(most_price, values[day, place, _PRICE] * (1 + SAME_SUM))
            for place in range(places[day, _COUNT]):
                price = values[day, place, _PRICE]
                if price <= most_price and values[day, place, _MINUTES] + price * dollar < best:
                    best, places[day, _CHOSEN] = (
                        values[day, place, _MINUTES] + price * dollar,
                        place,
                    )
            spent += repeats[day] * values[day, places[day, _CHOSEN], _PRICE]
            places[day, _NEXT] = -2  # The upgrade is yet to be found.

    # Then spend any credit that is left, on the best bang per buck first.
    spare, answers.day[buyer] = buyers.credit[buyer] - spent, -1
    while spare > 0:
        best_day, best_bang = -1, 0.0
        for day in range(len(vot)):
            if vot[day, buyer] > 0:
                if places[day, _NEXT] == -2:
                    _find_upgrade(offers, day)
                if vot[day, buyer] * offers.saves[day] > best_bang:
                    best_day, best_bang = day, vot[day, buyer] * offers.saves[day]
        if best_day < 0:
            break
        chosen, dearer = places[best_day, _CHOSEN], places[best_day, _NEXT]
        extra = values[best_day, dearer, _PRICE] - values[best_day, chosen, _PRICE]
        if repeats[best_day] * extra > spare:  # The credit covers only a part of this upgrade.
            answers.day[buyer], answers.part[buyer] = best_day, spare / (repeats[best_day] * extra)
            cost -= best_bang * spare
            break
        places[best_day, _CHOSEN], places[best_day, _NEXT] = dearer, -2
        spare -= repeats[best_day] * extra

    for day in range(len(vot)):
        if vot[day, buyer] > 0:
            cost += repeats[day] * vot[day, buyer] * values[day, places[day, _CHOSEN], _MINUTES]
    answers.cost[buyer] = cost / 60 + max(spent - buyers.credit[buyer], 0.0)


@inner
def _find_upgrade(offers: Offers, day: int) -> None:
    """Find the dearer alternative that saves most minutes for the dollar, if any saves some."""
    values, places = offers.values, offers.places
    price = values[day, places[day, _CHOSEN], _PRICE]
    minutes = values[day, places[day, _CHOSEN], _MINUTES]
    places[day, _NEXT], offers.saves[day] = -1, 0.0
    for place in range(places[day, _COUNT]):
        extra, saved = values[day, place, _PRICE] - price, minutes - values[day, place, _MINUTES]
        if extra > SAME_SUM * price and saved > offers.saves[day] * extra:
            places[day, _NEXT], offers.saves[day] = place, saved / extra
