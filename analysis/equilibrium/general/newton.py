"""One Newton step on the equilibrium conditions, which comes down to one equation a link."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from agents.arrays import Floats
from analysis.equilibrium.general.program import Program, beside
from simulation.road import rows_scaled, scaled

_DENSE = 3000  # equations


def stepper(
    program: Program,
    charged: Floats,
    shadow: Floats,
    give: Floats,
    stiffness: Floats,
    slope: Floats,
) -> Callable[[Floats, Floats], tuple[Floats, Floats]]:
    """From each entry's pull and each limit's excess, the changes in shares and in prices.

    Limits are the wallets, with their shadow prices, and then those of a market. `give` is the
    share that a minute moves, `stiffness` the excess that moves a price by 1, and `slope` each
    cell's. `charged` is the part of a rise in each entry's toll that falls on its wallet.
    Raises `LinAlgError` where there is no step.
    """
    p, wallets, cells = program, len(program.budget), len(slope)
    weight = give / p.summed(give)

    def moved(pull: Floats) -> Floats:  # keeps each commodity's sum
        return give * (pull - p.summed(weight * pull))

    # A market's price is one more cell, which weighs in dollars, and steeply once it is full.
    bears, deterred, spends = p.uses, p.deters, p.spends
    if prices := p.prices:
        minutes = prices.in_cash + prices.on_credit * p.dollar * np.append(shadow, 0)[p.owner]
        bears = beside(bears, rows_scaled(prices.bills, minutes))
        slope = np.concatenate([slope, 1 / stiffness[wallets:]])
    by_deterred, by_spends = moved(deterred), moved(spends)
    stiffness = stiffness[:wallets] + p.by_wallet(spends * by_deterred)
    response = scaled(p.transposed, give) @ bears
    response = response - _sums(p.sums, give, p.fills).T @ _sums(p.sums, weight, bears)
    yielded, bid = _sums(p.wallets, by_deterred, p.fills), _sums(p.wallets, by_spends, bears)
    if prices:  # a higher toll also takes more credit from those who stay
        dearer = _sums(p.wallets, charged * p.repeats * prices.on_credit, prices.bills)
        bid = bid - beside(0 * bid[:, :cells], dearer)
    bid = rows_scaled(bid, 1 / stiffness)
    solved = _solver((response - yielded.T @ bid) * slope)

    def step(pull: Floats, excess: Floats) -> tuple[Floats, Floats]:
        free = moved(pull)
        dearer = (excess[:wallets] + p.by_wallet(spends * free)) / stiffness
        more = p.transposed @ free - dearer @ yielded
        more[cells:] += excess[wallets:]
        slower = slope * solved(more)
        dearer = dearer - bid @ slower
        pull = pull - bears @ slower - deterred * np.append(dearer, 0)[p.owner]
        return moved(pull), np.concatenate([dearer, slower[cells:]])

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
