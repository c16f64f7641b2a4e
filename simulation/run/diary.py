"""Every day of a few travelers, with their reasons.

A diary shows bang per buck at work. For each trip it has what the traveler took and paid, and the
purchase that was in question: the minutes that it saved, and the extra toll that it cost.

Shapes use T days and n travelers.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from agents.arrays import Floats, Ints
from agents.choice import HOME, Costs, Options
from agents.tolerances import ROUNDING
from simulation.flows import Flows
from simulation.model import Engine, trip_values


class _Page(NamedTuple):
    """One cycle of the diary. Each field is (T, n), and checkpoints hold them in this order."""

    route: Floats
    express: Floats
    minutes: Floats
    paid: Floats
    cash: Floats
    credit_left: Floats
    minutes_saved: Floats
    extra_toll: Floats
    sales: Floats


class Diary:
    """Follows `size` travelers spread by value of time, half of them eligible if there are enough.

    `agents` are their places, and `pages` has a (field, T, n) array for each cycle.
    """

    def __init__(self, engine: Engine, size: int) -> None:
        state = engine.state
        eligible, vot = state.travelers.eligible[state.row], state.travelers.income[state.row]
        holders, payers = np.flatnonzero(eligible), np.flatnonzero(~eligible)
        of_holders = min(len(holders), max((size + 1) // 2, size - len(payers)))
        of_payers = min(len(payers), size - of_holders)
        picked = _evenly(holders, vot, of_holders), _evenly(payers, vot, of_payers)
        self.engine, self.agents = engine, np.concatenate(picked)
        self.pages: list[Floats] = []
        self._credit_each_day: list[Floats] = []

    def note_day(self) -> None:
        """Note what is left in their wallets after a day."""
        self._credit_each_day.append(self.engine.state.wallets.credit[self.agents])

    def record(self) -> None:
        """Write the page of the cycle just driven."""
        engine, state, agents = self.engine, self.engine.state, self.agents
        flows = engine.driven
        assert flows
        values = trip_values(engine.search, state.travelers.modes, flows.minutes, flows.toll)
        tolls = self._each_day(values.toll) * state.price[agents]
        paid = tolls + self._each_day(values.fare)
        cash, credit_left, sales = self._payments(paid, tolls)
        minutes_saved, extra_toll = self._purchase_in_question(flows)
        page = _Page(
            route=state.plans.main(agents=agents).astype(float),
            express=self._each_day(values.tolled),
            minutes=self._each_day(values.minutes),
            paid=paid,
            cash=cash - sales,
            credit_left=credit_left,
            minutes_saved=minutes_saved,
            extra_toll=extra_toll,
            sales=sales,
        )
        self.pages.append(np.array(page))
        self._credit_each_day = []

    def _each_day(self, values: Floats) -> Floats:
        """The (T, n) values of their trips, from those of each day's alternatives."""
        plans = self.engine.state.plans
        return np.array([plans.along(day, values[day], self.agents) for day in range(len(values))])

    def _payments(self, paid: Floats, tolls: Floats) -> tuple[Floats, Floats, Floats]:
        """Each day's cash paid, credit left, and sales of tradable credits."""
        state, wallets, agents = self.engine.state, self.engine.state.wallets, self.agents
        tradable = self.engine.setting.policy.tradable
        credit = np.array([wallets.opening[agents], *self._credit_each_day])
        if tradable:
            # The sale of what was left has emptied the wallet, so the last day's is worked out.
            credit[-1] = np.maximum(credit[-2] - tolls[-1], 0)
        cash = paid + np.diff(credit, axis=0)
        cash *= cash > ROUNDING
        for tariff, who in state.travelers.on_tariffs(state.row[agents]):
            so_far = tariff.cash(tolls[:, who].cumsum(axis=0))
            cash[:, who] = np.diff(so_far, axis=0, prepend=0) + (paid - tolls)[:, who]
        credit_left, sales = credit[1:], np.zeros_like(paid)
        if tradable:
            # The diary has rows only for trips, so the sale goes with the last one of the cycle.
            travels = state.plans.travels(agents=agents)
            last_trip = len(travels) - 1 - travels[::-1].argmax(axis=0), np.arange(len(agents))
            sales[last_trip] = cash.sum(axis=0) - (wallets.cash[agents] + wallets.fares[agents])
            sales *= np.abs(sales) > ROUNDING
            credit_left[last_trip] = 0
        return cash, credit_left, sales

    def _purchase_in_question(self, flows: Flows) -> tuple[Floats, Floats]:
        """The minutes saved and the extra toll, against the cheapest option of each day.

        They are those of the dearer option that was taken, or else of the first upgrade on offer.
        """
        state, search = self.engine.state, self.engine.search
        costs, rows = Costs.of(state.travelers), state.row[self.agents]
        # A search of its own keeps the diary from adding to the routes that the model knows.
        weighed = flows.weighed_minutes
        offered = flows.scenario.arrays.search(keep=False).options(weighed, flows.toll)
        options = costs.options(offered, rows)
        options = options.widened(max(2, len(options.toll)))

        dearest = state.plans.bought(agents=self.agents)
        minutes = np.take_along_axis(search.totals(weighed), dearest, axis=1)
        toll = np.take_along_axis(search.tolls(flows.toll), dearest, axis=1)
        taken = costs.worth_considering(Options(minutes[None], toll[None], dearest[None]), rows)

        bought = taken.toll[-1] > options.toll[0] + ROUNDING
        saved = options.minutes[0] - np.where(bought, taken.minutes[-1], options.minutes[1])
        extra = np.where(bought, taken.toll[-1], options.toll[1]) - options.toll[0]
        return saved, extra * costs.still_to_discount(rows)

    def restore(self, pages: Floats) -> None:
        """Take up the pages of a checkpoint, where those of earlier releases have no sales."""
        missing = len(_Page._fields) - pages.shape[1]
        self.pages = list(np.pad(pages, [(0, 0), (0, missing), (0, 0), (0, 0)]))

    def table(self) -> pd.DataFrame:
        """A row for each trip. Its `cash` is net of any `sales` of tradable credits."""
        engine, table = self.engine, self.engine.state.travelers
        pages = np.transpose(self.pages, (1, 3, 0, 2))  # Now (field, traveler, cycle, day).
        traveler, cycle, day = np.nonzero(_Page(*pages).route != HOME)
        trips = _Page(*_without_dust(pages[:, traveler, cycle, day]))
        rows = engine.state.row[self.agents][traveler]
        ids = np.array([engine.decisions.travelers[agent].unique_id for agent in self.agents])
        vot = table.vot[day, rows]
        extra_if_any = np.where(trips.extra_toll > 0, trips.extra_toll, np.nan)
        diary = pd.DataFrame(
            {
                "traveler": ids[traveler],
                "group": np.array(table.names, dtype=object)[table.group[rows]],
                "eligible": table.eligible[rows],
                **({} if table.unenrolled is None else {"enrolled": table.enrolled[rows]}),
                "cycle": cycle + 1,
                "day": day + 1,
                "vot": vot,
                **self._spelled_out(trips.route.astype(int).tolist()),
                "express": trips.express,
                "minutes": trips.minutes,
                "paid": trips.paid,
                "cash": trips.cash,
                "credit_left": trips.credit_left,
                "sales": trips.sales,
                "minutes_saved": trips.minutes_saved,
                "extra_toll": trips.extra_toll,
                "bang_per_buck": vot / 60 * trips.minutes_saved / extra_if_any,
            }
        )
        return diary if engine.setting.policy.tradable else diary.drop(columns="sales")

    def _spelled_out(self, taken: list[int]) -> dict[str, list[str]]:
        """The column of each trip's route, and those of its mode and period if any are stated."""
        engine = self.engine
        route, mode, period = {}, {}, {}
        for alternative in set(taken):
            route[alternative] = " > ".join(engine.link_ids(alternative))
            mode[alternative], period[alternative] = engine.mode_and_period(alternative)
        columns = {"route": [route[each] for each in taken]}
        if engine.setting.modes:
            columns["mode"] = [mode[each] or "" for each in taken]
        if engine.setting.periods:
            columns["period"] = [period[each] or "" for each in taken]
        return columns


def _without_dust(values: Floats) -> Floats:
    """The values, with a plain 0 for -0.0 and for what is only left over from rounding."""
    return np.where(np.abs(values) <= ROUNDING, 0.0, values)


def _evenly(agents: Ints, vot: Floats, size: int) -> Ints:
    """So many of these agents: the middle one of each equal part, in order of value of time."""
    in_order = agents[np.argsort(vot[agents], kind="stable")]
    middles = (2 * np.arange(size) + 1) * len(agents) // (2 * size or 1)
    return np.asarray(in_order[middles])
