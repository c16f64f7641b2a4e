"""Running the compiled search over all origins, in threads, and gathering what it finds."""

import threading
from typing import Any

import numpy as np

from agents.arrays import Floats, Ints
from agents.choice import HOME, Buyers
from simulation.graph import Graph
from simulation.search.hulls import (
    CORNERS,
    LABELS,
    LINKS,
    ROUTES,
    Answers,
    Askers,
    Found,
    search_from,
)
from simulation.search.trees import Labels
from simulation.threads import in_threads

_LINKS_A_THREAD = 60_000  # links to search, that make a thread worth its start
_BATCHES = 32


def ask(
    graph: Graph,
    known: tuple[Ints, Ints, Ints] | None,
    minutes: Floats,
    toll: Floats,
    repeats: Floats,
    trips: Ints,
    buyers: Buyers,
    listing: bool = False,
) -> tuple[Answers, tuple[Ints, Ints, Ints], Floats]:
    """Their answers; the trip, key and links of new routes; and the corners that were listed.

    `known` is as in `Found`. Without it, no route is noted.
    """
    keep, (days, size) = known is not None, buyers.vot.shape
    start, nodes = graph.origin[trips], len(graph.is_zone)
    order = np.argsort(start.astype(np.uint16) if nodes < 2**16 else start, kind="stable")
    first = np.r_[0, np.cumsum(np.bincount(start, minlength=nodes))]
    terms = (_plain(a) for a in (buyers.vot, buyers.price, buyers.credit))
    bound = buyers.eligible & ~buyers.top_up
    askers = Askers(order, first, _plain(trips, np.int64), *terms, bound, _plain(repeats))  # type: ignore[call-arg]
    answers = Answers(
        *np.zeros((2, size)),
        np.full((days if keep or listing else 0, size), HOME, np.int32),  # type: ignore[call-arg]
        *np.zeros((2, size), np.int32),
        np.zeros(size),
    )
    origins, own = np.flatnonzero(np.diff(first)), threading.local()
    count = int(np.clip(len(origins) * days * len(graph.tail) // _LINKS_A_THREAD, 1, _BATCHES))
    batches = np.array_split(origins, min(count, len(origins) or 1))
    known = known or (first, first[:0], first[:0])
    road = graph.unsigned(), _plain(minutes), _plain(toll), askers, answers

    def search(origins: Ints) -> tuple[Any, ...]:
        room = vars(own).setdefault("room", {LABELS: 8 * days * nodes, CORNERS: 64})
        asked = int((first[origins + 1] - first[origins]).sum())
        room.setdefault(ROUTES, 2 * asked * keep + 64)
        room.setdefault(LINKS, 24 * room[ROUTES] + nodes)
        while True:
            if len(vars(own).get("labels", [()])[0]) < room[LABELS]:
                own.labels = Labels.room_for(graph, room[LABELS])
            new = np.empty((3, room[ROUTES]), np.int64)
            rest = np.empty(room[LINKS], np.int32), np.empty((room[CORNERS], 3)), np.zeros(3, int)
            found = Found(*known, *new, np.empty(nodes, int), *rest)  # type: ignore[call-arg]
            work = own.labels, np.empty((days, nodes), np.uint32), np.empty(days, np.int32)
            if not (short := search_from(origins, *road, *work, found, keep, listing)):
                (added, links, corners), parts = found.used, (found.trip, found.key)
                return *(a[:added] for a in parts), found.links[:links], found.corners[:corners]
            room[short] *= 4

    results = in_threads(search, batches)
    # Each batch numbered its routes and corners as if it were alone.
    added, listed = (np.cumsum([0, *(len(r[k]) for r in results)]) for k in (0, 3))
    batch = np.zeros(nodes, dtype=int)
    batch[origins] = np.arange(len(batches)).repeat(list(map(len, batches)))
    trip, key, links, corners = map(np.concatenate, zip(*results, strict=True))
    if listing:
        answers.route[:] += listed[batch[start]]
        corners[:, 2] += (corners[:, 2] >= len(known[1])) * added[:-1].repeat(np.diff(listed))
    elif keep and added[-2]:
        shift = added.astype(np.int32)[batch[start]]
        for numbers in (answers.route, answers.dearer):
            np.add(numbers, shift, out=numbers, where=numbers >= len(known[1]))
    return answers, (trip, key, links), corners


def _plain(array: Any, kind: type = float) -> Any:
    """Of one layout, so that one compiled form serves all callers."""
    return np.require(array, kind, ["C", "W"])
