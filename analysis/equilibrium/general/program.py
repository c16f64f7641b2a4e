"""The conditions of equilibrium, as arrays over the alternatives that are listed.

A commodity is a row of travelers on a kind of day, and an entry is one alternative that is open to
a commodity. A cell is a link in one period on a kind of day. A wallet is the budget of a row of
travelers who could spend more than it. In minutes, an entry costs

    fixed_minutes + the minutes of its cells + shadow price x minutes_per_dollar x credit

where the shadow price is that of its wallet: what a dollar of credit is worth, in dollars of cash.
At an equilibrium,

- only the entries that cost least in their commodity have a share of it;
- a wallet with credit left has a shadow price of 0;
- a wallet passes its budget only with its shadow price at the cap, where cash takes over.

Tolls that no alternative avoids come out of a budget first, and what they leave unpaid is paid in
cash. Where a market moves such tolls the wallet is called captive, and its budget moves with them.

A budget is a wallet's threshold. Someone on a tariff has a wallet that counts the tolls that they
run up, and may have several thresholds, whose shadow prices add up. See `stretches`.
"""

import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.tolerances import ROUNDING
from analysis.equilibrium.general.prices import Prices
from analysis.equilibrium.general.stretches import WALL, Stretches
from simulation.alternatives import AlternativeChoices, AlternativeTable
from simulation.flows import Flows, Split
from simulation.road import Latencies, Matrix, rows_scaled
from simulation.spec import Scenario


