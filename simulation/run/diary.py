"""Every day of a few travelers, with their reasons."""

import numpy as np
import pandas as pd

from agents.arrays import Floats
from agents.choice import HOME, ROUNDING
from simulation.model import Engine

_FIELDS = ("route", "express", "minutes", "paid", "cash", "credit_left", "saved", "extra")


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

    def record(self) -> None:
        """Note the cycle just driven."""
        engine, state, agents = self.engine, self.engine.state, self.agents
        flows, price = engine.driven, state.price[agents]
        assert flows
        by_route = [engine.search.totals(values) for values in (flows.minutes, flows.toll)]
        minutes, toll, express = (
            np.array([state.along(day, values, agents) for day, values in enumerate(along)])
            for along in (*by_route, np.tile(engine.search.tolled, (len(flows.flow), 1)))
        )
        due = np.cumsum(toll * price, axis=0) - state.opening[agents]
        cash = np.diff(np.where(due > ROUNDING, due, 0), axis=0, prepend=0)
        route = np.where(state.share[:, agents] < 0.5, *state.route[..., agents])
        # The purchase in question: the tolled route taken, or else the first on offer.
        offer = flows.scenario.arrays.layout.search(keep=False).options(flows.minutes, flows.toll)
        offer = offer.widened(max(2, len(offer.toll))).on_trips(
            state.travelers.trip[state.row[agents]]
        )
        own = [np.take_along_axis(values, state.route[1][:, agents], 1) for values in by_route]
        bought = own[1] > offer.toll[0] + ROUNDING
        saved = offer.minutes[0] - np.where(bought, own[0], offer.minutes[1])
        extra = (np.where(bought, own[1], offer.toll[1]) - offer.toll[0]) * price
        page = route, express, minutes, toll * price, cash, np.maximum(-due, 0), saved, extra
        self.pages.append(np.array(page))

    def table(self) -> pd.DataFrame:
        """A row for each trip."""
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
                **{key: page[key] for key in _FIELDS[1:6]},
                "minutes_saved": page["saved"],
                "extra_toll": page["extra"],
                "bang_per_buck": vot
                / 60
                * page["saved"]
                / np.where(page["extra"] > 0, page["extra"], np.nan),
            }
        )
