"""A link's travel time as a function of its flow, in the two kinds that a scenario may state.

Each kind gives the five `terms` of `simulation.road.Latencies`, which does the arithmetic.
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
    """The Bureau of Public Roads function.

    minutes = free_flow x (1 + alpha x (flow / capacity) ^ beta)

    Parameters
    ----------
    kind : "bpr"
        What marks this kind in a scenario file.
    free_flow : float
        The minutes on an empty link.
    capacity : float
        Cars an hour.
    alpha : float
        The delay at capacity, as a part of `free_flow`.
    beta : float
        How sharply the delay rises, from 0 to 50.
    """

    kind: Literal["bpr"] = "bpr"
    free_flow: Amount
    capacity: Positive
    alpha: _Rising = 0.15
    beta: _Power = 4.0

    def terms(self) -> tuple[float, ...]:
        """Put the function in the form that all links share.

        Returns
        -------
        tuple of float
            base, rise, threshold, scale and power, where
            minutes = base + rise x (max(0, flow - threshold) / scale) ^ power.
        """
        rise = self.free_flow * self.alpha
        if self.beta == 0 or rise == 0:
            return self.free_flow + rise, 0, 0, 1, 1
        return self.free_flow, rise, 0, self.capacity, self.beta

    def widened(self, factor: float) -> "BPR":
        """Change the link's capacity.

        Parameters
        ----------
        factor : float
            How many times the flow it is to carry at each travel time.

        Returns
        -------
        BPR
            The function of the wider link.
        """
        return replace(self, capacity=self.capacity * factor)


@spec
class Piecewise:
    """A time that is flat up to a threshold and then rises in a line, as in the paper's case study.

    minutes = free_flow + slope x max(0, flow - threshold)

    Parameters
    ----------
    kind : "piecewise"
        What marks this kind in a scenario file.
    free_flow : float
        The minutes up to the threshold.
    threshold : float
        The cars an hour past which the link slows.
    slope : float
        The minutes that each further car an hour adds.
    """

    kind: Literal["piecewise"] = "piecewise"
    free_flow: Amount
    threshold: Amount = 0.0
    slope: _Rising

    def terms(self) -> tuple[float, ...]:
        """Put the function in the form that all links share.

        Returns
        -------
        tuple of float
            base, rise, threshold, scale and power, where
            minutes = base + rise x (max(0, flow - threshold) / scale) ^ power.
        """
        return self.free_flow, self.slope, self.threshold, 1, 1

    def widened(self, factor: float) -> "Piecewise":
        """Change the link's capacity.

        Parameters
        ----------
        factor : float
            How many times the flow it is to carry at each travel time.

        Returns
        -------
        Piecewise
            The function of the wider link.
        """
        return replace(self, threshold=self.threshold * factor, slope=self.slope / factor)


Latency = BPR | Piecewise
