"""Sums along a great many routes, in threads."""

import itertools

import numpy as np

from agents.arrays import Floats, Ints
from simulation.compiled import kernel
from simulation.threads import in_threads

_PARTS = 8


def totals(start: Ints, links: Ints, values: Floats) -> Floats:
    """(T, P) sums of (T, L) values."""
    sums, values = np.empty((len(values), len(start) - 1)), np.require(values, float, ["C", "W"])
    in_threads(lambda part: _sum(start, links, values, sums, *part), _parts(start))
    return sums


def loads(start: Ints, links: Ints, flow: Floats, size: int) -> Floats:
    """(T, L) flows from (T, P) ones."""
    flow = np.require(flow, float, ["C", "W"])

    def load(part: tuple[int, int]) -> Floats:
        _spread(start, links, flow, own := np.zeros((len(flow), size)), *part)
        return own

    return np.asarray(sum(in_threads(load, _parts(start))))


def _parts(start: Ints) -> list[tuple[int, int]]:
    return list(itertools.pairwise(np.linspace(0, len(start) - 1, _PARTS + 1).astype(int).tolist()))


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
