"""Every day of a few travelers, with their reasons."""

import numpy as np
import pandas as pd

from agents.arrays import Floats
from agents.choice import HOME, Costs, Options
from agents.tolerances import ROUNDING
from simulation.model import Engine, trip_values

_FIELDS = ("route", "express", "minutes", "paid", "cash", "credit_left", "saved", "extra", "sales")


class Diary:
    """Follows travelers who are spread by VoT, half of them eligible where there are enough."""

    def __init__(self, engine: Engine, size: int) -> None:
        state = engine.state
        eligible, vot = state.travelers.eligible[state.row], state.travelers.income[state.row]
        holders, payers = (np.flatnonzero(eligible == held) for held in (True, False))
        first = min(len(holders), max((size + 1) // 2, size - len(payers)))
        picked = [
            among[np.argsort(vot[among], kind="stable")][
                (np.arange(n) * 2 + 1) * len(among) // (2 * n or 1)
            ]
            for among, n in ((holders, first), (payers, min(size - first, len(payers))))
        ]
        self.agents, self.engine = np.concatenate(picked), engine
        self.pages: list[Floats] = []  # for each cycle, (field, day, traveler)
        self._credit: list[Floats] = []  # after each day of this one

    def note_day(self) -> None:
        self._credit.append(self.engine.state.credit[self.agents])

    def record(self) -> None:
        """Note the cycle just driven."""
        engine, state, agents = self.engine, self.engine.state, self.agents
        flows, price, table, rows = (
            engine.driven,
            state.price[agents],
            state.travelers,
            state.row[agents],
        )
        assert flows
        by_route = trip_values(engine.search, flows.minutes, flows.toll)
        minutes, toll, express, fare = (
            np.array([state.along(day, values, agents) for day, values in enumerate(along)])
            for along in by_route
        )
        paid, credit = toll * price + fare, np.array([state.opening[agents], *self._credit])
        self._credit = []
        route = np.where(state.share[:, agents] < 0.5, *state.route[..., agents])
        if tradable := engine.setting.policy.tradable:
            # The sale of what was left has emptied the wallet, so the last day's is worked out.
            credit[-1] = np.maximum(credit[-2] - toll[-1] * price, 0)
        cash, sales = paid + np.diff(credit, axis=0), np.zeros_like(paid)
        cash *= cash > ROUNDING
        if tradable:
            # The diary has rows only for trips, so the sale goes with the last one of the cycle.
            travels = state.route[0][:, agents] != HOME
            last = len(travels) - 1 - travels[::-1].argmax(axis=0), np.arange(len(agents))
            sales[last] = cash.sum(axis=0) - (state.cash + state.fares)[agents]
            sales *= np.abs(sales) > ROUNDING
            credit[1:][last] = 0
        # The purchase in question: the dearer option taken, or else the first on offer.
        offered = flows.scenario.arrays.search(keep=False).options(flows.minutes, flows.toll)
        offer = Costs.of(table).options(offered, rows)
        offer, taken = offer.widened(max(2, len(offer.toll))), state.route[1][:, agents]
        time, posted = (
            np.take_along_axis(engine.search.totals(values), taken, 1)[None]
            for values in (flows.minutes, flows.toll)
        )
        own = Options(time, posted, taken[None])
        if table.ways:
            own, price = Costs.of(table).worth_considering(own, rows), np.ones(len(agents))
        bought = own.toll[-1] > offer.toll[0] + ROUNDING
        saved = offer.minutes[0] - np.where(bought, own.minutes[-1], offer.minutes[1])
        extra = (np.where(bought, own.toll[-1], offer.toll[1]) - offer.toll[0]) * price
        page = route, express, minutes, paid, cash - sales, credit[1:], saved, extra, sales
        self.pages.append(np.array(page))

    def restore(self, pages: Floats) -> None:
        """Take up the pages of a checkpoint, where those of earlier releases have no sales."""
        missing = len(_FIELDS) - pages.shape[1]
        self.pages = list(np.pad(pages, [(0, 0), (0, missing), (0, 0), (0, 0)]))

    def table(self) -> pd.DataFrame:
        """A row for each trip. Its `cash` is net of any `sales` of tradable credits."""
        state, agents = self.engine.state, self.agents
        pages = np.transpose(self.pages, (1, 3, 0, 2))
        who, cycle, day = np.nonzero(pages[0] != HOME)
        page, table = dict(zip(_FIELDS, pages[:, who, cycle, day], strict=True)), state.travelers
        rows, names = state.row[agents][who], np.array(table.names, dtype=object)
        routes = {r: " > ".join(self.engine.link_ids(int(r))) for r in np.unique(page["route"])}
        vot, ids = (
            table.vot[day, rows],
            [self.engine.decisions.travelers[a].unique_id for a in agents],
        )
        return pd.DataFrame(
            {
                "traveler": np.array(ids)[who],
                "group": names[table.group[rows]],
                "eligible": table.eligible[rows],
                "cycle": cycle + 1,
                "day": day + 1,
                "vot": vot,
                "route": [routes[route] for route in page["route"]],
                **self._ways(page["route"]),
                **{key: page[key] for key in _FIELDS[1:6]},
                **({"sales": page["sales"]} if self.engine.setting.policy.tradable else {}),
                "minutes_saved": page["saved"],
                "extra_toll": page["extra"],
                "bang_per_buck": vot
                / 60
                * page["saved"]
                / np.where(page["extra"] > 0, page["extra"], np.nan),
            }
        )

    def _ways(self, routes: Floats) -> dict[str, list[str]]:
        scenario = self.engine.setting
        named = {route: self.engine.mode_and_period(int(route)) for route in np.unique(routes)}
        wanted = {"mode": scenario.modes, "period": scenario.periods}
        return {
            key: [named[route][place] or "" for route in routes]
            for place, key in enumerate(wanted)
            if wanted[key]
        }
