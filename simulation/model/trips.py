"""Each agent's latest trip, worked out only when it is asked for.

Recording every agent's trip on every day would cost more than driving it. The plans already say
what each took, so only the flows and tolls of each day are kept.

Shapes use T days, L links and A alternatives.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Ints
from agents.choice import AgentState, Modes, PairedPlans, Plans
from agents.individuals import LatestTrip
from simulation.alternatives import Search
from simulation.spec import Scenario


class TripValues(NamedTuple):
    """What a trip on each alternative comes to for one person. Each is (T, A).

    `toll` is before any discount, and `tolled` is 1 where the trip uses a tolled link.
    """

    minutes: Floats
    toll: Floats
    tolled: Floats
    fare: Floats


def trip_values(search: Search, modes: Modes, minutes: Floats, toll: Floats) -> TripValues:
    """The values of each alternative, from the (T, L) minutes and tolls of links."""
    on_road = search.totals(minutes)
    alternatives = on_road.shape[1]
    return TripValues(
        minutes=on_road + modes.by_alternative(modes.minutes, alternatives),
        toll=search.charges(toll),
        tolled=np.broadcast_to(search.tolled, on_road.shape),
        fare=np.broadcast_to(modes.by_alternative(modes.fare, alternatives), on_road.shape),
    )


class TripLog:
    """The days driven in this cycle, and each agent's last trip of the cycle before.

    Attributes
    ----------
    setting : Scenario
        The scenario in force in this cycle.
    flow, toll : (T, L) float
        The cars on each link on the days driven so far, and the tolls posted.
    days_driven : int
    """

    def __init__(self, state: AgentState, search: Search, setting: Scenario) -> None:
        self.state, self.search, self.setting = state, search, setting
        self.flow = np.zeros_like(setting.link_tolls)
        self.toll = setting.link_tolls
        self.days_driven = 0
        self._earlier_road = setting, self.flow, self.toll
        self._earlier_trip: Plans = PairedPlans.at_home(1, 0)
        self._earlier_day: Ints = np.zeros(0, dtype=int)
        self._tables: dict[tuple[bool, int], list[list[float]]] = {}

    def open_cycle(self, setting: Scenario) -> None:
        """Set each agent's last trip aside, before new plans overwrite it."""
        state, travels = self.state, self.state.travelers.travels
        last_day: int | Ints = len(travels) - 1
        if not travels[-1].all():
            last_day = (last_day - travels[::-1].argmax(axis=0))[state.row]
        self._earlier_trip = state.plans.one_day(last_day)
        self._earlier_day = np.broadcast_to(last_day, len(state))
        self._earlier_road = self.setting, self.flow, self.toll
        self._tables = {}
        self.setting, self.flow, self.days_driven = setting, np.zeros_like(self.flow), 0

    def note_day(self, link_flow: Floats) -> None:
        """Record the (L,) flows of the next day."""
        self.flow[self.days_driven] = link_flow
        self.days_driven += 1

    def latest(self, agent: int) -> LatestTrip:
        """An agent's latest trip, in this cycle or else in the one before."""
        plans, earlier = self.state.plans, self._earlier_trip
        for day in reversed(range(self.days_driven)):
            if plans.travels(day, agent):
                route, values = plans.one_trip(day, agent, self._tables_of(day, earlier=False))
                on_latest_day = day == self.days_driven - 1
                break
        else:
            if agent >= len(earlier) or not earlier.travels(0, agent):
                return LatestTrip()
            day = int(self._earlier_day[agent])
            route, values = earlier.one_trip(0, agent, self._tables_of(day, earlier=True))
            on_latest_day = self.days_driven == 0 and day == len(self.flow) - 1
        minutes, toll, tolled, fare = values
        paid = toll * float(self.state.price[agent]) + fare
        return LatestTrip(minutes, paid, route, tolled if on_latest_day else 0.0)

    def _tables_of(self, day: int, earlier: bool) -> list[list[float]]:
        """The `TripValues` of one day of this cycle or the one before, kept for the next agent."""
        if (earlier, day) not in self._tables:
            now = self.setting, self.flow, self.toll
            setting, flow, toll = self._earlier_road if earlier else now
            minutes = setting.arrays.travel_times.minutes(flow[day : day + 1])
            modes = self.state.travelers.modes
            values = trip_values(self.search, modes, minutes, toll[day : day + 1])
            self._tables[earlier, day] = [each[0].tolist() for each in values]
        return self._tables[earlier, day]
