"""A record of a few travelers in a few cycles, whose size does not grow with the run's."""

from dataclasses import dataclass

import numpy as np

from agents.arrays import Floats, Ints
from agents.choice import HOME
from simulation.model import Engine

_WATCHED = 300  # of each class
_FRAMES = 200


@dataclass(frozen=True, eq=False)
class Frame:
    """One cycle of the watched travelers."""

    cycle: int
    express: Floats  # (T, n) the part of each trip on a tolled link; NaN without a trip
    credit: Floats  # (T + 1, n) at the start, and after each day
    charged: Floats  # (T, n) dollars of toll


class Trace:
    """Watches travelers spread evenly by VoT over the eligible and over the ineligible."""

    def __init__(self, engine: Engine) -> None:
        state = engine.state
        eligible, vot = state.travelers.eligible[state.row], state.travelers.income[state.row]
        size = int(np.clip(20_000 // engine.setting.days, 10, _WATCHED))
        picked = [
            _spread(np.flatnonzero(eligible == held), vot, state.weight, size)
            for held in (True, False)
        ]
        self.agents = np.concatenate(picked)
        self.eligible, self.vot = eligible[self.agents], vot[self.agents]
        sizes = [state.weight[eligible == held].sum() for held in (True, False)]
        self.weight = np.concatenate(
            [np.full(len(p), s / (len(p) or 1)) for p, s in zip(picked, sizes, strict=True)]
        )
        self.frames: list[Frame] = []

    def record(self, engine: Engine) -> None:
        """Note the day just driven."""
        state, day = engine.state, engine.day
        if day == 1:
            self._open(engine, state.opening[self.agents])
        express = state.along(day - 1, engine.search.tolled, self.agents)
        travels = state.route[0, day - 1, self.agents] != HOME
        self.frames[-1].express[day - 1] = np.where(travels, express, np.nan)
        charged = state.along(day - 1, engine.charges, self.agents) * state.price[self.agents]
        self.frames[-1].charged[day - 1] = charged
        self.frames[-1].credit[day] = state.credit[self.agents]

    def _open(self, engine: Engine, credit: Floats) -> None:
        # Most happens just after the start or a shock, so frames thin out geometrically from there.
        if len(self.frames) > 1 and engine.cycle != engine.since:
            earlier, latest = (frame.cycle - engine.since + 1 for frame in self.frames[-2:])
            if latest < 1.1 * earlier:
                self.frames.pop()
        if len(self.frames) > _FRAMES:
            del self.frames[1:-1:2]
        days = engine.setting.days
        express, charged = np.zeros((2, days, len(credit)))
        self.frames.append(Frame(engine.cycle, express, np.tile(credit, (days + 1, 1)), charged))


def _spread(agents: Ints, vot: Floats, weight: Floats, size: int) -> Ints:
    if not len(agents):
        return agents
    agents = agents[np.argsort(vot[agents], kind="stable")]
    vehicles = np.cumsum(weight[agents])
    size = min(size, len(agents))
    return np.asarray(
        agents[np.searchsorted(vehicles, (np.arange(size) + 0.5) / size * vehicles[-1])]
    )
