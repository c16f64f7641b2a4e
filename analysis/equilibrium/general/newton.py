"""One Newton step on the conditions of equilibrium, which comes down to one equation for each cell.

The step changes shares, shadow prices and the cells' minutes together. Given the other two, each
commodity's shares follow alone. Given the minutes, so does each wallet's shadow price. Both are
therefore eliminated, which leaves a small system in the cells. A market's price is one more cell,
whose flow is what fills its limit and whose "minutes" are its dollars.

Shapes use E entries, W wallets, C cells and P prices of a market.
"""

import copy
from collections.abc import Callable

import numpy as np
from scipy import sparse

from agents.arrays import Floats
from analysis.equilibrium.general.program import Program, side_by_side
from simulation.road import Matrix, rows_scaled, scaled

_DENSE = 3000  # Up to so many equations, a dense factorisation is the faster.


class NewtonSystem:
    """The conditions made linear at one point, and factorised. A singular one raises `LinAlgError`.

    Parameters
    ----------
    program : Program
        At the point's own prices.
    shadow_price : (W,) float
        Each wallet's, at the point.
    mobility : (E,) float
        The share that an entry gains if it gets a minute cheaper, before its commodity's shares are
        brought back to a sum of 1.
    stiffness : (W + P,) float
        The excess that would raise a shadow price, or a market's price, by 1 if nobody moved.
    slope : (C,) float
        The minutes that one more car adds to each cell.
    exposure : (E,) float
        The part of a rise in each entry's toll that falls on its wallet's spare credit.
    """

    def __init__(
        self,
        program: Program,
        shadow_price: Floats,
        mobility: Floats,
        stiffness: Floats,
        slope: Floats,
        exposure: Floats,
    ) -> None:
        self.program, self.mobility = program, mobility
        self.weight = mobility / program.commodity_sum(mobility)
        prices, wallets, commodities = (
            program.prices,
            program.wallet_members,
            program.commodity_members,
        )

        # (E, C + P): the minutes that an entry bears for a minute on a cell, or a dollar of markup.
        self.bears, self.slope = program.uses, slope
        if prices:
            on_credit = prices.on_credit * program.minutes_per_dollar
            per_dollar = prices.cash_minutes + on_credit * program.of_wallet(shadow_price)
            self.bears = side_by_side(program.uses, rows_scaled(prices.limits.bills, per_dollar))
            self.slope = np.concatenate([slope, 1 / stiffness[program.wallets :]])

        # (C + P, C + P): the flow that leaves each cell for a minute more on each.
        direct = scaled(program.fills_transposed, mobility) @ self.bears
        commodity_fills = _weighted_sums(commodities, mobility, program.fills)
        response = direct - commodity_fills.T @ _weighted_sums(commodities, self.weight, self.bears)

        # (W,): the overspending that raises a shadow price by 1, now that its holders do move.
        deterred = self._share_change(program.credit_minutes)
        self.stiffness = stiffness[: program.wallets] + program.wallet_sum(
            program.spending * deterred
        )
        # (W, C + P): the flow that leaves each cell if a shadow price rises by 1.
        self.flow_deterred = _weighted_sums(wallets, deterred, program.fills)

        # (W, C + P): the credit that is saved for a minute more on each cell, and so the fall in
        # the shadow price. A higher toll also takes more credit from those who stay.
        saved = _weighted_sums(wallets, self._share_change(program.spending), self.bears)
        if prices:
            staying = exposure * program.repeats * prices.on_credit
            taken = _weighted_sums(wallets, staying, prices.limits.bills)
            saved = saved - side_by_side(0 * saved[:, : len(slope)], taken)
        self.shadow_fall = rows_scaled(saved, 1 / self.stiffness)

        response = response - self.flow_deterred.T @ self.shadow_fall
        self.flow_change = _factorised(response * self.slope)

    def solve(self, advantage: Floats, excess: Floats) -> tuple[Floats, Floats]:
        """The changes in the (E,) shares, and in the (W + P,) shadow prices and markups.

        `advantage` is the minutes by which each entry is too cheap for its share. `excess` is the
        dollars by which each wallet overspends, and then the part by which each limit is passed.
        """
        program, cells = self.program, len(self.program.cells)

        # At today's travel times, a shadow price rises by what its wallet would overspend once
        # the shares had moved, over the overspending that a rise of 1 removes.
        moved = self._share_change(advantage)
        overspent = excess[: program.wallets] + program.wallet_sum(program.spending * moved)
        shadow_change = overspent / self.stiffness

        # Those moves change the flows, and so the travel times and a market's prices.
        inflow = program.fills_transposed @ moved - shadow_change @ self.flow_deterred
        inflow[cells:] += excess[program.wallets :]
        minutes_change = self.slope * self.flow_change(inflow)

        # Where what credit buys gets slower, less is spent, and the shadow price rises less.
        shadow_change = shadow_change - self.shadow_fall @ minutes_change
        advantage = advantage - self.bears @ minutes_change - program.credit_cost(shadow_change)
        price_change = np.concatenate([shadow_change, minutes_change[cells:]])
        return self._share_change(advantage), price_change

    def _share_change(self, advantage: Floats) -> Floats:
        """The move toward entries with more advantage than their commodity's mean. It sums to 0."""
        return self.mobility * (advantage - self.program.commodity_sum(self.weight * advantage))


def _weighted_sums(members: sparse.csr_array, weights: Floats, matrix: Matrix) -> Matrix:
    """For each set of `members`, the sum of their rows of the matrix, each times its weight."""
    weighted = copy.copy(members)  # This is far quicker than the constructor, with its checks.
    weighted.data = weights[members.indices]
    return weighted @ matrix


def _factorised(response: Matrix) -> Callable[[Floats], Floats]:
    """A function that gives the x for which (identity + response) x = b."""
    size = response.shape[0]
    if not size:
        return lambda values: values
    if not isinstance(response, np.ndarray):
        if size > _DENSE and response.nnz < 0.1 * size**2:
            return _factorised_sparse(response + sparse.eye_array(size))
        response = response.toarray()
    from scipy.linalg import lapack

    factors, pivots, failed = lapack.dgetrf(np.eye(size) + response)
    if failed:
        raise np.linalg.LinAlgError
    return lambda values: lapack.dgetrs(factors, pivots, values)[0]


def _factorised_sparse(matrix: sparse.csr_array) -> Callable[[Floats], Floats]:
    from scipy.sparse.linalg import splu

    try:
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A")
    except RuntimeError as error:
        raise np.linalg.LinAlgError from error
    return lambda values: factors.solve(values)
