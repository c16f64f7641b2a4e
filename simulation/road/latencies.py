"""Travel times of all links at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from agents.arrays import Floats


@dataclass(frozen=True, eq=False)
class Latencies:
    """All links in one form: base + rise x (max(0, flow - threshold) / scale) ^ power."""

    base: Floats
    rise: Floats
    threshold: Floats
    scale: Floats
    power: Floats

    @classmethod
    def of(cls, terms: Sequence[Sequence[float]], added: Floats | float = 0) -> "Latencies":
        """From each link's five terms, and minutes `added` to each."""
        base, *rest = np.array(terms, dtype=float).T.copy()
        return cls(base + added, *rest)

    def in_periods(self, count: int, minutes: float) -> "Latencies":
        """For each of so many periods, of flows that are counted over so many minutes."""
        hours = minutes / 60
        terms = self.base, self.rise, self.threshold * hours, self.scale * hours, self.power
        return Latencies(*(np.tile(term, count) for term in terms))

    def minutes(self, flow: Floats) -> Floats:
        return self.base + self.rise * self._load(flow) ** self.power

    def slope(self, flow: Floats) -> Floats:
        load = np.maximum(self._load(flow), 1e-12)  # powers below 1 are vertical at 0
        rate = self.rise * self.power / self.scale * load ** (self.power - 1)
        return rate * (flow >= self.threshold)

    def integral(self, flow: Floats) -> Floats:
        delay = self.rise * self.scale * self._load(flow) ** (self.power + 1) / (self.power + 1)
        return self.base * flow + delay

    def _load(self, flow: Floats) -> Floats:
        return np.maximum(flow - self.threshold, 0) / self.scale
