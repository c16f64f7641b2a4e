"""Each agent's credit, and the cash that they have paid in this cycle.

A charge goes to credit while it lasts, where credit may pay for it, and the rest is paid in cash.
Wallets hold dollars, so tradable credits count at their price. Those on a tariff pay it on the
tolls that they have run up so far, so their cash falls on the day that they reach a rebate.

Shapes use T days and N agents, of whom n are asked about.
"""

from collections.abc import Mapping

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice.columns import extended, restored
from agents.choice.options import Options
from agents.choice.response import Buyers, net_of_sales
from agents.choice.tariffs import OnTariffs
from agents.tolerances import ROUNDING


class Wallets:
    """The wallets of N agents.

    Attributes
    ----------
    credit, opening : (N,) float
        The dollars of credit that each has now, and had as the cycle began.
    cash, fares : (N,) float
        The dollars of cash that each has paid so far in this cycle, for tolls and for fares.
    run_up : (N,) float or None
        The dollars of tolls that each has been charged so far in this cycle, if any has a tariff.
    """

    def __init__(self, agents: int, any_tariff: bool = False) -> None:
        self.run_up = np.zeros(agents) if any_tariff else None
        self.credit, self.opening = np.zeros(agents), np.zeros(agents)
        self.cash, self.fares = np.zeros(agents), np.zeros(agents)

    def refill(self, budget: Floats, most_carried: float, here: Bools) -> None:
        """Start a cycle with each agent's budget, and with what they may carry over."""
        self.opening = (budget + np.minimum(self.credit, most_carried)) * here
        self.credit = self.opening.copy()
        self.cash, self.fares = np.zeros(len(budget)), np.zeros(len(budget))
        if self.run_up is not None:
            self.run_up = np.zeros(len(budget))

    def pay_tolls(self, agents: slice, due: Floats, credit_pays: Bools | None) -> None:
        """Pay (n,) dollars of tolls. `credit_pays` says whose credit may, unless everyone's may."""
        credit, cash = self.credit[agents], self.cash[agents]  # These are views, and not copies.
        spent = np.minimum(due, credit if credit_pays is None else credit * credit_pays)
        credit -= spent
        unpaid = np.subtract(due, spent, out=spent)
        cash += _beyond_rounding(unpaid)

    def apply_tariffs(self, agents: slice, due: Floats, tariffs: OnTariffs) -> None:
        """Count (n,) dollars of tolls that were just paid, and charge any tariff in their place."""
        assert self.run_up is not None
        run_up, cash = self.run_up[agents], self.cash[agents]
        run_up += due
        for tariff, who in tariffs:
            cash[who] = tariff.cash(run_up[who])

    def pay_fares(self, agents: Ints, due: Floats, reserved: Floats) -> None:
        """Pay (n,) dollars of fares, with only the credit that is not `reserved`."""
        spent = np.clip(self.credit[agents] - reserved, 0, due)
        self.credit[agents] -= spent
        self.fares[agents] += _beyond_rounding(due - spent)

    def trade(self, weight: Floats, gone: Bools) -> None:
        """End a cycle of tradable credits: those left are sold, and `cash` is net of the sale."""
        charged = np.where(gone, self.cash, self.cash + self.opening - self.credit)
        issued = self.opening * ((weight > 0) & ~gone)
        self.cash = net_of_sales(charged, issued, weight)
        self.credit = np.zeros(len(weight))

    def forfeit(self, gone: Bools) -> None:
        """Take back the credit of those who have left."""
        self.credit = self.credit * ~gone

    def add(self, agents: int) -> None:
        """Give empty wallets to so many more agents."""
        self.credit, self.opening = extended(self.credit, agents), extended(self.opening, agents)
        self.cash, self.fares = extended(self.cash, agents), extended(self.fares, agents)
        if self.run_up is not None:
            self.run_up = extended(self.run_up, agents)

    def saved(self) -> dict[str, np.ndarray]:
        """The arrays that a checkpoint needs."""
        saved = {
            "credit": self.credit,
            "opening": self.opening,
            "cash": self.cash,
            "fares": self.fares,
        }
        return saved if self.run_up is None else saved | {"run_up": self.run_up}

    def restore(self, saved: Mapping[str, np.ndarray]) -> None:
        """Take up the wallets that were `saved` for as many agents."""
        self.credit = restored(self.credit, saved, "credit")
        self.opening = restored(self.opening, saved, "opening")
        self.cash = restored(self.cash, saved, "cash")
        self.fares = restored(self.fares, saved, "fares")
        if self.run_up is not None:
            self.run_up = restored(self.run_up, saved, "run_up")


def _beyond_rounding(dollars: Floats) -> Floats:
    return dollars * (dollars > ROUNDING)


def affordable(options: Options, buyers: Buyers, choice: Floats) -> Floats:
    """Cut (T, n) choices back, day by day, to what each wallet will bear.

    Only credit holders without top-up are bound. They first set aside the tolls of each day's
    cheapest option, and then buy the chosen upgrades in order of day until the credit runs out.
    """
    is_bound = buyers.eligible & ~buyers.top_up
    toll = options.toll * buyers.price * (buyers.vot > 0)
    left = np.where(is_bound, np.maximum(buyers.credit - toll[0].sum(axis=0), 0), np.inf)
    allowed = np.zeros_like(choice)
    for day in range(len(choice)):
        for upgrade, extra in enumerate(np.diff(toll[:, day], axis=0)):
            reached = allowed[day] >= upgrade
            part = np.clip(choice[day] - upgrade, 0, 1) * reached
            np.divide(left, extra, out=part, where=part * extra > left + ROUNDING)
            if buyers.whole:
                part = np.floor(part)
            allowed[day] += part
            left = np.maximum(left - part * extra, 0)
    return allowed
