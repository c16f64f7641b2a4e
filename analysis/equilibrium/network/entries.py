"""Sums over each commodity's routes, compiled because NumPy is slow at many short sums.

An entry is one commodity on one route, which is one stored value of the sparse array `parts`.
Shapes use D kinds of day, K commodities and P routes, and `day` is each commodity's kind of day.
"""

import numpy as np
from scipy import sparse

from agents.arrays import Floats, Ints
from simulation.compiled import kernel


def mean_over_routes(parts: sparse.csr_array, day: Ints, values: Floats) -> Floats:
    """Each commodity's mean of the (D, P) values of its routes."""
    found = np.empty((1, len(day)))
    everyone = np.zeros(0, dtype=np.int64)
    _summarize(*_unsigned(parts), day, np.ascontiguousarray(values), everyone, found)
    return np.asarray(found[0])


def range_over_routes(
    parts: sparse.csr_array, day: Ints, values: Floats, commodities: Ints
) -> tuple[Floats, Floats]:
    """The least and the most of the (D, P) values among the routes of some commodities."""
    found = np.empty((3, len(commodities)))
    _summarize(*_unsigned(parts), day, np.ascontiguousarray(values), commodities, found)
    return found[1], found[2]


def route_flow(parts: sparse.csr_array, day: Ints, count: Floats, days: int) -> Floats:
    """The (D, P) vehicles on each route, given each commodity's `count` of them."""
    flow = np.zeros((days, parts.shape[1]))
    _add_flows(*_unsigned(parts), day, count, flow)
    return flow


def _unsigned(parts: sparse.csr_array) -> tuple[Ints, Ints, Floats]:
    """The arrays of `parts`. With unsigned indices, compiled code need not test for negatives."""
    starts, route = (a.astype(np.int32, copy=False) for a in (parts.indptr, parts.indices))
    return starts.view(np.uint32), route.view(np.uint32), parts.data


@kernel
def _summarize(
    starts: Ints, route: Ints, part: Floats, day: Ints, values: Floats, some: Ints, found: Floats
) -> None:
    """Write the mean, least and most of `some` commodities, or the mean of all if that is empty."""
    for place in range(found.shape[1]):
        k = some[place] if len(some) else place
        mean, low, high = 0.0, np.inf, -np.inf
        for entry in range(starts[k], starts[k + 1]):
            value = values[day[k], route[entry]]
            mean += part[entry] * value
            low, high = min(low, value), max(high, value)
        found[0, place] = mean
        if len(some):
            found[1, place], found[2, place] = low, high


@kernel
def _add_flows(
    starts: Ints, route: Ints, part: Floats, day: Ints, count: Floats, flow: Floats
) -> None:
    for k in range(len(day)):
        for entry in range(starts[k], starts[k + 1]):
            flow[day[k], route[entry]] += part[entry] * count[k]
