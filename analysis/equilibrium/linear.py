"""Linear programs over the ties, which HiGHS solves.

The equilibria that share one's travel times form a polytope. So the one in which some figure is
least, or the one that is nearest to given flows, is the answer to a linear program.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from agents.arrays import Floats
from analysis.equilibrium.ties import Ties


def fixed_sums(ties: Ties) -> sparse.csr_array:
    """The sums of trips that no change may alter: each commodity's, and each tight limit's."""
    tight = np.flatnonzero(~ties.limits.loose)
    return sparse.vstack([ties.sums, ties.limits.matrix[tight]], format="csr")


def cheapest_change(
    ties: Ties, cost: Floats, rows: Sequence[sparse.csr_array] = (), bounds: Sequence[Floats] = ()
) -> Floats | None:
    """The change in each entry's trips that costs least, or None if HiGHS fails.

    `cost` may go on past the entries, to further unknowns that are at least 0. Each of `rows`,
    times all the unknowns, is held to at most its `bounds`.
    """
    from scipy.optimize import linprog

    entries, unknowns = len(ties.commodity), len(cost)
    loose = np.flatnonzero(ties.limits.loose)
    fixed, capped = fixed_sums(ties), ties.limits.matrix[loose]
    for matrix in (fixed, capped):
        matrix.resize(matrix.shape[0], unknowns)
    at_most = sparse.vstack([capped, *rows])
    room = np.concatenate([ties.limits.room[loose], *bounds])
    lowest = np.pad(-ties.trips, (0, unknowns - entries))
    ranges = np.column_stack([lowest, np.full(unknowns, np.inf)])
    result = linprog(cost, at_most, room, fixed, np.zeros(fixed.shape[0]), ranges)
    return np.asarray(result.x[:entries]) if result.success else None
