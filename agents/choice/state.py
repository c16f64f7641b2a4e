"""All the agents of a run, in arrays: who each is, whether they are here, and what they stand for.

Each agent belongs to a row of `Travelers`, and has a column in `Plans` and in `Wallets`. What needs
more than one of those three is here, such as paying for a planned trip. An agent keeps its column
for good, and one that has left has no weight.

Shapes use T days, N agents, of whom n are asked about, R rows of travelers, and A alternatives.
"""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice.columns import cache_blocks, extended, restored
from agents.choice.costs import Costs
from agents.choice.options import Options
from agents.choice.paired_plans import PairedPlans
from agents.choice.plans import Plans
from agents.choice.response import Buyers, in_cash
from agents.choice.tariffs import after_tariffs, bands_of
from agents.choice.travelers import GOLDEN, Travelers, cohorts, split_into_agents
from agents.choice.wallets import Wallets


class Pool(NamedTuple):
    """The agents who travel in a cycle, as rows of identical `travelers`.

    Each agent is a `part` of a `row`. Those who stay away are no part of row 0.
    """

    travelers: Travelers
    row: Ints
    part: Floats


class AgentState:
    """The travelers of a scenario, split into so many `agents`, or one for each if that is None.

    Attributes
    ----------
    travelers : Travelers
        The rows that the agents stand for.
    plans : Plans
    wallets : Wallets
    whole : bool
        Whether credit buys whole trips only.
    today : int
        The day of the cycle, from 0. Plans for earlier days can no longer change.
    founders : int
        The number of agents that the run began with. Those who were added come after them.
    row : (N,) int
        Each agent's row of `travelers`.
    size, weight : (N,) float
        The people that each stands for at the first cycle's demand, and in this cycle.
    price : (N,) float
        The part of a posted toll that each pays.
    days : (N,) int
        The days of this cycle for which each is here: all, unless they are leaving or yet to join.
    gone : (N,) bool
        Who has been removed.
    """

    def __init__(self, travelers: Travelers, agents: int | None, whole: bool) -> None:
        self.travelers, self.row, self.size = split_into_agents(travelers, agents)
        self.whole = whole
        self.today = 0
        self.founders = len(self)
        self.plans: Plans = PairedPlans.at_home(self.cycle_days, len(self))
        self.wallets = Wallets(len(self), bool(travelers.tariffs))
        self.days = np.full(len(self), self.cycle_days, dtype=np.int16)
        self.gone = np.zeros(len(self), dtype=bool)
        self.weigh(1)

    def __len__(self) -> int:
        return len(self.row)

    @property
    def cycle_days(self) -> int:
        """The number of days in a cycle, T."""
        return len(self.travelers.vot)

    @property
    def pairs(self) -> PairedPlans:
        """The plans, for code that runs only where they are made by bang per buck."""
        assert isinstance(self.plans, PairedPlans)
        return self.plans

    # Planning.

    def buyers(self, agents: Ints) -> Buyers:
        """What decides these agents' best responses for the rest of the cycle."""
        buyers = Costs.of(self.travelers).buyers(self.row[agents], self.wallets.credit[agents])
        buyers.vot[: self.today] = 0  # Nothing can be gained on a day that is past.
        return replace(buyers, whole=self.whole, run_up=self.run_up(agents))

    def run_up(self, agents: Ints) -> Floats | None:
        """The dollars of tolls that these agents have run up so far, if anyone has a tariff."""
        return None if self.wallets.run_up is None else self.wallets.run_up[agents]

    def adopt(self, agents: Ints, options: Options, choice: Floats) -> None:
        """Make the (T, n) choices among `options` these agents' plans, from today on."""
        travels = self.travelers.vot[:, self.row[agents]] > 0
        self.pairs.adopt(agents, options, choice, travels, self.today)

    def cost(self, agents: Ints, minutes: Floats, tolls: Floats) -> Floats:
        """The dollars of time and cash that a cycle of their plans would cost these agents.

        `minutes` and `tolls` are (T, A): each alternative's time on the road, and its charge.
        """
        table, modes, rows = self.travelers, self.travelers.modes, self.row[agents]
        vot = table.vot[:, rows]
        cost, fares = np.zeros(len(agents)), np.zeros(len(agents))
        for day in range(self.cycle_days):
            cost += self.plans.along(day, minutes[day], agents) * vot[day]
        cost /= 60
        if modes.offset.any() or modes.cost.any() or modes.fare.any():
            taken, part = self.plans.entries(agents=agents)
            entry = modes.mode_period(taken)
            off_the_road = modes.offset[entry, table.group[rows]] * vot / 60 + modes.cost[entry]
            cost += (part * off_the_road).sum(axis=(0, 1))
            fares = (part * modes.fare[entry]).sum(axis=(0, 1))
        charged = self.plans.total(tolls, agents) * self.price[agents]
        credit, credit_pays = self.wallets.credit[agents], table.credit_pays.take(rows, axis=1)
        cash_tolls, cash_fares = in_cash(charged, fares, credit, credit_pays)
        return cost + (after_tariffs(cash_tolls, table.on_tariffs(rows)) + cash_fares)

    # Paying.

    def refill(
        self, policy_budget: float, most_carried: float, joined: float, credit_value: float
    ) -> None:
        """Give a cycle's credit to the part who have `joined`, spread evenly over the agents.

        One unit of a budget is worth `credit_value` dollars.
        """
        budget = (self.travelers.budget(policy_budget) * credit_value)[self.row]
        if joined < 1:
            budget *= np.arange(len(self)) * GOLDEN % 1 < joined
        self.wallets.refill(budget, most_carried, here=~self.gone)

    def pay_tolls(self, tolls: Floats, tradable: bool) -> None:
        """Charge today's trips, given each alternative's (A,) toll before any discount."""
        table = self.travelers
        all_credit_pays = tradable or table.modes.pays_tolls.all()
        for block in cache_blocks(len(self)):
            due = self.plans.along(self.today, tolls, block) * self.price[block]
            credit_pays = None if all_credit_pays else table.credit_pays[0].take(self.row[block])
            self.wallets.pay_tolls(block, due, credit_pays)
            if table.tariffs:
                self.wallets.apply_tariffs(block, due, table.on_tariffs(self.row[block]))

    def pay_fares(self, fares: Floats, tolls: Floats) -> None:
        """Charge today's (A,) fares, but keep credit back for the (T, A) tolls of later days."""
        due = self.plans.along(self.today, fares)
        riders = np.flatnonzero(due > 0)
        pays_tolls, pays_fares = self.travelers.credit_pays.take(self.row[riders], axis=1)
        holders = riders[pays_fares]
        later_tolls = self.plans.total(tolls, holders, self.today + 1) * self.price[holders]
        reserved = np.full(len(riders), np.inf)
        reserved[pays_fares] = later_tolls * pays_tolls[pays_fares]
        self.wallets.pay_fares(riders, due[riders], reserved)

    # Coming and going.

    def weigh(self, factor: float) -> None:
        """Let each agent who is here stand for `factor` times its `size`, in people."""
        self.factor = factor
        self.price = self.travelers.price[self.row]
        self.weight = self.size if factor == 1 else self.size * factor
        if not self.days.all():
            self.weight = self.weight * (self.days > 0)
        self._pool: Pool | None = None

    def add(self, rows: Ints) -> Ints:
        """Add an agent of one person to each row from the next cycle on. Return their places."""
        more = len(rows)
        places = np.arange(len(self), len(self) + more)
        self.plans.add(more)
        self.wallets.add(more)
        self.row, self.size = extended(self.row, more), extended(self.size, more)
        self.days, self.gone = extended(self.days, more), extended(self.gone, more)
        self.row[places] = rows
        self.size[places] = 1 / self.factor
        self.weigh(self.factor)
        return places

    def send_home(self) -> None:
        """Cancel the trips of those who are gone, from today on."""
        leaving = np.flatnonzero(self.gone & (self.days > self.today))
        self.days[leaving] = self.today
        self.plans.send_home(slice(self.today, None), leaving)
        self.wallets.forfeit(self.gone)
        self.weigh(self.factor)

    def admit(self) -> Bools:
        """Start a cycle with all who are not gone, and return who is new."""
        new = (self.days == 0) & ~self.gone
        self.days[:] = np.where(self.gone, 0, self.cycle_days)
        self.plans.send_home(slice(None), np.flatnonzero(self.gone))
        self.weigh(self.factor)
        return np.asarray(new)

    def growth(self, table: Travelers) -> Floats:
        """For each row of the scenario's `table`, its people now over those at the start."""
        our_cohort: Ints
        their_cohort: Ints
        if self.travelers is table:
            our_cohort = their_cohort = np.arange(len(table))
        else:  # The agents stand for only some of its rows, so whole cohorts grow together.
            our_cohort, their_cohort = cohorts(self.travelers, table)
        cohort, size = our_cohort[self.row], int(their_cohort.max(initial=0)) + 1
        now = np.bincount(cohort, self.size * ~self.gone, size)
        first = np.bincount(cohort[: self.founders], self.size[: self.founders], size)
        return np.divide(now, first, out=np.ones(size), where=first > 0)[their_cohort]

    # Pooling agents into rows, which is how results are reported.

    @property
    def pool(self) -> Pool:
        """The agents who travel in this cycle, as rows of identical travelers."""
        if self._pool is None:
            unchanged = len(self) == self.founders and (self.days == self.cycle_days).all()
            self._pool = self._pool_of_founders() if unchanged else self._pool_after_turnover()
        return self._pool

    def pooled(self, values: Floats) -> Floats:
        """The mean of the agents' (N,) values in each row of the pool. The absent must have 0."""
        travelers, row, _ = self.pool
        sums = np.bincount(row, self.weight * values, len(travelers))
        return sums[: len(travelers)] / travelers.count

    def pooled_along(self, values: Floats) -> Floats:
        """The (T, R) mean in each row of the pool of the (A,) values of the alternatives taken."""
        travelers, days = self.pool.travelers, range(self.cycle_days)
        plans, row, weight = self.plans.merged(self.pool.row, self.weight)
        sums = [np.bincount(row, weight * plans.along(day, values), len(travelers)) for day in days]
        return np.array(sums)[:, : len(travelers)] / travelers.count

    def pooled_bands(self) -> Floats | None:
        """The (band, R) part of each row of the pool that is in each band, if any has a tariff."""
        table, run_up = self.travelers, self.wallets.run_up
        if run_up is None:
            return None
        band = np.where(self.pool.part > 0, bands_of(table.on_tariffs(self.row), run_up), -1)
        most = max(len(tariff.lines) for tariff in table.tariffs)
        return np.array([self.pooled((band == each).astype(float)) for each in range(most)])

    def _pool_of_founders(self) -> Pool:
        table = self.travelers
        if self.factor != 1:
            table = replace(table, count=table.count * self.factor)
        return Pool(table, self.row, self.weight / table.count[self.row])

    def _pool_after_turnover(self) -> Pool:
        """Those who left in mid-cycle are rows of their own, with no trips on the later days."""
        first_trip = self.travelers.travels.argmax(axis=0)[self.row]
        here = self.days > first_trip
        lengths = self.cycle_days + 1
        kinds, kind = np.unique((self.row * lengths + self.days)[here], return_inverse=True)
        rows, days_here = np.divmod(kinds, lengths)

        table = self.travelers.take(rows)
        count = np.bincount(kind, self.weight[here]).astype(float)
        vot = table.vot * (np.arange(self.cycle_days)[:, None] < days_here)
        row, part = np.zeros_like(self.row), np.zeros(len(self))
        row[here] = kind
        part[here] = self.weight[here] / count[kind]
        return Pool(replace(table, count=count, vot=vot), row, part)

    # Copies.

    def frozen(self, room: PairedPlans) -> "AgentState":
        """A copy of a finished cycle that later ones leave alone. Its plans overwrite `room`."""
        self._pool = self.pool  # It must be worked out before anyone else comes or goes.
        frozen = copy.copy(self)
        frozen.wallets = copy.copy(self.wallets)  # Each cycle's wallets are new arrays.
        frozen.plans = room
        room.copy_from(self.pairs)
        return frozen

    def saved(self) -> dict[str, np.ndarray]:
        """The arrays that a checkpoint needs."""
        own = {"row": self.row, "size": self.size, "days": self.days, "gone": self.gone}
        return self.plans.saved() | self.wallets.saved() | own

    def restore(self, saved: Mapping[str, np.ndarray]) -> None:
        """Take up the state that was `saved` for as many agents."""
        self.plans.restore(saved)
        self.wallets.restore(saved)
        self.row = restored(self.row, saved, "row")
        self.size = restored(self.size, saved, "size")
        self.days = restored(self.days, saved, "days")
        self.gone = restored(self.gone, saved, "gone")
