"""Runs the compiled search over all origins, in threads, and gathers what it finds.

Origins are cut into batches that depend on the problem and not on the number of threads, so routes
get the same numbers on any machine. Shapes use n buyers, D kinds of day and L links.
"""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Ints
from agents.choice import HOME, Buyers
from simulation.compiled import plain
from simulation.graph import Graph
from simulation.search.hulls import (
    CORNERS,
    DONE,
    LABELS,
    LINKS,
    OFFERS,
    ROUTE,
    ROUTES,
    Answers,
    BuyersByOrigin,
    Found,
    search_from,
)
from simulation.search.mode_hulls import Offers, Taken, Terms, search_modes_from
from simulation.search.trees import Labels
from simulation.threads import in_threads

_LINKS_A_THREAD = 60_000  # A batch searches at least this many links, to be worth a thread.
_MOST_BATCHES = 32


class _Batch(NamedTuple):
    """What one batch of origins found, as in `Found`."""

    trip: Ints
    key: Ints
    links: Ints
    corners: Floats


class _Workspace(threading.local):
    """The room that each thread gives its searches. It grows whenever one runs out."""

    def __init__(self) -> None:
        self.room: dict[int, int] = {}
        self.labels: Labels | None = None


def search_origins(
    graph: Graph,
    known: tuple[Ints, Ints, Ints] | None,
    minutes: Floats,
    toll: Floats,
    repeats: Floats,
    trips: Ints,
    buyers: Buyers,
    list_hulls: bool = False,
) -> tuple[Answers, tuple[Ints, Ints, Ints], Floats]:
    """Find the buyers' best responses on their `trips`, or with `list_hulls` the trips' hulls.

    `minutes` and `toll` are (D, L), and each kind of day stands for so many `repeats`. `known` is
    the first three fields of `Found`, and without it no route is written down.

    It returns the answers, then the trip, key and links of the new routes, and then the corners.
    """
    keep_routes, days, nodes = known is not None, len(buyers.vot), len(graph.is_zone)
    by_origin = _by_origin(buyers, trips, repeats, graph.origin[trips], nodes)
    answers = _blank_answers(days if keep_routes or list_hulls else 0, len(trips))
    road, minutes, toll = graph.unsigned(), plain(minutes), plain(toll)

    def search(origins: Ints, labels: Labels, cheapest: Ints, found: Found, _: int) -> int:
        return search_from(
            origins, road, minutes, toll, by_origin, answers,
            labels, cheapest, np.empty(days, np.int32), found, keep_routes, list_hulls,
        )  # fmt: skip

    return answers, *_in_batches(graph, known, by_origin, days, answers, search, list_hulls)


def search_with_modes(
    graph: Graph,
    known: tuple[Ints, Ints, Ints] | None,
    minutes: Floats,
    toll: Floats,
    repeats: Floats,
    trips: Ints,
    buyers: Buyers,
    terms: Terms,
) -> tuple[Answers, Taken, tuple[Ints, Ints, Ints]]:
    """The same best responses among modes and periods, given each layer's minutes and tolls."""
    keep_routes, days, nodes = known is not None, len(buyers.vot), len(graph.is_zone)
    by_origin = _by_origin(buyers, trips, repeats, graph.origin[trips], nodes)
    answers = _blank_answers(days if keep_routes else 0, len(trips))
    taken = Taken(np.zeros_like(answers.route), np.zeros_like(answers.dearer))
    road, minutes, toll = graph.unsigned(), plain(minutes), plain(toll)

    def search(origins: Ints, labels: Labels, cheapest: Ints, found: Found, offers: int) -> int:
        return search_modes_from(
            origins, road, minutes, toll, by_origin, terms, answers, taken,
            labels, cheapest, Offers.room_for(days, len(minutes), offers), found, keep_routes,
        )  # fmt: skip

    return answers, taken, _in_batches(graph, known, by_origin, len(minutes), answers, search)[0]


