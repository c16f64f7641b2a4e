"""One Newton step on the conditions of equilibrium, which comes down to one equation for each cell.

The step changes shares, shadow prices and the cells' minutes together. Given the other two, each
commodity's shares follow alone. Given the minutes, so does each wallet's shadow price. Both are
therefore eliminated, which leaves a small system in the cells. A market's price is one more cell,
whose flow is what fills its limit and whose "minutes" are its dollars.

Given all those, the parts into which a row on a tariff divides follow alone too.

Shapes use E entries, W wallets, H thresholds, Q buyers on tariffs, C cells and P prices.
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
    share, part, shadow_price : (E,), (Q,) and (H,) float
        Those of the point.
    mobility : (E,) float
        The share that an entry gains if it gets a minute cheaper, before its commodity's shares are
        brought back to a sum of 1.
    part_mobility : (Q,) float
        The same for a buyer's part of its row.
    stiffness : (H + P,) float
        The excess that would raise a shadow price, or a market's price, by 1 if nobody moved.
    slope : (C,) float
        The minutes that one more car adds to each cell.
    exposure : (E,) float
        The part of a rise in each entry's toll that falls on its wallet's spare credit.
    """

    def __init__(
        self,
        program: Program,
        share: Floats,
        part: Floats,
        shadow_price: Floats,
        mobility: Floats,
        part_mobility: Floats,
        stiffness: Floats,
        slope: Floats,
        exposure: Floats,
    ) -> None:
        self.program, self.mobility = program, mobility
        self.weight = mobility / program.commodity_sum(mobility)
        self.part, self.part_mobility = part, part_mobility
        self.thresholds = _Thresholds(program, stiffness[: program.thresholds])
        prices, wallets, commodities = (
            program.prices,
            program.wallet_members,
            program.commodity_members,
        )

        # (E, C + P): the minutes that an entry bears for a minute on a cell, or a dollar of markup.
        self.bears, self.slope = program.uses, slope
        if prices:
            on_credit = prices.on_credit * program.minutes_per_dollar
            per_dollar = prices.cash_minutes + on_credit * program.of_wallet(
                program.net(shadow_price)
            )
            self.bears = side_by_side(program.uses, rows_scaled(prices.limits.bills, per_dollar))
            self.slope = np.concatenate([slope, 1 / stiffness[program.thresholds :]])

        # (C + P, C + P): the flow that leaves each cell for a minute more on each.
        moving = program.of_rows(mobility, part)
        direct = scaled(program.fills_transposed, moving) @ self.bears
        commodity_fills = _weighted_sums(commodities, moving, program.fills)
        response = direct - commodity_fills.T @ _weighted_sums(commodities, self.weight, self.bears)

        # (W,): the overspending that raises a shadow price by 1, now that its holders do move.
        deterred = self._share_change(program.credit_minutes)
        self.stiffness = self.thresholds.stiffness + program.wallet_sum(program.spending * deterred)
        # (W, C + P): the flow that leaves each cell if a shadow price rises by 1.
        self.flow_deterred = _weighted_sums(wallets, program.of_rows(deterred, part), program.fills)

        # (W, C + P): the credit that is saved for a minute more on each cell, and so the fall in
        # the shadow price. A higher toll also takes more credit from those who stay.
        saved = _weighted_sums(wallets, self._share_change(program.spending), self.bears)
        if prices:
            staying = exposure * program.repeats * prices.on_credit
            taken = _weighted_sums(wallets, staying, prices.limits.bills)
            saved = saved - side_by_side(0 * saved[:, : len(slope)], taken)
        self.shadow_fall = rows_scaled(saved, 1 / self.stiffness)

        response = response - self.flow_deterred.T @ self.shadow_fall
        if program.stretches:
            # (Q, C + P): the flow that a whole row would make if it all kept to one stretch.
            self.buyer_fills = _weighted_sums(program.stretches.members, share, program.fills)
            response = response + self._response_of_parts()
        self.flow_change = _factorised(response * self.slope)

    def solve(
        self, advantage: Floats, excess: Floats, part_advantage: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The changes in the (E,) shares, the (H + P,) shadow prices and markups, and (Q,) parts.

        `advantage` is the minutes by which each entry is too cheap for its share, and
        `part_advantage` the same for each buyer on a tariff. `excess` is the dollars by which each
        threshold is passed, and then the part by which each of a market's limits is.
        """
        program, cells = self.program, len(self.program.cells)
        passed, over_limits = np.split(excess, [program.thresholds])

        # At today's travel times, a shadow price rises by what its wallet would overspend once
        # the shares had moved, over the overspending that a rise of 1 removes.
        moved = self._share_change(advantage)
        overspent = self.thresholds.excess(passed) + program.wallet_sum(program.spending * moved)
        shadow_change = overspent / self.stiffness

        # Those moves change the flows, and so the travel times and a market's prices.
        inflow = program.fills_transposed @ program.of_rows(moved, self.part)
        inflow -= shadow_change @ self.flow_deterred
        if program.stretches:
            left = advantage - program.credit_cost(shadow_change)
            by_threshold = self.thresholds.changes(passed, shadow_change)
            inflow += self._part_change(part_advantage, left, by_threshold) @ self.buyer_fills
        inflow[cells:] += over_limits
        minutes_change = self.slope * self.flow_change(inflow)

        # Where what credit buys gets slower, less is spent, and the shadow price rises less.
        shadow_change = shadow_change - self.shadow_fall @ minutes_change
        advantage = advantage - self.bears @ minutes_change - program.credit_cost(shadow_change)
        by_threshold = self.thresholds.changes(passed, shadow_change)
        return (
            self._share_change(advantage),
            np.concatenate([by_threshold, minutes_change[cells:]]),
            self._part_change(part_advantage, advantage, by_threshold),
        )

    def _part_change(self, advantage: Floats, of_entries: Floats, by_threshold: Floats) -> Floats:
        """The move toward the buyers of a row whose cycles gain more than the mean."""
        stretches, mobility = self.program.stretches, self.part_mobility
        if not stretches:
            return advantage
        given_back = by_threshold * self.program.budget
        advantage = advantage + stretches.cost(self.weight * of_entries, -given_back)
        mean = stretches.row_sum(mobility * advantage) / stretches.row_sum(mobility)
        return np.asarray(mobility * (advantage - mean))

    def _response_of_parts(self) -> Matrix:
        """(C + P, C + P): the flow that leaves each cell as travelers change their stretch."""
        program, stretches, mobility = self.program, self.program.stretches, self.part_mobility
        assert stretches
        # (Q, C + P): what a minute on each cell adds to a buyer's cost, with its shadow price.
        dearer = _weighted_sums(stretches.members, stretches.weight * self.weight, self.bears)
        by_threshold = self.thresholds.changes(0 * program.cap, np.ones(program.wallets))
        lever = stretches.cost(self.weight * program.credit_minutes, by_threshold * program.budget)
        dearer = dearer - rows_scaled(program.buyer_wallets @ self.shadow_fall, lever)

        rows, weight = stretches.row_members, mobility / stretches.row_sum(mobility)
        direct = rows_scaled(self.buyer_fills, mobility).T @ dearer
        row_fills = _weighted_sums(rows, mobility, self.buyer_fills)
        return direct - row_fills.T @ _weighted_sums(rows, weight, dearer)

    def _share_change(self, advantage: Floats) -> Floats:
        """The move toward entries with more advantage than their commodity's mean. It sums to 0."""
        return self.mobility * (advantage - self.program.commodity_sum(self.weight * advantage))


class _Thresholds:
    """The thresholds of each wallet taken as one, as springs in a row can be.

    They all count the same spending, so the one nearest to binding takes up most of any change in
    the wallet's shadow price. A budget of credit is its wallet's only threshold.
    """

    def __init__(self, program: Program, stiffness: Floats) -> None:
        self.program, self.own = program, stiffness
        self.stiffness = stiffness
        if program.thresholds > program.wallets:
            self.stiffness = 1 / program.net(program.side / stiffness)
        self.part = self.stiffness[program.owner] / stiffness

    def excess(self, passed: Floats) -> Floats:
        """(W,): what each wallet overspends, from the dollars past each of its thresholds."""
        return self.program.net(self.part * passed)

    def changes(self, passed: Floats, shadow_change: Floats) -> Floats:
        """(H,): each threshold's part of the (W,) changes in the wallets' shadow prices."""
        owner, side = self.program.owner, self.program.side
        apart = passed - side * self.excess(passed)[owner]
        return np.asarray(side * shadow_change[owner] * self.part + apart / self.own)


def _weighted_sums(members: sparse.csr_array, weights: Floats, matrix: Matrix) -> Matrix:
    """For each set of `members`, the sum of their rows of the matrix, each times its weight."""
    if isinstance(matrix, np.ndarray) and not members.shape[0]:
        return matrix[:0]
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
