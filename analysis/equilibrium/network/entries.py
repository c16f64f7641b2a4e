"""Sums over each commodity's routes, which NumPy is slow at since they are so few."""

import numpy as np
from scipy import sparse

from agents.arrays import Floats, Ints
from simulation.compiled import kernel


def along(parts: sparse.csr_array, day: Ints, values: Floats, k: Ints | None = None) -> Floats:
    """The mean of (kind of day, P) values for each commodity; or for some, also their range."""
    found = np.empty((1 if k is None else 3, len(day if k is None else k)))
    own = np.zeros(0, dtype=np.int64) if k is None else k
    _along(*_arrays(parts), day, np.ascontiguousarray(values), own, found)
    return found[0] if k is None else found


def route_flow(parts: sparse.csr_array, day: Ints, count: Floats, days: int) -> Floats:
    """(kind of day, P) vehicles."""
    _add(*_arrays(parts), day, count, flow := np.zeros((days, parts.shape[1])))
    return flow


def _arrays(parts: sparse.csr_array) -> tuple[Ints, Ints, Floats]:
    starts, route = (a.astype(np.int32, copy=False) for a in (parts.indptr, parts.indices))
    return starts.view(np.uint32), route.view(np.uint32), parts.data


@kernel
def _along(
    starts: Ints, route: Ints, part: Floats, day: Ints, values: Floats, some: Ints, found: Floats
) -> None:
    for place in range(found.shape[1]):
        k, mean, low, high = some[place] if len(some) else place, 0.0, np.inf, -np.inf
        for e in range(starts[k], starts[k + 1]):
            value = values[day[k], route[e]]
            mean, low, high = mean + part[e] * value, min(low, value), max(high, value)
        found[0, place] = mean
        if len(some):
            found[1, place], found[2, place] = low, high


@kernel
def _add(starts: Ints, route: Ints, part: Floats, day: Ints, count: Floats, flow: Floats) -> None:
    for k in range(len(day)):
        for e in range(starts[k], starts[k + 1]):
            flow[day[k], route[e]] += part[e] * count[k]
