"""Travel time as a function of flow.

Each kind gives the five `terms` of `Latencies`, and itself with its capacity `widened`.
"""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import PlainValidator

from simulation.checks import Amount, Positive, amount, number, spec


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

    def terms(self) -> tuple[float, ...]:
        rise = self.free_flow * self.alpha
        if self.beta == 0 or rise == 0:
            return self.free_flow + rise, 0, 0, 1, 1
        return self.free_flow, rise, 0, self.capacity, self.beta

    def widened(self, factor: float) -> "BPR":
        return replace(self, capacity=self.capacity * factor)


@spec
class Piecewise:
    """Minutes = free_flow + slope x max(0, flow - threshold)."""

    kind: Literal["piecewise"] = "piecewise"
    free_flow: Amount
    threshold: Amount = 0.0
    slope: _Rising

    def terms(self) -> tuple[float, ...]:
        return self.free_flow, self.slope, self.threshold, 1, 1

    def widened(self, factor: float) -> "Piecewise":
        return replace(self, threshold=self.threshold * factor, slope=self.slope / factor)


Latency = BPR | Piecewise
