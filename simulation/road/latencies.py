"""The travel time of every link as a function of its flow.

BPR and piecewise linear functions are both cases of one form with five terms, so the agents and
the solvers work on all links at once, and never ask which kind a link has.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from agents.arrays import Floats, Ints
from agents.tolerances import LEAST_LOAD


@dataclass(frozen=True, eq=False)
class Latencies:
    """Minutes = base + rise x (max(0, flow - threshold) / scale) ^ power, with (L,) terms."""

    base: Floats
    rise: Floats
    threshold: Floats
    scale: Floats
    power: Floats

    @classmethod
    def of(cls, terms: Sequence[Sequence[float]], added: Floats | float = 0) -> "Latencies":
        """Make them from each link's five terms, with so many minutes `added` to each link."""
        base, *rest = np.array(terms, dtype=float).T.copy()
        return cls(base + added, *rest)

    @property
    def terms(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """The five arrays, in the order of the fields."""
        return self.base, self.rise, self.threshold, self.scale, self.power

    def of_links(self, links: Ints) -> "Latencies":
        """Those of some links, by their places."""
        return Latencies(*(term[links] for term in self.terms))

    def in_periods(self, count: int, minutes: float) -> "Latencies":
        """Repeat them for so many periods, whose flows are counted over so many minutes."""
        hours = minutes / 60
        terms = self.base, self.rise, self.threshold * hours, self.scale * hours, self.power
        return Latencies(*(np.tile(term, count) for term in terms))

    def minutes(self, flow: Floats) -> Floats:
        """The travel times at (..., L) flows."""
        return self.base + self.rise * self._load(flow) ** self.power

    def slope(self, flow: Floats) -> Floats:
        """The minutes that one more car adds to each link."""
        load = np.maximum(self._load(flow), LEAST_LOAD)
        rate = self.rise * self.power / self.scale * load ** (self.power - 1)
        return rate * (flow >= self.threshold)

    def integral(self, flow: Floats) -> Floats:
        """Each link's term of Beckmann's objective: its minutes, integrated up to its flow."""
        delay = self.rise * self.scale * self._load(flow) ** (self.power + 1) / (self.power + 1)
        return self.base * flow + delay

    def _load(self, flow: Floats) -> Floats:
        return np.maximum(flow - self.threshold, 0) / self.scale
