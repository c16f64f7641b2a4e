"""Makes a network's ties smaller before they are split.

Many commodities choose between the very same segments, and at greatest entropy they all split in
the same proportions. So they are pooled. Many limits are the same too, such as those of links that
follow one another, or follow from others, and those are left out. What is the same is found by
random projections, which are equal only there. The split is certified afterwards in any case.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.tolerances import DEPENDENT_LIMIT, SAME_PROJECTION_DIGITS
from analysis.equilibrium.ties import Limits
from simulation.road import row_of_entries, rows_scaled

_DENSE = 2500  # Among more limits, finding those that follow from others costs more than it saves.


class Pools(NamedTuple):
    """The entries that stand for all, and the place among those of `each` of the E entries."""

    kept: Ints
    each: Ints


def pooled(commodity: Ints, matrix: sparse.csr_array) -> Pools:
    """Pool the commodities whose entries differ among themselves in the same way in the limits."""
    is_first = np.diff(commodity, prepend=-1) > 0
    starts, own = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    projection = _random(matrix.shape[0]) @ matrix
    over_least = projection - np.minimum.reduceat(projection, starts)[own]
    over_least = over_least.round(SAME_PROJECTION_DIGITS)
    order = np.lexsort((over_least, own))
    rank = np.arange(len(own)) - starts[own]

    keys = np.add.reduceat(np.cos(over_least[order] * 100 + rank), starts)
    _, leader, pool = np.unique(keys + 4 * np.diff(starts, append=len(own)), True, True)
    leading = np.empty(len(own), dtype=int)
    leading[order] = order[starts[leader[pool]][own] + rank]
    kept, each = np.unique(leading, return_inverse=True)
    return Pools(kept, each)


def distinct(limits: Limits) -> Ints:
    """The rows that are loose, and enough of the others that the rest follow from them."""
    projection = np.abs(limits.matrix @ _random(limits.matrix.shape[1]))
    strict = np.flatnonzero(~limits.loose)
    _, first = np.unique(projection[strict].round(SAME_PROJECTION_DIGITS), return_index=True)
    strict = strict[np.sort(first)]

    # Budgets tie the days together, so only the rows that count whole cars are thinned further.
    rows = limits.matrix[strict]
    counts_cars = np.bincount(row_of_entries(rows), np.abs(rows.data) != 1, len(strict)) == 0
    of_links = strict[counts_cars][_independent(rows[np.flatnonzero(counts_cars)])]
    return np.sort(np.concatenate([of_links, strict[~counts_cars], np.flatnonzero(limits.loose)]))


def _independent(matrix: sparse.csr_array) -> Bools:
    """Rows of which all the others are combinations, as flows into a junction are of those out."""
    from scipy.linalg import lapack
    from scipy.sparse.csgraph import connected_components

    # Rows with few entries weigh more, and so are kept, since they make the later steps cheaper.
    rows = rows_scaled(matrix, np.diff(matrix.indptr) ** -0.75)
    products = sparse.csr_array(rows @ rows.T)
    _, block = connected_components(products, directed=False)
    sizes, is_kept = np.bincount(block), np.ones(len(block), dtype=bool)
    for number in np.flatnonzero((sizes > 2) & (sizes <= _DENSE)):
        own = np.flatnonzero(block == number)
        _, order, rank, _ = lapack.dpstrf(products[own][:, own].toarray(), tol=DEPENDENT_LIMIT)
        is_kept[own[order[rank:] - 1]] = False
    return is_kept


def _random(size: int) -> Floats:
    return np.random.default_rng(0).uniform(1, 2, size)
