"""What each traveler remembers of their own trips, under the `Experiential` rule.

Under the other rules, travelers share one belief about the whole road. These know only the few
routes that they have driven on each day of the cycle, and how long each took the last time.

Shapes use K remembered routes, T days, N agents in all, n agents at hand, and P known routes.
"""

from dataclasses import dataclass

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice import HOME, NEVER, AgentState, Options

_ROUTES_REMEMBERED = 6  # for each day of the cycle


@dataclass(eq=False)
class Memory:
    """The routes that each agent has driven on each day of the cycle.

    Attributes
    ----------
    route : (K, T, N) int
        The latest driven comes first. `HOME` fills the places that are still empty.
    minutes : (K, T, N) float
        What each route took when it was last driven.
    exploring : (N,) bool
        Who is trying a new route in the present cycle.
    """

    route: Ints
    minutes: Floats
    exploring: Bools

    @classmethod
    def blank(cls, days: int, agents: int, links: int) -> "Memory":
        """The memory of agents who have not driven yet. A road of few links needs fewer places."""
        shape = (min(_ROUTES_REMEMBERED, links), days, agents)
        return cls(np.full(shape, HOME, np.int32), np.zeros(shape), np.zeros(agents, dtype=bool))

    def note(self, state: AgentState, agents: Ints, minutes: Floats) -> None:
        """Have these agents remember the cycle just driven, given each route's (T, P) minutes."""
        # A day's plan may mix routes, and each that carries a part of the trip is remembered.
        for route, part in zip(*state.plans.entries(agents=agents), strict=True):
            driven = part > 0

            # Most drove the route that they drove last, which is at the front already.
            day, at = np.nonzero(driven & (route != self.route[0][:, agents]))
            self._move_to_front(route[day, at], day, agents[at])

            took = np.take_along_axis(minutes, route, axis=1)
            self.minutes[0][:, agents] = np.where(driven, took, self.minutes[0][:, agents])

    def _move_to_front(self, route: Ints, day: Ints, agent: Ints) -> None:
        """Put each route first in that agent's list for that day. A new one pushes out the last."""
        places = len(self.route)
        matches = self.route[:, day, agent] == route
        old_place = np.where(matches.any(axis=0), matches.argmax(axis=0), places)
        moves_back = np.arange(places)[:, None] <= old_place
        for remembered in (self.route, self.minutes):
            before = remembered[:, day, agent]
            remembered[:, day, agent] = np.where(moves_back, np.roll(before, 1, axis=0), before)
        self.route[0, day, agent] = route

    def options(
        self, agents: Ints, cheapest: Ints, tip: Ints, empty: Floats, toll: Floats, hope: Floats
    ) -> Options:
        """What these agents choose among: the routes that they know, and two from the map.

        Parameters
        ----------
        agents : (n,) int
            Those who are planning.
        cheapest : (T, n) int
            Each one's cheapest route. Those who have not driven it expect to find it empty.
        tip : (T, n) int
            A route to try, which only those who are exploring consider.
        empty, toll : (T, P) float
            Each route's minutes on an empty road, and its toll in dollars.
        hope : (T, n) float
            How good the tip is expected to be, from 0 for the minutes of one's last trip to 1 for
            its own minutes when empty.

        Returns
        -------
        Options
            They are (K + 2, T, n). One that an agent does not consider takes `NEVER` minutes.
        """
        known, known_minutes = self.route[..., agents], self.minutes[..., agents]
        days = np.arange(len(toll))[:, None]
        tip_when_empty = empty[days, tip]
        delay_last_time = np.maximum(known_minutes[0] - tip_when_empty, 0)
        tip_minutes = tip_when_empty + (1 - hope) * delay_last_time

        route = np.array([*known, cheapest, tip])
        minutes = np.array([*known_minutes, empty[days, cheapest], tip_minutes])

        left_out = route == HOME
        left_out[-2] = (known == cheapest).any(axis=0)
        left_out[-1] = ~self.exploring[agents]
        route = np.where(left_out, cheapest, route)
        return Options(np.where(left_out, NEVER, minutes), toll[days, route], route)
