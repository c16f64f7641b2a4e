"""The state of all agents, in arrays: their plans and their wallets."""

from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice.costs import Costs
from agents.choice.options import HOME, Options, pick
from agents.choice.response import Buyers, in_cash, net_of_sales
from agents.choice.travelers import GOLDEN, Travelers, cohorts, split_into_agents
from agents.tolerances import ROUNDING

_CACHED = 16_384  # agents


class Pool(NamedTuple):
    """The agents who travel in a cycle, as rows of identical travelers."""

    travelers: Travelers
    row: Ints  # of each agent; 0 for those who stay away, who have no weight
    part: Floats  # of that row


class AgentState:
    """A day's plan mixes two routes: `route[1]` with weight `share`, and `route[0]`.

    An agent keeps its place in the arrays for good. One that has left has no weight.
    """

    # Each agent's arrays, and what they start with.
    ARRAYS: ClassVar = {
        "route": HOME, "share": 0, "credit": 0, "opening": 0, "cash": 0, "fares": 0,
        "row": 0, "size": 0, "days": 0, "gone": False,
    }  # fmt: skip

    def __init__(self, travelers: Travelers, agents: int | None, whole: bool) -> None:
        self.travelers, self.row, self.size = split_into_agents(travelers, agents)
        days, size = len(travelers.vot), len(self.row)
        self.whole, self.founders = whole, size
        self.today = 0  # plans for earlier days of the cycle can no longer change
        self.route = np.full((2, days, size), HOME, dtype=np.int32)
        self.share = np.zeros((days, size))
        self.credit = self.opening = np.zeros(size)  # now, and as the cycle began
        self.cash, self.fares = np.zeros((2, size))  # cash paid so far in this cycle, for each
        self.days = np.full(size, days, dtype=np.int16)  # of this cycle, before it leaves
        self.gone = np.zeros(size, dtype=bool)
        self.weigh(1)

    def __len__(self) -> int:
        return len(self.row)

    def weigh(self, factor: float) -> None:
        """Let each agent who is here stand for `factor` times its `size`, in vehicles."""
        self.factor, self.price = factor, self.travelers.price[self.row]
        self.weight = self.size if factor == 1 else self.size * factor
        if not self.days.all():
            self.weight = self.weight * (self.days > 0)
        vars(self).pop("pool", None)

    def add(self, rows: Ints) -> Ints:
        """Make agents of one vehicle, who will travel from the next cycle."""
        for name, value in self.ARRAYS.items():
            setattr(self, name, extended(getattr(self, name), len(rows), value))
        new = np.arange(len(self) - len(rows), len(self))
        self.row[new], self.size[new] = rows, 1 / self.factor
        self.weigh(self.factor)
        return new

    def send_home(self, driven: int) -> None:
        """Those who are gone make no trip after the first `driven` days of this cycle."""
        leaving = np.flatnonzero(self.gone & (self.days > driven))
        self.days[leaving] = driven
        self.route[:, driven:, leaving], self.share[driven:, leaving] = HOME, 0
        self.credit = self.credit * ~self.gone
        self.weigh(self.factor)

    def admit(self) -> Bools:
        """Start a cycle with all who are not gone. Returns who is new."""
        new = (self.days == 0) & ~self.gone
        self.days[:] = np.where(self.gone, 0, len(self.share))
        self.route[..., self.gone], self.share[:, self.gone] = HOME, 0
        self.weigh(self.factor)
        return np.asarray(new)

    @cached_property
    def pool(self) -> Pool:
        """Those who left in mid-cycle are rows of their own, with no trips on the later days."""
        table, days = self.travelers, len(self.share)
        if len(self) == self.founders and (self.days == days).all():
            table = replace(table, count=table.count * self.factor) if self.factor != 1 else table
            return Pool(table, self.row, self.weight / table.count[self.row])
        here = self.days > table.travels.argmax(axis=0)[self.row]
        keys, own = np.unique((self.row * (days + 1) + self.days)[here], return_inverse=True)
        table, count = table.take(keys // (days + 1)), np.bincount(own, self.weight[here])
        vot = table.vot * (np.arange(days)[:, None] < keys % (days + 1))
        row, part = np.zeros_like(self.row), np.zeros(len(self))
        row[here], part[here] = own, self.weight[here] / count[own]
        return Pool(replace(table, count=count.astype(float), vot=vot), row, part)

    def pooled(self, values: Floats) -> Floats:
        """The mean of the agents' values in each row of the pool. The absent must have 0."""
        travelers, row, _ = self.pool
        return (
            np.bincount(row, self.weight * values, len(travelers))[: len(travelers)]
            / travelers.count
        )

    def growth(self, table: Travelers) -> Floats:
        """For each row of the scenario's table, its vehicles now over those at the start."""
        keys = (
            [np.arange(len(table))] * 2
            if self.travelers is table
            else cohorts(self.travelers, table)
        )
        key, size = keys[0][self.row], int(keys[1].max(initial=0)) + 1
        now = np.bincount(key, self.size * ~self.gone, size)
        first = np.bincount(key[: self.founders], self.size[: self.founders], size)
        return np.divide(now, first, out=np.ones(size), where=first > 0)[keys[1]]

    def refill(
        self, policy_budget: float, most_carried: float, joined: float, value: float
    ) -> None:
        """Give a cycle's credit to the part who have `joined`, spread evenly over the agents.

        Wallets hold dollars, so tradable credits count at their `value`.
        """
        budget = (self.travelers.budget(policy_budget) * value)[self.row]
        if joined < 1:
            budget *= np.arange(len(self)) * GOLDEN % 1 < joined
        self.opening = (budget + np.minimum(self.credit, most_carried)) * ~self.gone
        self.credit = self.opening.copy()
        self.cash, self.fares = np.zeros(len(self)), np.zeros(len(self))

    def buyers(self, agents: Ints) -> Buyers:
        buyers = Costs.of(self.travelers).buyers(self.row[agents], self.credit[agents])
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
        charged = self.total(tolls, agents) * self.price[agents]
        if not (ways := self.travelers.ways):
            return np.asarray(time + np.maximum(charged - self.credit[agents], 0))
        rows, slot = self.row[agents], self.route[..., agents] % ways.size
        part = np.array([1 - self.share[:, agents], self.share[:, agents]])
        borne = ways.offset[slot, self.travelers.group[rows]] * vot / 60 + ways.cost[slot]
        fares = (part * ways.fare[slot]).sum(axis=(0, 1))
        cash = in_cash(charged, fares, self.credit[agents], self.travelers.credit_pays[:, rows])
        return np.asarray(time + (part * borne).sum(axis=(0, 1)) + sum(cash))

    def total(self, values: Floats, agents: Ints, first: int = 0) -> Floats:
        """Each agent's sum of (T, P) route values, from the `first` day on."""
        days = range(first, len(values))
        return sum((self.along(day, values[day], agents) for day in days), np.zeros(len(agents)))

    def along(self, day: int, values: Floats, agents: Ints | slice | None = None) -> Floats:
        """Each agent's share of (P,) route values on a day."""
        if agents is None:
            return np.concatenate([self.along(day, values, block) for block in self._blocks()])
        first, share = values.take(self.route[0, day, agents]), self.share[day, agents]
        if not share.any():
            return first
        return first + share * (values.take(self.route[1, day, agents]) - first)

    def load(self, day: int, routes: int) -> Floats:
        """Travelers on each route."""
        load = np.zeros(routes)
        for block in self._blocks(4 * routes):
            second = self.weight[block] * self.share[day, block]
            load += np.bincount(self.route[0, day, block], self.weight[block] - second, routes)
            if second.any():
                load += np.bincount(self.route[1, day, block], second, routes)
        return load

    def pay(self, day: int, route_tolls: Floats) -> None:
        """Charge the day's trips: to credit while it lasts, then to cash."""
        for block in self._blocks():
            due = self.along(day, route_tolls, block) * self.price[block]
            due -= self.credit[block]
            np.maximum(-due, 0, out=self.credit[block])
            self.cash[block] += due * (due > ROUNDING)

    def pay_ways(self, day: int, tolls: Floats, fares: Floats, tradable: bool) -> None:
        """Likewise, given each way's (T, P) tolls and (P,) fares.

        Credit goes to a fare only if the tolls that are planned leave some.
        """
        for block in self._blocks():
            pays = self.travelers.credit_pays.take(self.row[block], axis=1)
            credit, price = self.credit[block], self.price[block]
            toll = self.along(day, tolls[day], block) * price
            spent = np.minimum(toll, credit * (pays[0] | tradable))
            credit -= spent
            self.cash[block] += (toll - spent) * (toll - spent > ROUNDING)
            if fares.any():
                fare = self.along(day, fares, block)
                at = np.flatnonzero(pays[1] & (fare > 0))
                kept = self.total(tolls, block.start + at, day + 1) * price[at] * pays[0, at]
                spent = np.clip(credit[at] - kept, 0, fare[at])
                credit[at] -= spent
                fare[at] -= spent
                self.fares[block] += fare * (fare > ROUNDING)

    def trade(self) -> None:
        """End a cycle of tradable credits: those left in wallets are sold."""
        here = self.weight > 0
        charged = np.where(self.gone, self.cash, self.cash + self.opening - self.credit)
        self.cash = net_of_sales(charged, self.opening * (here & ~self.gone), self.weight)
        self.credit = np.zeros(len(self))

    def _blocks(self, least: int = 0) -> list[slice]:
        """Runs of agents whose arrays fit in the processor's cache."""
        step = max(_CACHED, least)
        return [slice(start, start + step) for start in range(0, len(self) or 1, step)]


def extended(array: Any, agents: int, value: Any = 0) -> Any:
    """With room for more agents on its last axis."""
    return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, agents)], constant_values=value)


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
