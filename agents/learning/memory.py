"""What each traveler remembers of their own trips."""

from dataclasses import dataclass

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice import HOME, NEVER, AgentState, Options

_ROUTES = 6  # remembered for each day of the cycle


@dataclass(eq=False)
class Memory:
    """(K, T, N) routes, the latest driven first, and the minutes that each last took."""

    route: Ints
    minutes: Floats
    exploring: Bools  # (N,) in the present cycle

    @classmethod
    def blank(cls, days: int, agents: int, links: int) -> "Memory":
        shape = (min(_ROUTES, links), days, agents)
        return cls(np.full(shape, HOME, np.int32), np.zeros(shape), np.zeros(agents, dtype=bool))

    def note(self, state: AgentState, agents: Ints, minutes: Floats) -> None:
        """Remember the cycle just driven, given each route's (T, P) minutes."""
        share, slots = state.share[:, agents], np.arange(len(self.route))[:, None]
        for side, driven in enumerate((share < 1, share > 0)):
            route = state.route[side][:, agents]
            # Most drove the route that they drove last, which is at the front already.
            day, at = np.nonzero(driven & (route != self.route[0][:, agents]))
            known = self.route[:, day, agents[at]] == route[day, at]
            moves = slots <= np.where(known.any(axis=0), known.argmax(axis=0), len(slots))
            for kept in (self.route, self.minutes):
                old = kept[:, day, agents[at]]
                kept[:, day, agents[at]] = np.where(moves, np.roll(old, 1, axis=0), old)
            self.route[0, day, agents[at]] = route[day, at]
            took = np.take_along_axis(minutes, route, axis=1)
            self.minutes[0][:, agents] = np.where(driven, took, self.minutes[0][:, agents])

    def options(
        self, agents: Ints, cheapest: Ints, tip: Ints, empty: Floats, toll: Floats, hope: Floats
    ) -> Options:
        """The routes that they know, and the (T, n) `cheapest`, which they try if they do not.

        Explorers also consider a `tip`, which they take to be `hope` of the way from their last
        trip's minutes to its `empty` ones. `empty` and `toll` are each route's (T, P) values.
        """
        known, minutes = self.route[..., agents], self.minutes[..., agents]
        route, days = np.array([*known, cheapest, tip]), np.arange(len(toll))[:, None]
        untried, least = empty[days, route[-2:]]
        minutes = np.array(
            [*minutes, untried, least + (1 - hope) * np.maximum(minutes[0] - least, 0)]
        )
        unused = route == HOME
        unused[-2], unused[-1] = (known == cheapest).any(axis=0), ~self.exploring[agents]
        route = np.where(unused, cheapest, route)
        return Options(np.where(unused, NEVER, minutes), toll[days, route], route)
