"""Sums along a great many routes, in threads, where a sparse matrix product would be slower.

Route p has the links `links[start[p] : start[p + 1]]`. Shapes use T days, P routes and L links.
"""

import itertools

import numpy as np

from agents.arrays import Floats, Ints
from simulation.compiled import kernel, plain
from simulation.threads import in_threads

_PARTS = 8  # It is fixed, so that sums are rounded alike with any number of threads.


def totals(start: Ints, links: Ints, values: Floats) -> Floats:
    """The (T, P) sums of (T, L) values along each route."""
    values = plain(values)
    sums = np.empty((len(values), len(start) - 1))
    in_threads(lambda part: _sum(start, links, values, sums, *part), _parts(start))
    return sums


def loads(start: Ints, links: Ints, flow: Floats, size: int) -> Floats:
    """The (T, L) flows on a road of `size` links, from the (T, P) flows on routes."""
    flow = plain(flow)

    def load(part: tuple[int, int]) -> Floats:
        own = np.zeros((len(flow), size))
        _spread(start, links, flow, own, *part)
        return own

    return np.asarray(sum(in_threads(load, _parts(start))))


def _parts(start: Ints) -> list[tuple[int, int]]:
    """Where each part's routes start and stop."""
    cuts = np.linspace(0, len(start) - 1, _PARTS + 1).astype(int)
    return list(itertools.pairwise(cuts.tolist()))


@kernel
def _sum(start: Ints, links: Ints, values: Floats, sums: Floats, first: int, stop: int) -> None:
    for route in range(first, stop):
        own = links[start[route] : start[route + 1]]
        for day in range(len(values)):
            total = 0.0
            for link in own:
                total += values[day, np.uint32(link)]
            sums[day, route] = total


@kernel
def _spread(start: Ints, links: Ints, flow: Floats, load: Floats, first: int, stop: int) -> None:
    for route in range(first, stop):
        for day in range(len(flow)):
            if flow[day, route]:
                for link in links[start[route] : start[route + 1]]:
                    load[day, np.uint32(link)] += flow[day, route]
