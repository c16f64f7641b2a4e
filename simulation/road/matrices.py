"""Small operations on the matrices that tie travelers, alternatives, links and days together.

SciPy has most of them, but it changes a matrix's format or checks it on the way, and the solvers
call these thousands of times.
"""

import copy
from typing import TypeAlias

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints

Matrix: TypeAlias = Floats | sparse.csr_array
"""Dense where it is small, and sparse where it is large."""


def row_of_entries(matrix: sparse.csr_array) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def scaled(matrix: Matrix, columns: Floats) -> Matrix:
    """The matrix with each column times its own number."""
    if isinstance(matrix, np.ndarray):
        return matrix * columns
    result = copy.copy(matrix.tocsr())
    result.data = result.data * columns[result.indices]
    return result


def rows_scaled(matrix: Matrix, rows: Floats) -> Matrix:
    """The matrix with each row times its own number."""
    if isinstance(matrix, np.ndarray):
        return matrix * rows[:, None]
    result = copy.copy(matrix.tocsr())
    result.data = result.data * rows[row_of_entries(result)]
    return result


def alike_days(*arrays: Floats | Bools) -> tuple[Ints, Ints]:
    """Sort days into kinds, which have equal values in all these (T, ...) arrays.

    It returns the first day of each kind, and each day's kind. Work is then done once for a kind.
    """
    if len(arrays[0]) == 1:
        return np.zeros(1, dtype=int), np.zeros(1, dtype=int)
    first_with: dict[bytes, int] = {}
    keys = (b"".join(row.tobytes() for row in rows) for rows in zip(*arrays, strict=True))
    first_alike = [first_with.setdefault(key, day) for day, key in enumerate(keys)]
    return np.unique(first_alike, return_inverse=True)
