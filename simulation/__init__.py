"""Scenarios, the Mesa model that runs them, and the flows that result, with their certificate.

The exact solvers are in `analysis`, which this package cannot import, so agents never see them.
"""

from typing import TYPE_CHECKING

from agents.lazy import lazily

if TYPE_CHECKING:
    from simulation.checks import InputError
    from simulation.flows import Certificate, Flows, certify
    from simulation.model import CreditModel
    from simulation.run import Run, simulate
    from simulation.spec import (
        BPR,
        Band,
        Behavior,
        Choice,
        Demand,
        ExpressLane,
        Group,
        Link,
        Mode,
        Node,
        Periods,
        Piecewise,
        Policy,
        Population,
        Road,
        Scenario,
        Segment,
        Shock,
        Toll,
        with_express_lanes,
        with_tolls,
    )
    from simulation.threads import using_threads
else:
    __getattr__, __dir__ = lazily(__name__, "checks", "threads", "spec", "flows", "model", "run")

__all__ = [
    "BPR", "Band", "Behavior", "Certificate", "Choice", "CreditModel", "Demand", "ExpressLane",
    "Flows", "Group", "InputError", "Link", "Mode", "Node", "Periods", "Piecewise", "Policy",
    "Population", "Road", "Run", "Scenario", "Segment", "Shock", "Toll", "certify", "simulate",
    "using_threads", "with_express_lanes", "with_tolls",
]  # fmt: skip
