"""Each agent's latest trip, worked out only when it is asked for."""

from typing import Any

import numpy as np

from agents.arrays import Floats
from agents.choice import HOME, AgentState
from agents.individuals import LatestTrip
from simulation.alternatives import AlternativeSearch, Search
from simulation.spec import Scenario


class TripLog:
    """Plans hold this cycle's trips. The last of the cycle before are set aside in time."""

    def __init__(self, state: AgentState, search: Search, setting: Scenario) -> None:
        self.state, self.search, self.setting = state, search, setting
        self.flow = np.zeros_like(setting.link_tolls)  # of the days driven in this cycle
        self.toll = setting.link_tolls  # as posted in it
        self.driven = 0  # how many days
        self._earlier = setting, self.flow, self.toll
        self._last = np.zeros(0, dtype=int), state.route[:, 0, :0], np.zeros(0)  # day, route, share
        self._along: dict[tuple[bool, int], list[list[float]]] = {}

    def open_cycle(self, setting: Scenario) -> None:
        state, travels = self.state, self.state.travelers.travels
        if travels[-1].all():
            day = np.broadcast_to(len(travels) - 1, len(state))
            self._last = day, state.route[:, -1].copy(), state.share[-1].copy()
        else:
            at = (len(travels) - 1 - travels[::-1].argmax(axis=0))[state.row], np.arange(len(state))
            self._last = at[0], state.route[:, at[0], at[1]], state.share[at]
        self._earlier, self._along = (self.setting, self.flow, self.toll), {}
        self.setting, self.flow, self.driven = setting, np.zeros_like(self.flow), 0

    def note_day(self, link_flow: Floats) -> None:
        self.flow[self.driven] = link_flow
        self.driven += 1

    def latest(self, agent: int) -> LatestTrip:
        routes: Any
        state, day = self.state, self.driven - 1
        while day >= 0 and state.route[0, day, agent] == HOME:
            day -= 1
        if now := day >= 0:
            routes, share, recent = state.route[:, day, agent], state.share[day, agent], self.driven
        elif agent < len(self._last[0]) and self._last[1][0, agent] != HOME:
            day, routes, share = (
                int(self._last[0][agent]),
                self._last[1][:, agent],
                self._last[2][agent],
            )
            recent = 0 if self.driven else len(self.flow)
        else:
            return LatestTrip()
        (first, second), part = routes.tolist(), float(share)
        minutes, toll, express, fare = (
            values[first] + part * (values[second] - values[first])
            for values in self._route_values(now, day)
        )
        route = second if part >= 0.5 else first
        return LatestTrip(
            minutes, toll * float(state.price[agent]) + fare, route, express * (day + 1 == recent)
        )

    def _route_values(self, now: bool, day: int) -> list[list[float]]:
        if (now, day) not in self._along:
            setting, flow, toll = (self.setting, self.flow, self.toll) if now else self._earlier
            minutes = setting.arrays.latencies.minutes(flow[day : day + 1])
            values = trip_values(self.search, minutes, toll[day : day + 1])
            self._along[now, day] = [each[0].tolist() for each in values]
        return self._along[now, day]


def trip_values(search: Search, minutes: Floats, toll: Floats) -> tuple[Floats, ...]:
    """Each route's (T, P) minutes, toll for one traveler, whether it is tolled, and fare."""
    time, tolls = search.totals(minutes), search.charges(toll)
    fare = np.zeros_like(time)
    if isinstance(search, AlternativeSearch):
        time = time + search.modes.by_alternative(search.modes.minutes, time.shape[1])
        fare += search.modes.by_alternative(search.modes.fare, time.shape[1])
    return time, tolls, np.broadcast_to(search.tolled, time.shape), fare
