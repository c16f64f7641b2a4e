"""When to stop, judged only from what the model can see.

A small gap is not enough: travelers who care little can be far from their equilibrium places.
Nor are settled link flows: a payer can stand where a credit holder should. docs/model.md gives
the rule, and benchmarks/seeds.py tests it.
"""

from collections.abc import Sequence

import numpy as np

from agents.arrays import Floats
from simulation.flows import Flows
from simulation.spec import Scenario

DEFAULT_TOLERANCE = 2e-3
FEWEST_CYCLES = 300
_PATIENT_CYCLES = 500
_WITH_MARKET = 1000  # where each day's price must settle before travelers can sort out the days
_TROUGH = 20  # cycles
_FEWEST_WATCHED = 100  # cycles, since a checkpoint of format 1 has no figures

# The most that a figure may drift from one quarter of the run to the next, and swing in a cycle.
_LINK_FLOW = 0.0004, 0.001  # of demand
_CLASS_FLOW = 0.001, 0.0025  # of demand
_MONEY = 0.007, 0.007  # of `money_scale`
_COST = 0.001, 0.0025  # of `cost_scale`
_MODES = 0.002, 0.004  # of demand
_PRICES = 0.004, 0.008  # of their mean, and a dollar


def watched(flows: Flows) -> Floats:
    """Revenue, credit spent, both classes' costs; a day's eligible flows, and people by mode.

    With a market there follows the mean toll.
    """
    classes = flows.travelers.class_counts
    money = flows.revenue, classes[0] @ flows.credit_spent
    modes = (flows.mode_trips @ flows.travelers.count)[: len(flows.scenario.modes)] / len(
        flows.flow
    )
    market = [] if flows.prices is None else [flows.mean_toll]
    eligible = flows.class_flow[0].mean(axis=0)
    return np.concatenate([money, classes @ flows.cost, eligible, modes, market])


def money_scale(revenue: float, credit_spent: float) -> Floats:
    """What errors in each are a part of: itself, or a tenth of both where that is more."""
    return np.maximum([revenue, credit_spent], 0.1 * (revenue + credit_spent))


def cost_scale(cost: Floats, sales: float) -> Floats:
    """What errors in the eligible and the ineligible cost are a part of.

    The `sales` of tradable credits can bring the eligible cost to zero or below. Its error then
    comes from theirs, so the scale is the size of the cost, or the sales where those are more.
    """
    return np.maximum(np.abs(cost), [sales, 0])


def has_converged(
    scenario: Scenario,
    gaps: Sequence[float],
    flows: Sequence[Floats],
    figures: Sequence[Floats],
    tolerance: float | None,
    departs: bool,
) -> bool:
    """Whether a run with these gaps, (T, L) flows and `watched` figures may end now.

    Travelers who depart from the paper's model have no reason to close its gap.
    """
    cycles = len(gaps)
    if cycles < (_WITH_MARKET if scenario.arrays.market else FEWEST_CYCLES):
        return False
    if np.isnan(gap := gaps[-1]):  # it was not measured
        return False
    if departs and tolerance is None:
        return not unsettled(scenario, flows, figures)
    if not gap <= (DEFAULT_TOLERANCE if tolerance is None else tolerance):
        return False
    # Flows swing lopsidedly about the equilibrium, and are nearest to it when the gap dips.
    if gap > np.nanmin(gaps[-_TROUGH:]) + 1e-15:
        return False
    # A gap that never rises means that stragglers are still coming in, all from one side.
    late = np.array(gaps[cycles // 2 :])
    if cycles < _PATIENT_CYCLES and gap > 1e-12 and (np.diff(late[late > -1]) <= 1e-15).all():
        return False
    return not unsettled(scenario, flows, figures)


def unsettled(scenario: Scenario, flows: Sequence[Floats], figures: Sequence[Floats]) -> list[str]:
    """What drifts in the second half of a run, or is not typical of it in the last cycle."""
    cycles = len(flows)
    # The limits double by cycle 1,000, when what is left is mostly the noise of whole agents.
    patience = np.clip(cycles / _PATIENT_CYCLES, 1, 2)
    demand = scenario.total_demand * scenario.arrays.layout.leeway
    series: dict[str, tuple[Floats, Floats | float, tuple[float, float]]]
    series = {"link flows": (np.array(flows[cycles // 2 :]), demand, _LINK_FLOW)}
    known = np.array(figures[-(cycles - cycles // 2) :])
    if len(known) < min(_FEWEST_WATCHED, cycles // 2):
        return ["revenue"]
    typical, modes = known.mean(axis=0), 4 + flows[0].shape[1]
    prices = modes + len(scenario.modes)
    revenue, credit = money_scale(*typical[:2])
    # Express shares rest on these flows, and a network's may be off by only twice a corridor's.
    sorting = _CLASS_FLOW[0] * min(1, 2 / scenario.arrays.layout.leeway), _CLASS_FLOW[1]
    # The eligible sell no more than all credits fetch, nor than all that the others bear.
    sales = min(typical[1], typical[3]) if scenario.policy.tradable else 0
    series |= {
        "revenue": (known[:, 0], revenue, _MONEY),
        "credit spent": (known[:, 1], credit, _MONEY),
        "costs": (known[:, 2:4], cost_scale(typical[2:4], sales), _COST),
        "class flows": (known[:, 4:modes], demand, sorting),
        "mode totals": (known[:, modes:prices], scenario.total_demand, _MODES),
        "prices": (known[:, prices:], 1 + typical[prices:], _PRICES),
    }
    if scenario.policy.tradable:
        del series["credit spent"]  # it is the price, times the credits issued
    if known[-1, 0] <= min(typical[0], _MONEY[0] * revenue * patience):
        del series["revenue"]  # it has fallen to next to nothing, and can fall no further
    return [
        name
        for name, (values, scale, limits) in series.items()
        if _moves(values, *(limit * scale * patience + 1e-9 for limit in limits))
    ]


def _moves(values: Floats, drift: Floats | float, swing: Floats | float) -> bool:
    third, fourth = (part.mean(axis=0) for part in np.split(values, [len(values) // 2]))
    far = np.abs(values[-1] - (third + fourth) / 2) > swing
    return bool(np.any(np.abs(fourth - third) > drift) or np.any(far))
