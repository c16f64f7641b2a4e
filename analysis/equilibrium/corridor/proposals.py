"""The flows that are proposed as a corridor's equilibrium, the quickest to find first.

Each method finds only what part of each class rides on credit. The cash payers then follow, day by
day. The solver certifies each proposal, and asks for the next only if it is not good enough.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from agents.arrays import Floats
from analysis.equilibrium.corridor.full_days import share_full_days
from analysis.equilibrium.corridor.interior import follow_central_path
from analysis.equilibrium.corridor.lanes import Corridor, corridor_of
from analysis.equilibrium.corridor.turns import take_turns
from simulation.alternatives import LaneChoices
from simulation.flows import Flows
from simulation.spec import Scenario

_FEW_CLASSES = 12  # More classes of credit holders than this do not take turns.


def corridor_candidates(scenario: Scenario) -> Iterator[tuple[Flows, bool]]:
    """Yield flows that may be the equilibrium, each with whether it may have ties to split."""
    corridor = corridor_of(scenario)
    classes = len(corridor.class_row)
    if classes <= _FEW_CLASSES:
        first = take_turns(scenario, corridor)
    else:
        first = np.zeros((scenario.days, classes))
    for on_credit in itertools.chain([first], follow_central_path(scenario, corridor)):
        yield _with_cash_payers(scenario, corridor, share_full_days(scenario, corridor, on_credit))


def _with_cash_payers(
    scenario: Scenario, corridor: Corridor, on_credit: Floats
) -> tuple[Flows, bool]:
    """Put the cash payers around the (T, C) parts of the classes that ride on credit.

    It also says whether travelers might trade places in a manner that symmetry does not settle.
    """
    travelers = scenario.arrays.travelers
    tolls = scenario.link_tolls[:, corridor.express].tolist()
    credit_flow = (on_credit @ corridor.class_size).tolist()
    margins = [day.margin(tolls[t], credit_flow[t]) for t, day in enumerate(corridor.days)]
    marginal_rate, marginal_part = np.array(margins).T

    # Payers with a lower break-even rate than the marginal one all ride, and those at it in part.
    express = (corridor.break_even < marginal_rate[:, None]).astype(float)
    at_margin = np.flatnonzero(corridor.break_even == marginal_rate[:, None])
    express.ravel()[at_margin] = marginal_part[at_margin // max(len(travelers), 1)]
    express[:, corridor.holders] = on_credit[:, corridor.holder_class]
    for t, day in enumerate(corridor.days):
        if tolls[t] == 0 and day.saving.demand:  # Everyone is alike on a day without a toll.
            express[t] = travelers.travels[t] * (day.saving.flow_at(0) / day.saving.demand)
    flows = Flows(
        scenario, travelers, LaneChoices(travelers, (corridor.general, corridor.express), express)
    )

    # Credit can move between two days only by trading places with someone who is at the margin on
    # both. That may be another class, or cash payers if they share the margin on several days.
    holders_split = ((on_credit > 0) & (on_credit < 1)).any(axis=1)
    both_split = holders_split & (marginal_part > 0) & (marginal_part < 1)
    traders = len(corridor.class_row)
    if both_split.sum() > 1:
        traders += 1
    symmetric = corridor.days_alike and min(tolls) == max(tolls)
    return flows, traders > 1 and not symmetric
