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
"""

import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.tolerances import ROUNDING
from analysis.equilibrium.general.prices import Prices
from simulation.alternatives import AlternativeChoices, AlternativeTable
from simulation.flows import Flows
from simulation.road import Latencies, Matrix, rows_scaled
from simulation.spec import Scenario


@dataclass(eq=False)
class Program:
    """The conditions for K commodities, E entries, C cells, W wallets and P prices of a market.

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
    spare : (W,) float
        Each traveler's dollars of credit, less the least that they can be charged.
    cap : (W,) float
        The shadow price at which cash takes over.
    captive : (W,) bool
        Whether a market's prices may leave the wallet nothing to spare.
    prices : Prices or None
        How a market's prices enter the conditions, if there is one.
    markup : (P,) float
        The dollars by which those prices stand over their floors in the arrays above.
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
    spare: Floats
    cap: Floats
    captive: Bools
    prices: Prices | None
    markup: Floats

    @property
    def size(self) -> int:
        """The number of entries."""
        return len(self.commodity)

    @property
    def wallets(self) -> int:
        """The number of wallets."""
        return len(self.cap)

    @property
    def budget(self) -> Floats:
        """(W,): the dollars of credit that each traveler has for entries dearer than the least."""
        return np.maximum(self.spare, 0)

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

    def commodity_sum(self, values: Floats) -> Floats:
        """For each entry, the sum of (E,) values over its commodity."""
        return np.add.reduceat(values, self.starts)[self.commodity]

    def commodity_min(self, values: Floats) -> Floats:
        """For each entry, the least of (E,) values in its commodity."""
        return np.minimum.reduceat(values, self.starts)[self.commodity]

    def wallet_sum(self, values: Floats) -> Floats:
        """For each wallet, the sum of (E,) values over its entries."""
        return np.asarray(self.wallet_members @ values)

    def of_wallet(self, values: Floats | Bools, otherwise: float = 0.0) -> Floats:
        """For each entry, its wallet's among (W,) values, or `otherwise` if it has no wallet."""
        return np.asarray(np.append(values, otherwise)[self.wallet])

    def credit_cost(self, shadow_price: Floats) -> Floats:
        """The minutes that each entry's credit is worth, at the wallets' shadow prices."""
        return self.of_wallet(shadow_price) * self.credit_minutes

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
            spare = spare - self.wallet_sum(self.repeats * unavoidable / entries)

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
        spent = self.wallet_sum(self.spending * share)
        part_in_cash = np.maximum(1 - self.budget / np.maximum(spent, ROUNDING), 0)
        borne = self.fixed_minutes + self.credit_cost(part_in_cash)
        return float((self.people * self.repeats * share) @ borne)

    def flows(self, share: Floats) -> Flows:
        """The flows in which each entry has this share of its commodity."""
        travelers = self.scenario.arrays.travelers
        rows, used = len(travelers), np.flatnonzero(share)
        commodity = self.commodity[used]
        places = self.day[commodity] * rows + self.row[commodity], self.alternative[used]
        shape = len(self.first_day) * rows, len(self.table)
        by_kind = sparse.csr_array((share[used], places), shape)
        by_day = by_kind[(self.kind[:, None] * rows + np.arange(rows)).ravel()]
        choices = AlternativeChoices(travelers, self.table, by_day)
        posted = None
        if self.prices:
            posted = self.prices.limits.posted(self.scenario, self.kind, self.markup)
        return Flows(self.scenario, travelers, choices, prices=posted)


def side_by_side(left: Matrix, right: Matrix) -> Matrix:
    """Two matrices with the same rows, both dense or both sparse, as one."""
    if isinstance(left, np.ndarray):
        return np.hstack([left, right])
    return sparse.hstack([left, right], format="csr")
