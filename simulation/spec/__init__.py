"""What a user declares, as frozen dataclasses whose fields are the keys of a scenario file.

A `Scenario` is checked when it is made, and `arrays` turns it into numbers, once.
"""

from simulation.spec.arrays import build_arrays
from simulation.spec.demand import Demand, Group, zone_node
from simulation.spec.labels import LABELS
from simulation.spec.latency import BPR, Latency, Piecewise
from simulation.spec.market import Market
from simulation.spec.modes import DRIVE_ALONE, Mode, Periods, clock, minute_of
from simulation.spec.population import Population, Segment, draw, group_of_each, holds_eligible
from simulation.spec.road import Link, Node, Road
from simulation.spec.rule_names import Rules, as_rule, check_groups, label
from simulation.spec.scenario import (
    MISJUDGED,
    Behavior,
    Choice,
    Policy,
    Scenario,
    as_scenario,
    link_index,
)
from simulation.spec.shocks import Shock, with_capacity
from simulation.spec.tabulation import EVERYONE
from simulation.spec.tariffs import Band
from simulation.spec.tolling import ExpressLane, Toll, with_express_lanes, with_tolls

__all__ = [
    "BPR", "DRIVE_ALONE", "EVERYONE", "LABELS", "MISJUDGED",
    "Band", "Behavior", "Choice", "Demand",
    "ExpressLane", "Group", "Latency", "Link", "Market", "Mode", "Node", "Periods", "Piecewise",
    "Policy", "Population", "Road", "Rules", "Scenario", "Segment", "Shock", "Toll", "as_rule",
    "as_scenario", "build_arrays", "check_groups", "clock", "draw", "group_of_each",
    "holds_eligible", "label", "link_index", "minute_of", "with_capacity", "with_express_lanes",
    "with_tolls", "zone_node",
]  # fmt: skip