def _in_batches(
    graph: Graph,
    known: tuple[Ints, Ints, Ints] | None,
    by_origin: BuyersByOrigin,
    days: int,
    answers: Answers,
    search_some: Callable[[Ints, Labels, Ints, Found, int], int],
    list_hulls: bool = False,
) -> tuple[tuple[Ints, Ints, Ints], Floats]:
    """Search so many `days` from every origin, and return the new routes and the corners."""
    keep_routes, nodes = known is not None, len(graph.is_zone)
    origin, buyers_at = graph.origin[by_origin.trip], np.diff(by_origin.first)
    known_routes = known or (by_origin.first, by_origin.first[:0], by_origin.first[:0])
    own = _Workspace()

    def search(origins: Ints) -> _Batch:
        if not own.room:
            routes = 64 + (2 * int(buyers_at[origins].sum()) if keep_routes else 0)
            own.room = {ROUTES: routes, LINKS: 24 * routes + nodes, CORNERS: 64, OFFERS: 512}
            own.room[LABELS] = 8 * days * nodes
        while True:
            if own.labels is None or len(own.labels.link) < own.room[LABELS]:
                own.labels = Labels.room_for(graph, own.room[LABELS])
            found = _nothing_found(known_routes, own.room, nodes)
            cheapest = np.zeros((days, nodes), np.uint32)
            outcome = search_some(origins, own.labels, cheapest, found, own.room[OFFERS])
            if outcome == DONE:
                routes, links, corners = found.used
                trip, key = found.trip[:routes], found.key[:routes]
                return _Batch(trip, key, found.links[:links], found.corners[:corners])
            own.room[outcome] *= 4

    origins = np.flatnonzero(buyers_at)
    worth_threads = len(origins) * days * len(graph.tail) // _LINKS_A_THREAD
    batches = np.array_split(origins, max(min(worth_threads, _MOST_BATCHES, len(origins)), 1))
    results = in_threads(search, batches)
    trip, key, links, corners = map(np.concatenate, zip(*results, strict=True))

    # Each batch numbered its new routes and its corners as if it were alone, so those numbers are
    # raised by how many the batches before it had.
    routes_before = np.cumsum([0, *(len(result.trip) for result in results)])[:-1]
    corners_before = np.cumsum([0, *(len(result.corners) for result in results)])
    batch_of = np.zeros(nodes, dtype=int)
    batch_of[origins] = np.arange(len(batches)).repeat([len(batch) for batch in batches])
    first_new = len(known_routes[1])
    if list_hulls:
        answers.route[:] += corners_before[batch_of[origin]]
        is_new = corners[:, ROUTE] >= first_new
        corners[:, ROUTE] += is_new * routes_before.repeat(np.diff(corners_before))
    elif keep_routes and routes_before.any():
        offset = routes_before.astype(np.int32)[batch_of[origin]]
        for numbers in (answers.route, answers.dearer):
            np.add(numbers, offset, out=numbers, where=numbers >= first_new)
    return (trip, key, links), corners


def _by_origin(
    buyers: Buyers, trips: Ints, repeats: Floats, origin: Ints, nodes: int
) -> BuyersByOrigin:
    # NumPy sorts 16-bit numbers by radix, which is much quicker.
    sortable = origin.astype(np.uint16) if nodes < 2**16 else origin
    return BuyersByOrigin(
        order=np.argsort(sortable, kind="stable"),
        first=np.r_[0, np.cumsum(np.bincount(origin, minlength=nodes))],
        trip=np.require(trips, np.int64, ["C", "W"]),
        vot=plain(buyers.vot),
        price=plain(buyers.price),
        credit=plain(buyers.credit),
        credit_only=buyers.eligible & ~buyers.top_up,
        repeats=plain(repeats),
    )


def _blank_answers(days: int, buyers: int) -> Answers:
    return Answers(
        cost=np.zeros(buyers),
        unavoidable=np.zeros(buyers),
        route=np.full((days, buyers), HOME, np.int32),
        day=np.zeros(buyers, np.int32),
        dearer=np.zeros(buyers, np.int32),
        part=np.zeros(buyers),
    )


def _nothing_found(known: tuple[Ints, Ints, Ints], room: dict[int, int], nodes: int) -> Found:
    return Found(
        *known,
        trip=np.empty(room[ROUTES], np.int64),
        key=np.empty(room[ROUTES], np.int64),
        earlier=np.empty(room[ROUTES], np.int64),
        latest=np.empty(nodes, int),
        links=np.empty(room[LINKS], np.int32),
        corners=np.empty((room[CORNERS], 3)),
        used=np.zeros(3, int),
    )
