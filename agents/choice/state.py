"""The state of all agents, in arrays: their plans and their wallets."""

from dataclasses import replace

import numpy as np

from agents.arrays import Floats, Ints
from agents.choice.options import HOME, Options, pick
from agents.choice.response import ROUNDING, Buyers
from agents.choice.travelers import Travelers, split_into_agents

_GOLDEN = 0.6180339887498949  # its multiples fill the unit interval evenly, in any stretch


class AgentState:
    """A day's plan mixes two routes: `route[1]` with weight `share`, and `route[0]`."""

    def __init__(self, travelers: Travelers, agents: int | None, whole: bool) -> None:
        self.travelers, self.row, self.weight = split_into_agents(travelers, agents)
        self._unscaled = self.travelers, self.weight
        days, size = len(travelers.vot), len(self.row)
        self.whole = whole
        self.today = 0  # plans for earlier days of the cycle can no longer change
        self.route = np.full((2, days, size), HOME, dtype=np.int32)
        self.share = np.zeros((days, size))
        self.price = self.travelers.price[self.row]
        self.credit = self.opening = np.zeros(size)  # now, and as the cycle began
        self.cash = np.zeros(size)  # paid so far in this cycle

    def __len__(self) -> int:
        return len(self.row)

    def scale(self, factor: float) -> None:
        """Let each agent stand for `factor` times the vehicles that it stood for at first."""
        travelers, weight = self._unscaled
        self.travelers, self.weight = (
            replace(travelers, count=travelers.count * factor),
            weight * factor,
        )

    def refill(self, policy_budget: float, most_carried: float, joined: float) -> None:
        """Give a cycle's credit to the part who have `joined`, spread evenly over the agents."""
        budget = self.travelers.budget(policy_budget)[self.row]
        if joined < 1:
            budget *= np.arange(len(self)) * _GOLDEN % 1 < joined
        self.credit = self.opening = budget + np.minimum(self.credit, most_carried)
        self.cash = np.zeros(len(self))

    def buyers(self, agents: Ints) -> Buyers:
        buyers = Buyers.of(self.travelers, self.row[agents], self.credit[agents])
        buyers.vot[: self.today] = 0
        return replace(buyers, whole=True) if self.whole else buyers

    def adopt(self, agents: Ints, options: Options, choice: Floats) -> None:
        """Make the (T, n) choices among `options` these agents' plans, from today on."""
        days, lower = slice(self.today, None), np.floor(choice).astype(int)
        travels = self.travelers.vot[:, self.row[agents]] > 0
        for side, option in enumerate((lower, np.ceil(choice).astype(int))):
            self.route[side][days, agents] = np.where(travels, pick(options.route, option), HOME)[
                days
            ]
        self.share[days, agents] = (choice - lower)[days]

    def cost(self, agents: Ints, minutes: Floats, tolls: Floats) -> Floats:
        """The dollars that a cycle of their plans would cost, given each route's (T, P) values."""
        vot, days = self.travelers.vot[:, self.row[agents]], range(len(minutes))
        time = sum(self.along(day, minutes[day], agents) * vot[day] for day in days) / 60
        charged = sum(self.along(day, tolls[day], agents) for day in days) * self.price[agents]
        return np.asarray(time + np.maximum(charged - self.credit[agents], 0))

    def along(self, day: int, values: Floats, agents: Ints | slice = slice(None)) -> Floats:
        """Each agent's share of (P,) route values on a day."""
        first = values.take(self.route[0, day, agents])
        second = values.take(self.route[1, day, agents])
        return first + self.share[day, agents] * (second - first)

    def load(self, day: int, routes: int) -> Floats:
        """Vehicles on each route."""
        second = self.weight * self.share[day]
        first = np.bincount(self.route[0, day], self.weight - second, routes)
        return np.asarray(first + np.bincount(self.route[1, day], second, routes), dtype=float)

    def pay(self, day: int, route_tolls: Floats) -> None:
        """Charge the day's trips: to credit while it lasts, then to cash."""
        due = self.along(day, route_tolls) * self.price
        due -= self.credit
        self.credit = np.maximum(-due, 0)
        self.cash += due * (due > ROUNDING)


def affordable(options: Options, buyers: Buyers, choice: Floats) -> Floats:
    """Cut (T, n) choices back, day by day, to what each wallet will bear."""
    bound = buyers.eligible & ~buyers.top_up
    toll = options.toll * buyers.price * (buyers.vot > 0)
    left = np.where(bound, np.maximum(buyers.credit - toll[0].sum(axis=0), 0), np.inf)
    allowed = np.zeros_like(choice)
    for day, extras in enumerate(np.diff(toll, axis=0).swapaxes(0, 1)):
        for step, extra in enumerate(extras):
            part = np.clip(choice[day] - step, 0, 1) * (allowed[day] >= step)
            part = np.divide(left, extra, out=part, where=part * extra > left + ROUNDING)
            part = np.floor(part) if buyers.whole else part
            allowed[day] += part
            left = np.maximum(left - part * extra, 0)
    return allowed
