"""What a method of solving is asked, and what it hands back.

No method is trusted. It only proposes flows, and those are judged by a certificate that is worked
out from the flows alone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.equilibrium.general import Solution
from simulation.flows import Certificate, Flows, certify
from simulation.spec import Scenario


@dataclass(eq=False)
class Request:
    """The arguments of `solve`, which describes them."""

    scenario: Scenario
    gap: float
    start: Flows | None
    on_round: Callable[[float], object] | None
    stopped: bool = False
    others: bool = True

    def watch(self, reached: float) -> bool:
        """Tell the caller the gap that was reached, and say whether they have asked to stop."""
        if self.on_round and self.on_round(reached):
            self.stopped = True
        return self.stopped


@dataclass(frozen=True, eq=False)
class Candidate:
    """Flows that a method proposes, with the `solution` behind them if the method keeps one."""

    flows: Flows
    solution: Solution | None = None

    @classmethod
    def of(cls, solution: Solution) -> "Candidate":
        return cls(solution.flows, solution)

    @classmethod
    def certified(cls, flows: Flows, certificate: Certificate) -> "Candidate":
        """Flows whose certificate has already been worked out."""
        candidate = cls(flows)
        candidate.__dict__["certificate"] = certificate
        return candidate

    @cached_property
    def certificate(self) -> Certificate:
        return certify(self.flows)

    def is_as_good_as(self, other: "Candidate") -> bool:
        """Whether it is feasible, with a gap that is no wider than that of a feasible `other`."""
        if not other.certificate.holds(np.inf):
            return self.certificate.holds(np.inf)
        return self.certificate.holds(other.certificate.relative_gap)


class Answer(NamedTuple):
    """The candidate that a method ends with, and whether its ties are split by maximum entropy."""

    candidate: Candidate
    most_likely: bool
