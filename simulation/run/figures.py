"""The figures that must settle before a run stops, and the scale by which each is judged.

Link flows alone are not enough, since a cash payer can stand where a credit holder should.

Shapes use T days and L links.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats
from simulation.flows import Flows
from simulation.spec import Scenario


class Watched(NamedTuple):
    """A figure's `values`, with a row for each cycle, and the `scale` that they are parts of."""

    values: Floats
    scale: Floats | float


def by_name(
    scenario: Scenario,
    flows: Floats,
    figures: Floats,
    leeway: float = 1,
) -> dict[str, Watched]:
    """Each figure over some cycles, from their (T, L) link flows and what `watched` gave.

    Flows are judged against `leeway` times the demand.
    """
    links, modes = flows.shape[-1], len(scenario.modes)
    each = _Figures.split(figures, links, modes)
    typical = _Figures.split(figures.mean(axis=0), links, modes)

    flow_scale = scenario.total_demand * leeway
    revenue_scale, credit_scale = money_scale(float(typical.revenue), float(typical.credit_spent))
    sales = 0.0
    if scenario.policy.tradable:
        # The eligible sell no more than all credits fetch, nor more than the ineligible bear.
        sales = min(float(typical.credit_spent), typical.costs[1])

    named = {
        "link flows": Watched(flows, flow_scale),
        "revenue": Watched(each.revenue, revenue_scale),
        "credit spent": Watched(each.credit_spent, credit_scale),
        "costs": Watched(each.costs, cost_scale(typical.costs, sales)),
        "class flows": Watched(each.eligible_flow, flow_scale),
        "mode totals": Watched(each.mode_totals, scenario.total_demand),
        "prices": Watched(each.mean_toll, 1 + typical.mean_toll),
    }
    if scenario.policy.tradable:
        del named["credit spent"]  # It is the price times the credits issued, so it adds nothing.
    return named


def watched(flows: Flows) -> Floats:
    """The figures of one cycle that must settle besides link flows, in the order of `_Figures`."""
    classes = flows.travelers.class_counts
    days, modes = len(flows.flow), len(flows.scenario.modes)
    money = [flows.revenue, classes[0] @ flows.credit_spent]
    costs = classes @ (flows.cost + flows.worth_of_choice)  # A logsum could be near 0.
    eligible_flow = flows.class_flow[0].mean(axis=0)
    mode_totals = (flows.mode_trips @ flows.travelers.count)[:modes] / days
    mean_toll = [] if flows.prices is None else [flows.mean_toll]
    return np.concatenate([money, costs, eligible_flow, mode_totals, mean_toll])


class _Figures(NamedTuple):
    """The parts of what `watched` gives. They are kept as one row a cycle, to be easily saved."""

    revenue: Floats  # dollars a cycle
    credit_spent: Floats  # dollars a cycle
    costs: Floats  # dollars a cycle, of the eligible and of the ineligible
    eligible_flow: Floats  # vehicles a day, on each link
    mode_totals: Floats  # people a day, in each mode that the scenario lists
    mean_toll: Floats  # dollars, or empty where no market sets the tolls

    @classmethod
    def split(cls, rows: Floats, links: int, modes: int) -> "_Figures":
        """Take apart one such row, or a row for each cycle."""
        money, *others = np.split(rows, np.cumsum([2, 2, links, modes]), axis=-1)
        return cls(money[..., 0], money[..., 1], *others)


def money_scale(revenue: float, credit_spent: float) -> Floats:
    """The dollars that an error in revenue, and one in credit spent, is taken as a part of.

    Each is the figure itself, or a tenth of both together where that is more, so that a figure near
    0 is not held to the cent.
    """
    return np.maximum([revenue, credit_spent], 0.1 * (revenue + credit_spent))


def cost_scale(cost: Floats, sales: float) -> Floats:
    """The dollars that an error in the eligible cost, and in the ineligible, is taken as a part of.

    The `sales` of tradable credits can bring the eligible cost to zero or below. Its error then
    comes from theirs, so the scale is the size of the cost, or the sales where those are more.
    """
    return np.maximum(np.abs(cost), [sales, 0])
