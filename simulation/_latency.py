"""Travel time as a function of flow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import PlainValidator

from agents._arrays import Floats
from simulation._spec import spec
from simulation._values import Amount, Positive, amount, number


def _rising(value: float) -> float:
    if isinstance(value, int | float) and value < 0:
        raise ValueError("must be 0 or more: travel time cannot fall as flow rises")
    return amount(value)


_Rising = Annotated[float, PlainValidator(_rising)]
_Power = Annotated[float, PlainValidator(lambda value: number(0, 50)(_rising(value)))]


@spec
class BPR:
    """Minutes = free_flow x (1 + alpha x (flow / capacity) ^ beta)."""

    kind: Literal["bpr"] = "bpr"
    free_flow: Amount
    capacity: Positive
    alpha: _Rising = 0.15
    beta: _Power = 4.0

    def _terms(self) -> tuple[float, ...]:
        rise = self.free_flow * self.alpha
        if self.beta == 0 or rise == 0:
            return self.free_flow + rise, 0, 0, 1, 1
        return self.free_flow, rise, 0, self.capacity, self.beta


@spec
class Piecewise:
    """Minutes = free_flow + slope x max(0, flow - threshold)."""

    kind: Literal["piecewise"] = "piecewise"
    free_flow: Amount
    threshold: Amount = 0.0
    slope: _Rising

    def _terms(self) -> tuple[float, ...]:
        return self.free_flow, self.slope, self.threshold, 1, 1


@dataclass(frozen=True, eq=False)
class Latencies:
    """All links in one form: base + rise x (max(0, flow - threshold) / scale) ^ power."""

    base: Floats
    rise: Floats
    threshold: Floats
    scale: Floats
    power: Floats

    @classmethod
    def of(cls, latencies: Sequence[BPR | Piecewise], added: Floats) -> "Latencies":
        base, *rest = np.array([latency._terms() for latency in latencies], dtype=float).T.copy()
        return cls(base + added, *rest)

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
