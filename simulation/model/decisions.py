"""Asking the agents who decide for themselves, and holding them to their wallets."""

import math
from collections.abc import Sequence

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice import (
    HOME,
    AgentState,
    Costs,
    Options,
    affordable,
    best_response,
    extended,
    lower_hull,
)
from agents.individuals import Traveler
from agents.tolerances import ROUNDING
from simulation.checks import InputError, show


class Decisions:
    """`travelers` are the Mesa agents, each at its place in the state's arrays."""

    def __init__(self, state: AgentState) -> None:
        self.state, self.travelers = state, list[Traveler]()
        self.decides = self.chooses = np.zeros(0, dtype=bool)
        # The (T, N) plans that a morning's choice displaced, for the rest of the cycle.
        self.aside_route, self.aside_share = state.route[..., :0], state.share[:, :0]

    def enrol(self, new: Sequence[Traveler]) -> None:
        self.travelers += new
        self.decides = np.r_[self.decides, overriding(new, "decide")]
        self.chooses = np.r_[self.chooses, overriding(new, "choose")]
        if self.chooses.any():
            more = len(self.chooses) - self.aside_share.shape[-1]
            self.aside_route = extended(self.aside_route, more, HOME)
            self.aside_share = extended(self.aside_share, more)

    @property
    def own_way(self) -> bool:
        return bool(self.decides.any() or self.chooses.any())

    def plan(self, agents: Ints, options: Options) -> Floats:
        """The (T, n) choices of some agents among their options."""
        buyers = self.state.buyers(agents)
        choice = best_response(options, buyers)
        own = np.flatnonzero(self.decides[agents])
        for place in own.tolist():
            choice[:, place] = _decided(self.travelers[agents[place]], options.of_one(place))
        if own.size:
            choice[:, own] = affordable(options, buyers, choice)[:, own]
        return choice

    def put_plans_back(self) -> None:
        day, agent = np.nonzero(self.aside_route[0] != HOME)
        self.state.route[:, day, agent] = self.aside_route[:, day, agent]
        self.state.share[day, agent] = self.aside_share[day, agent]
        self.aside_route[:, day, agent] = HOME

    def morning(self, agents: Ints, offered: Options, minutes: Floats, toll: Floats) -> None:
        """Let these agents choose among what all trips offer. Each route has (P,) values today."""
        state, today, table = self.state, self.state.today, self.state.travelers
        agents = agents[state.route[0, today, agents] != HOME]
        if not len(agents):
            return
        rows, price, ways = state.row[agents], state.price[agents], table.ways
        route, share = state.route[:, today, agents], state.share[today, agents]
        hulls = Costs.of(table).options(offered, rows).route[:, today]
        hulls = np.broadcast_to(hulls, (len(hulls), len(agents))).T.tolist()
        menus, taken = {}, []
        for agent, row, hull, first, second, part in zip(
            agents.tolist(), rows.tolist(), hulls, *route.tolist(), share.tolist(), strict=True
        ):
            if (key := (row if ways else -1, *hull, first, second)) not in menus:
                known = np.array(list(dict.fromkeys(key[1:])))
                menus[key] = self._menu(Options(minutes[known], toll[known], known), row)
            listed, shown = menus[key]
            low, high = listed.index(first), listed.index(second)
            planned = low + part if high == low + 1 else high if part >= 0.5 else low
            answer = _chosen(self.travelers[agent], shown, planned)
            if answer != planned:
                answer = math.floor(answer) if state.whole else answer
                first, second, part = listed[int(answer)], listed[math.ceil(answer)], answer % 1
            taken.append((first, second, part))
        self.aside_route[:, today, agents], self.aside_share[today, agents] = route, share
        *routes, share = np.reshape(taken, (-1, 3)).T
        route = np.array(routes, dtype=int)

        # A wallet must also keep enough for the later tolls that no route avoids.
        own = offered.on_trips(table.trip[rows])
        if ways:
            own = Costs.of(table).charged(own, rows)
            cheapest = lower_hull(own)
            least, due = cheapest.toll[0], toll[route] * ways.toll_share[route % ways.size] * price
        else:
            cheapest, least, due = own, own.toll[0] * price, toll[route] * price
        unavoidable = least[today:] * table.travels[today:, rows]
        credit = state.credit[agents] * table.credit_pays[0, rows]
        spare = np.maximum(credit - unavoidable.sum(axis=0), 0)
        first, second = due - unavoidable[0]
        over = first + share * (second - first) > spare + ROUNDING
        over &= table.eligible[rows] & ~table.top_up[rows]
        route[1] = np.where(over & (first > second), route[0], route[1])
        route[0] = np.where(over, cheapest.route[0, today], route[0])
        share[over] = 0 if state.whole else spare[over] / np.maximum(first, second)[over]
        route[1] = np.where(share > 0, route[1], route[0])
        state.route[:, today, agents], state.share[today, agents] = route, share

    def _menu(self, routes: Options, row: int) -> tuple[list[int], Options]:
        """One morning's routes, cheapest first. Ways have the toll and fare that one is charged."""
        table = self.state.travelers
        if ways := table.ways:
            lone = Options(*(values[:, None, None] for values in vars(routes).values()))
            own = Costs.of(table).charged(lone, np.array([row]))
            toll = own.toll[:, self.state.today, 0] + ways.fare[routes.route % ways.size]
            routes = Options(own.minutes[:, self.state.today, 0], toll, routes.route)
        order = np.argsort(routes.toll.round(9), kind="stable")
        shown = Options(*(values[order] for values in vars(routes).values()))
        for values in vars(shown).values():
            values.flags.writeable = False  # travelers share it
        return shown.route.tolist(), shown


def overriding(agents: Sequence[Traveler], method: str) -> Bools:
    kinds = list(map(type, agents))
    own = {cls: getattr(cls, method) is not getattr(Traveler, method) for cls in set(kinds)}
    return np.array(
        [own[cls] for cls in kinds] if any(own.values()) else np.zeros(len(kinds)), bool
    )


def _chosen(agent: Traveler, options: Options, planned: float) -> float:
    answer, last = agent.choose(options, planned), len(options.toll) - 1
    if not (isinstance(answer, int | float | np.number | np.bool_) and 0 <= answer <= last):
        raise InputError(
            f"{type(agent).__name__}.choose returned {show(answer)}; "
            f"return one number from 0 to {last}, such as planned"
        )
    return float(answer)


def _decided(agent: Traveler, options: Options) -> Floats:
    last, days = options.toll.shape[0] - 1, options.toll.shape[1]
    answer = agent.decide(options)
    choice = np.asarray(answer, dtype=float)
    if choice.shape != (days,) or not (choice.min() >= 0 and choice.max() <= last):
        raise InputError(
            f"{type(agent).__name__}.decide returned {show(answer)}; "
            f"return {days} numbers from 0 to {last}, one for each day"
        )
    return choice
