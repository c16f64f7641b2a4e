"""Linear programs over the ties, by HiGHS."""

from typing import Any

import numpy as np
from scipy import sparse

from agents.arrays import Floats
from analysis.equilibrium.ties import Ties


def fixed_sums(ties: Ties) -> sparse.csr_array:
    return sparse.vstack([ties.sums, ties.limits[np.flatnonzero(~ties.loose)]], format="csr")


def least_change(ties: Ties, cost: Floats, rows: list[Any], bounds: list[Floats]) -> Floats | None:
    """The change in trips that costs least, or None if HiGHS fails. Further unknowns are >= 0."""
    from scipy.optimize import linprog

    size, loose = len(ties.commodity), np.flatnonzero(ties.loose)
    fixed, capped = fixed_sums(ties), ties.limits[loose]
    for matrix in (fixed, capped):
        matrix.resize(matrix.shape[0], len(cost))
    lowest = np.pad(-ties.trips, (0, len(cost) - size))
    result = linprog(
        cost,
        sparse.vstack([capped, *rows]),
        np.concatenate([ties.room[loose], *bounds]),
        fixed,
        np.zeros(fixed.shape[0]),
        np.column_stack([lowest, np.full(len(cost), np.inf)]),
    )
    return np.asarray(result.x[:size]) if result.success else None
