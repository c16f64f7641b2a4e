"""A record of a few travelers in a few cycles, from which a run is drawn and animated.

Its size does not grow with the run's: it watches a fixed number of travelers, and keeps fewer of
the cycles as they grow alike.

Shapes use T days and n watched travelers.
"""

from dataclasses import dataclass

import numpy as np

from agents.arrays import Floats, Ints
from simulation.model import Engine

# Of each class, enough travelers are watched to make so many trips a cycle, within these bounds.
_TRIPS_WATCHED = 20_000
_FEWEST_WATCHED, _MOST_WATCHED = 10, 300

_MOST_FRAMES = 200
_FRAME_SPACING = 1.1  # Each cycle that is kept is at least this many times as late as the last.


@dataclass(frozen=True, eq=False)
class Frame:
    """One cycle of the watched travelers.

    Attributes
    ----------
    cycle : int
    express : (T, n) float
        The part of each trip that used a tolled link, or NaN on a day without a trip.
    credit : (T + 1, n) float
        The dollars of credit at the start, and after each day.
    charged : (T, n) float
        The dollars of toll for each trip.
    """

    cycle: int
    express: Floats
    credit: Floats
    charged: Floats


class Trace:
    """Watches travelers spread evenly by value of time, over the eligible and then the ineligible.

    Attributes
    ----------
    agents : (n,) int
        Their places in the model's arrays.
    eligible, vot, weight : (n,) arrays
        Whether each holds credit, their usual dollars an hour, and the people that each stands for.
    frames : list of Frame
    """

    def __init__(self, engine: Engine) -> None:
        state = engine.state
        eligible, vot = state.travelers.eligible[state.row], state.travelers.income[state.row]
        size = int(np.clip(_TRIPS_WATCHED // engine.setting.days, _FEWEST_WATCHED, _MOST_WATCHED))
        agents, weights = [], []
        for of_class in (np.flatnonzero(eligible), np.flatnonzero(~eligible)):
            watched = _spread(of_class, vot, state.weight, size)
            people = state.weight[of_class].sum()
            agents.append(watched)
            weights.append(np.full(len(watched), people / (len(watched) or 1)))
        self.agents, self.weight = np.concatenate(agents), np.concatenate(weights)
        self.eligible, self.vot = eligible[self.agents], vot[self.agents]
        self.frames: list[Frame] = []

    def record(self, engine: Engine) -> None:
        """Note the day just driven."""
        if engine.day == 1:
            self._thin_out(engine)
            self._open_frame(engine)
        state, plans, agents = engine.state, engine.state.plans, self.agents
        frame, day = self.frames[-1], engine.day - 1
        express = plans.along(day, engine.search.tolled, agents)
        frame.express[day] = np.where(plans.travels(day, agents), express, np.nan)
        frame.charged[day] = plans.along(day, engine.charges, agents) * state.price[agents]
        frame.credit[day + 1] = state.wallets.credit[agents]

    def _thin_out(self, engine: Engine) -> None:
        """Most happens just after the start or a shock, so frames grow sparser from there."""
        if len(self.frames) > 1 and engine.cycle != engine.since:
            earlier, latest = (frame.cycle - engine.since + 1 for frame in self.frames[-2:])
            if latest < _FRAME_SPACING * earlier:
                self.frames.pop()
        if len(self.frames) > _MOST_FRAMES:
            del self.frames[1:-1:2]

    def _open_frame(self, engine: Engine) -> None:
        days = engine.setting.days
        express, charged = np.zeros((2, days, len(self.agents)))
        credit = np.tile(engine.state.wallets.opening[self.agents], (days + 1, 1))
        self.frames.append(Frame(engine.cycle, express, credit, charged))


def _spread(agents: Ints, vot: Floats, weight: Floats, size: int) -> Ints:
    """Up to `size` of these agents, at even steps through their people by value of time."""
    if not len(agents):
        return agents
    agents = agents[np.argsort(vot[agents], kind="stable")]
    people = np.cumsum(weight[agents])
    size = min(size, len(agents))
    spots = (np.arange(size) + 0.5) / size * people[-1]
    return np.asarray(agents[np.searchsorted(people, spots)])
