"""One Newton step on the equilibrium conditions, which comes down to one equation a link."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from agents.arrays import Floats
from analysis.equilibrium.ways.program import Program
from simulation.road import scaled

_DENSE = 3000  # equations


def stepper(
    program: Program, give: Floats, stiffness: Floats, slope: Floats
) -> Callable[[Floats, Floats], tuple[Floats, Floats]]:
    """From each entry's pull and each wallet's excess, the changes in shares and shadow prices.

    `give` is the share that a minute moves, `stiffness` the excess that moves a shadow price by 1,
    and `slope` each cell's. Raises `LinAlgError` where there is no step.
    """
    p = program
    weight = give / p.summed(give)

    def moved(pull: Floats) -> Floats:  # keeps each commodity's sum
        return give * (pull - p.summed(weight * pull))

    cars, deterred, spends = p.cars, p.deters, p.spends
    by_deterred, by_spends = moved(deterred), moved(spends)
    stiffness = stiffness + p.by_wallet(spends * by_deterred)
    response = scaled(p.transposed, give * cars) @ p.uses
    response = response - _sums(p.sums, give * cars, p.uses).T @ _sums(p.sums, weight, p.uses)
    yielded = _sums(p.wallets, by_deterred * cars, p.uses)
    bid = scaled(_sums(p.wallets, by_spends, p.uses).T, 1 / stiffness).T
    solved = _solver((response - yielded.T @ bid) * slope)

    def step(pull: Floats, excess: Floats) -> tuple[Floats, Floats]:
        free = moved(pull)
        dearer = (excess + p.by_wallet(spends * free)) / stiffness
        slower = slope * solved((cars * free) @ p.uses - dearer @ yielded)
        dearer = dearer - bid @ slower
        return moved(pull - p.uses @ slower - deterred * np.append(dearer, 0)[p.owner]), dearer

    return step


def _sums(parts: sparse.csr_array, weights: Floats, matrix: Any) -> Any:
    weighted = copy.copy(parts)  # far quicker than the constructor, with its checks
    weighted.data = weights[parts.indices]
    return weighted @ matrix


def _solver(response: Any) -> Callable[[Floats], Floats]:
    """Of (1 + response) x = b."""
    size = response.shape[0]
    if size > _DENSE and response.nnz < 0.1 * size**2:
        from scipy.sparse.linalg import splu

        try:
            return splu((response + sparse.eye_array(size)).tocsc(), "MMD_AT_PLUS_A").solve  # type: ignore[no-any-return]
        except RuntimeError as error:
            raise np.linalg.LinAlgError from error
    from scipy.linalg import lapack

    whole = np.eye(size) + (response if isinstance(response, np.ndarray) else response.toarray())
    if not size:
        return lambda values: values
    factors, pivots, failed = lapack.dgetrf(whole)
    if failed:
        raise np.linalg.LinAlgError
    return lambda values: lapack.dgetrs(factors, pivots, values)[0]