@dataclass(eq=False)
class Program:
    """The conditions for K commodities, E entries, C cells, W wallets, H thresholds and P prices.

    Attributes
    ----------
    scenario : Scenario
    table : AlternativeTable
        The alternatives that are listed.
    kind, first_day : int arrays
        The kind of each day, and the first day of each kind. Days of a kind are solved once.
    day, row, starts : (K,) int
        Each commodity's kind of day, its row of travelers, and its first entry.
    commodity, alternative : (E,) int
        Each entry's commodity, in rising order, and its place in the table.
    fixed_minutes : (E,) float
        All that an entry costs besides time on the road and credit, with cash in minutes.
    minutes_per_dollar : (E,) float
        What a dollar of cash is worth to its travelers.
    credit : (E,) float
        The dollars of credit that it takes, over the least that its commodity can be charged.
    repeats, people, load : (E,) float
        The days of its kind, the people in its commodity, and the cars that each of them adds.
    cells : (C,) int
        The places that any entry uses, among kinds of day x links.
    latencies : Latencies
        The travel times of those cells.
    uses : (E, C) matrix
        1 where an entry uses a cell.
    wallet : (E,) int
        The wallet that pays for each entry, or W where no budget can bind.
    owner, side : (H,) int
        Each threshold's wallet, and 1 if it limits spending from above or -1 if from below. The
        first W are one for each wallet.
    spare : (H,) float
        Each traveler's dollars of credit, less the least that they can be charged. On a tariff it
        is the threshold's dollars times its side.
    cap : (H,) float
        The shadow price at which cash takes over.
    captive : (H,) bool
        Whether a market's prices may leave the wallet nothing to spare.
    stretches : Stretches or None
        The buyers who are on tariffs, if any are.
    prices : Prices or None
        How a market's prices enter the conditions, if there is one.
    markup : (P,) float
        The dollars by which those prices stand over their floors in the arrays above.
    credit_is_ample : bool
        Whether the policy's budget covers whatever anyone chooses. Any larger budget then gives the
        very same conditions.
    """

    scenario: Scenario
    table: AlternativeTable
    kind: Ints
    first_day: Ints
    day: Ints
    row: Ints
    starts: Ints
    commodity: Ints
    alternative: Ints
    fixed_minutes: Floats
    minutes_per_dollar: Floats
    credit: Floats
    repeats: Floats
    people: Floats
    load: Floats
    cells: Ints
    latencies: Latencies
    uses: Matrix
    wallet: Ints
    owner: Ints
    side: Ints
    spare: Floats
    cap: Floats
    captive: Bools
    stretches: Stretches | None
    prices: Prices | None
    markup: Floats
    credit_is_ample: bool

    @property
    def size(self) -> int:
        """The number of entries."""
        return len(self.commodity)

    @cached_property
    def wallets(self) -> int:
        """The number of wallets."""
        return int(self.owner.max(initial=-1)) + 1

    @property
    def thresholds(self) -> int:
        """The number of thresholds."""
        return len(self.owner)

    @cached_property
    def is_budget(self) -> Bools:
        """(H,): whether each threshold is a budget of credit, and not a tariff's."""
        if not self.stretches:
            return np.ones(self.thresholds, dtype=bool)
        return np.asarray(self.stretches.threshold_buyer == len(self.stretches))

    @property
    def budget(self) -> Floats:
        """(H,): the dollars that each traveler has for entries dearer than the least."""
        return np.where(self.is_budget, np.maximum(self.spare, 0), self.spare)

    @property
    def emptied(self) -> list[int]:
        """The rows whose wallets have nothing to spare at these prices."""
        is_empty = self.of_wallet(self.captive & (self.spare <= 0)) > 0
        return sorted(set(self.row[self.commodity[is_empty]].tolist()))

    @cached_property
    def cars(self) -> Floats:
        """(E,): the cars that an entry puts on its cells, if all its commodity take it."""
        return self.people * self.load

    @cached_property
    def credit_minutes(self) -> Floats:
        """(E,): the minutes that an entry's credit is worth, at a shadow price of 1."""
        return self.minutes_per_dollar * self.credit

    @cached_property
    def spending(self) -> Floats:
        """(E,): the credit that an entry takes from one traveler, over all days of its kind."""
        return self.repeats * self.credit

    @cached_property
    def fills(self) -> Matrix:
        """(E, C + P): what an entry adds to each cell's flow, and then to each price's limit."""
        cars = rows_scaled(self.uses, self.cars)
        return side_by_side(cars, self.prices.limits.fills) if self.prices else cars

    @cached_property
    def fills_transposed(self) -> Matrix:
        """(C + P, E): the same, laid out to be scaled by entry."""
        return self.fills.T.copy() if isinstance(self.fills, np.ndarray) else self.fills.T.tocsr()

    @cached_property
    def commodity_members(self) -> sparse.csr_array:
        """(K, E): 1 for each entry of a commodity."""
        bounds = np.append(self.starts, self.size)
        return sparse.csr_array((np.ones(self.size), np.arange(self.size), bounds))

    @cached_property
    def wallet_members(self) -> sparse.csr_array:
        """(W, E): 1 for each entry that a wallet pays for."""
        held = np.flatnonzero(self.wallet < self.wallets)
        places = self.wallet[held], held
        return sparse.csr_array((np.ones(len(held)), places), (self.wallets, self.size))

    @cached_property
    def buyer_wallets(self) -> sparse.csr_array:
        """(Q, W): 1 for the wallet of each buyer on a tariff that has one."""
        assert self.stretches
        own = np.flatnonzero(~self.is_budget[: self.wallets])
        places = self.stretches.threshold_buyer[own], own
        return sparse.csr_array((np.ones(len(own)), places), (len(self.stretches), self.wallets))

    def commodity_sum(self, values: Floats) -> Floats:
        """For each entry, the sum of (E,) values over its commodity."""
        return np.add.reduceat(values, self.starts).take(self.commodity)

    def commodity_min(self, values: Floats) -> Floats:
        """For each entry, the least of (E,) values in its commodity."""
        return np.minimum.reduceat(values, self.starts)[self.commodity]

    def wallet_sum(self, values: Floats) -> Floats:
        """For each wallet, the sum of (E,) values over its entries."""
        return np.asarray(self.wallet_members @ values) if self.wallets else np.zeros(0)

    def of_wallet(self, values: Floats | Bools, otherwise: float = 0.0) -> Floats:
        """For each entry, its wallet's among (W,) values, or `otherwise` if it has no wallet."""
        return np.asarray(np.append(values[: self.wallets], otherwise)[self.wallet])

    def net(self, by_threshold: Floats) -> Floats:
        """For each wallet, the sum of (H,) values over its thresholds, each times its side."""
        return np.bincount(self.owner, self.side * by_threshold, self.wallets).astype(float)

    def spent(self, share: Floats) -> Floats:
        """(H,): what these shares take from each threshold's wallet, times its side."""
        return self.side * self.wallet_sum(self.spending * share)[self.owner]

    def credit_cost(self, shadow_price: Floats) -> Floats:
        """The minutes that each entry's credit is worth, at the wallets' (W,) shadow prices."""
        return self.of_wallet(shadow_price) * self.credit_minutes

    def of_rows(self, share: Floats, part: Floats) -> Floats:
        """Shares of their commodities as shares of their rows, given each buyer's (Q,) part."""
        return share * self.stretches.of_buyer(part, 1) if self.stretches else share

    def of_buyers(self, share: Floats) -> tuple[Floats, Floats]:
        """The reverse of `of_rows`. A buyer has no part unless it has some of every day."""
        if not self.stretches:
            return share, np.zeros(0)
        stretches, daily = self.stretches, self.commodity_sum(share)
        part = np.ones(len(stretches) + 1)
        np.minimum.at(part, stretches.buyer, daily)
        share = np.divide(share, daily, out=1 / self.commodity_sum(share * 0 + 1), where=daily > 0)
        return share, part[:-1] / stretches.row_sum(part[:-1])

    def at(self, markup: Floats) -> "Program":
        """The same program, with a market's prices so many dollars over their floors."""
        prices = self.prices
        if not prices:
            return self
        billed = prices.limits.bills @ markup
        credit, spare = prices.floor_credit + prices.on_credit * billed, prices.floor_spare
        if self.captive.any():
            unavoidable = self.commodity_min(credit) * self.of_wallet(self.captive)
            entries = self.commodity_sum(np.ones(self.size))
            credit = credit - unavoidable
            spare = spare - self.wallet_sum(self.repeats * unavoidable / entries)[self.owner]

        moved = copy.copy(self)  # A copy keeps the cached matrices, which no price changes.
        moved.markup, moved.credit, moved.spare = markup, credit, spare
        moved.fixed_minutes = prices.floor_minutes + prices.cash_minutes * billed
        moved.credit_minutes = self.minutes_per_dollar * credit
        moved.spending = self.repeats * credit
        return moved

    def besides_links(self, share: Floats) -> float:
        """The convex program's objective less its links' integrals, or NaN if there is none."""
        if self.prices or not np.isin(self.load, (0, 1)).all():
            return float("nan")
        own, _ = self.of_buyers(share)
        spent = self.spent(own)
        part_in_cash = np.maximum(1 - self.budget / np.maximum(spent, ROUNDING), 0)
        borne = self.fixed_minutes + self.credit_cost(part_in_cash * self.is_budget)
        if stretches := self.stretches:
            beyond = np.maximum(spent - self.budget, 0) * self.cap * (self.cap < WALL)
            dues = stretches.fee * stretches.minutes_per_dollar
            borne += stretches.of_buyer(dues - stretches.cost(0 * share, beyond), 0)
        return float((self.people * self.repeats * share) @ borne)

    def flows(self, share: Floats) -> Flows:
        """The flows in which each entry has this share of its row's trips on its kind of day."""
        posted, split, travelers = None, None, self.scenario.arrays.travelers
        if self.prices:
            posted = self.prices.limits.posted(self.scenario, self.kind, self.markup)
        if self.stretches and travelers.most_stretches > 1:
            own, part = self.of_buyers(share)
            own = self._within_walls(own)
            share, split = self.of_rows(own, part), self._split(own, part)
        return Flows(self.scenario, travelers, self._choices(share), prices=posted, split=split)

    def _within_walls(self, share: Floats) -> Floats:
        """Tilt shares that rounding has left just past a threshold at which the cash jumps."""
        over = np.maximum(self.spent(share) - self.budget, 0) * (self.cap == WALL)
        above_mean = self.credit - self.commodity_sum(share * self.credit)
        reach = self.wallet_sum(self.repeats * share * above_mean**2)
        tilt = np.divide(self.net(over), reach, out=np.zeros(self.wallets), where=reach > 0)
        tilted = share * np.maximum(1 - self.of_wallet(tilt) * above_mean, 0)
        return np.asarray(tilted / self.commodity_sum(tilted))

    def _split(self, own: Floats, part: Floats) -> Split:
        """The choices in each stretch. A row that lacks one has those of its first in its place."""
        stretches, travelers = self.stretches, self.scenario.arrays.travelers
        assert stretches
        parts = np.zeros((travelers.most_stretches, len(travelers)))
        parts[0] = ~travelers.has_tariff
        parts[stretches.rank, stretches.row] = part
        choices, first = [], stretches.row_min(stretches.rank.astype(float))
        for rank in range(len(parts)):
            is_listed = stretches.row_sum((stretches.rank == rank).astype(float)) > 0
            stands_in = stretches.rank == np.where(is_listed, rank, first)
            choices.append(self._choices(self.of_rows(own, stands_in.astype(float))))
        return Split(parts, tuple(choices))

    def _choices(self, share: Floats) -> AlternativeChoices:
        travelers = self.scenario.arrays.travelers
        rows, used = len(travelers), np.flatnonzero(share)
        commodity = self.commodity[used]
        places = self.day[commodity] * rows + self.row[commodity], self.alternative[used]
        shape = len(self.first_day) * rows, len(self.table)
        by_kind = sparse.csr_array((share[used], places), shape)
        by_day = by_kind[(self.kind[:, None] * rows + np.arange(rows)).ravel()]
        return AlternativeChoices(travelers, self.table, by_day)


def side_by_side(left: Matrix, right: Matrix) -> Matrix:
    """Two matrices with the same rows, both dense or both sparse, as one."""
    if isinstance(left, np.ndarray):
        return np.hstack([left, right])
    return sparse.hstack([left, right], format="csr")
