"""When a run stops, judged only from what the model can see, and never from the exact equilibrium.

The relative gap is the part of their cost that travelers could save, each acting alone. It is 0 at
an equilibrium. But a small gap is not enough, since travelers who care little can be far from their
equilibrium places. Nor are settled link flows, since a cash payer can stand where a credit holder
should. So after every cycle `has_converged` asks three things, and the run stops once all hold:

1. Has it run long enough for a slow drift to show?
2. Is the gap small, and is this a good cycle to stop at?
3. Have link flows, money, costs and the other published figures all stopped moving?

A figure has stopped moving if it neither drifts nor swings. Its drift is the change in its mean
from the third quarter of the run to the fourth. Its swing is how far the latest cycle is from the
middle of those two means.

Cycles count from the latest change of the scenario, and no run converges while a change is still to
come. The loop that asks, and that also gives up at `max_cycles`, is `_run_until_stopped` in
runner.py. benchmarks/seeds.py tests the limits below against exact equilibria.

Shapes use T days and L links.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats
from agents.tolerances import NO_GAP, NO_MOVEMENT, SAME_GAP
from simulation.flows import Flows
from simulation.spec import Scenario

DEFAULT_TOLERANCE = 2e-3
"""The largest relative gap at which a run stops, unless the user gives another."""

FEWEST_CYCLES = 300
"""No run stops sooner, since a slow drift takes this long to show."""

# Where a market sets prices, they must settle before travelers can choose well among the days.
_FEWEST_WITH_MARKET = 1000
_LONG_RUN = 500  # From this many cycles on, the rule grows more lenient.
_RECENT_CYCLES = 20  # The last gap must be the lowest of this many.
_FEWEST_WATCHED = 100  # A run resumed from a checkpoint of format 1 must be watched this long.


class _Limits(NamedTuple):
    """The most that a settled figure may drift and swing, as parts of its scale."""

    drift: float
    swing: float


_LINK_FLOW = _Limits(drift=0.0004, swing=0.001)  # of demand
_CLASS_FLOW = _Limits(drift=0.001, swing=0.0025)  # of demand
_MONEY = _Limits(drift=0.007, swing=0.007)  # of `money_scale`
_COST = _Limits(drift=0.001, swing=0.0025)  # of `cost_scale`
_MODE_TOTAL = _Limits(drift=0.002, swing=0.004)  # of demand
_PRICE = _Limits(drift=0.004, swing=0.008)  # of the mean toll plus a dollar


def has_converged(
    scenario: Scenario,
    gaps: Sequence[float],
    flows: Sequence[Floats],
    figures: Sequence[Floats],
    tolerance: float | None,
    departs: bool,
) -> bool:
    """Say whether a run may stop now. This is the stopping rule.

    Parameters
    ----------
    scenario : Scenario
        The one now in force.
    gaps : sequence of float
        The relative gap of each cycle since the scenario last changed, or NaN if not measured.
    flows : sequence of (T, L) float
        The vehicles on each link in those cycles.
    figures : sequence of float arrays
        What `watched` gave for each cycle. Only the latest are read.
    tolerance : float or None
        The largest gap to accept, if the user gave one.
    departs : bool
        Whether the travelers depart from the paper's model, as those who misjudge times do.

    Returns
    -------
    bool
        Whether it has run long enough, its gap allows a stop, and nothing still moves.
    """
    fewest = _FEWEST_WITH_MARKET if scenario.arrays.market else FEWEST_CYCLES
    if len(gaps) < fewest:
        return False

    # A large network is measured only now and then, and can stop only in such a cycle.
    if np.isnan(gaps[-1]):
        return False

    # Travelers who depart from the paper's model have no reason to close its gap, so they are held
    # to one only if the user asks for it.
    if tolerance is None and not departs:
        tolerance = DEFAULT_TOLERANCE
    if tolerance is not None and not _gap_allows_stop(gaps, tolerance):
        return False

    return not unsettled(scenario, flows, figures)


def _gap_allows_stop(gaps: Sequence[float], tolerance: float) -> bool:
    """Whether the latest gap is within the tolerance, and its cycle is a good one to stop at."""
    gap, cycles = gaps[-1], len(gaps)
    if gap > tolerance:
        return False

    # Flows swing further to one side of the equilibrium than to the other, and are nearest to it
    # when the gap dips. So the run waits for a dip.
    if gap > np.nanmin(gaps[-_RECENT_CYCLES:]) + SAME_GAP:
        return False

    if gap <= NO_GAP or cycles >= _LONG_RUN:
        return True

    # Flows that have reached the equilibrium overshoot it now and then, and the gap rises. A gap
    # that only falls means that the last travelers are still coming in, all from one side.
    second_half = np.array(gaps[cycles // 2 :])
    measured = second_half[~np.isnan(second_half)]
    return bool((np.diff(measured) > SAME_GAP).any())


def unsettled(scenario: Scenario, flows: Sequence[Floats], figures: Sequence[Floats]) -> list[str]:
    """The names of the figures that still drift or swing. The arguments are `has_converged`'s."""
    cycles = len(flows)
    late_flows = np.array(flows[cycles // 2 :])
    late_figures = np.array(figures[-len(late_flows) :])
    if len(late_figures) < min(_FEWEST_WATCHED, cycles // 2):
        return ["revenue"]  # Too few cycles were watched to say that it has settled.

    links, modes = flows[0].shape[1], len(scenario.modes)
    late = _Figures.split(late_figures, links, modes)
    typical = _Figures.split(late_figures.mean(axis=0), links, modes)

    # The limits double by cycle 1,000, when what is left is mostly the noise of whole agents.
    leniency = np.clip(cycles / _LONG_RUN, 1, 2)

    # A network's flows are allowed `leeway` times the error of a corridor's. Its express shares are
    # allowed only twice the error, and they rest on the class flows, which may drift no further.
    leeway = scenario.arrays.layout.leeway
    flow_scale = scenario.total_demand * leeway
    class_flow_limits = _CLASS_FLOW._replace(drift=_CLASS_FLOW.drift * min(1, 2 / leeway))

    revenue_scale, credit_scale = money_scale(float(typical.revenue), float(typical.credit_spent))
    sales = 0.0
    if scenario.policy.tradable:
        # The eligible sell no more than all credits fetch, nor more than the ineligible bear.
        sales = min(float(typical.credit_spent), typical.costs[1])

    # Each figure has its values by cycle, its scale, and its limits as parts of that scale.
    checks: dict[str, tuple[Floats, Floats | float, _Limits]] = {
        "link flows": (late_flows, flow_scale, _LINK_FLOW),
        "revenue": (late.revenue, revenue_scale, _MONEY),
        "credit spent": (late.credit_spent, credit_scale, _MONEY),
        "costs": (late.costs, cost_scale(typical.costs, sales), _COST),
        "class flows": (late.eligible_flow, flow_scale, class_flow_limits),
        "mode totals": (late.mode_totals, scenario.total_demand, _MODE_TOTAL),
        "prices": (late.mean_toll, 1 + typical.mean_toll, _PRICE),
    }
    if scenario.policy.tradable:
        del checks["credit spent"]  # It is the price times the credits issued, so it adds nothing.
    if late.revenue[-1] <= min(float(typical.revenue), _MONEY.drift * revenue_scale * leniency):
        del checks["revenue"]  # It has fallen to next to nothing, and can fall no further.

    return [
        name
        for name, (values, scale, limits) in checks.items()
        if _moves(values, limits.drift * scale * leniency, limits.swing * scale * leniency)
    ]


def _moves(second_half: Floats, most_drift: Floats | float, most_swing: Floats | float) -> bool:
    """Whether any of these values, which have a row for each cycle, drifts or swings too far."""
    middle = len(second_half) // 2
    third_quarter = second_half[:middle].mean(axis=0)
    fourth_quarter = second_half[middle:].mean(axis=0)
    drift = np.abs(fourth_quarter - third_quarter)
    swing = np.abs(second_half[-1] - (third_quarter + fourth_quarter) / 2)
    return bool(
        np.any(drift > most_drift + NO_MOVEMENT) or np.any(swing > most_swing + NO_MOVEMENT)
    )


def watched(flows: Flows) -> Floats:
    """The figures of one cycle that must settle besides link flows, in the order of `_Figures`."""
    classes = flows.travelers.class_counts
    days, modes = len(flows.flow), len(flows.scenario.modes)
    money = [flows.revenue, classes[0] @ flows.credit_spent]
    costs = classes @ flows.cost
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
