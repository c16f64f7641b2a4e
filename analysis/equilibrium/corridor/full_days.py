"""Who rides on a day when the express lane has filled until it saves nothing.

On such a day, those who ride free and those with credit to spare do not mind which lane they take,
so any split of them is an equilibrium. The most likely split gives them all the same share.
"""

from bisect import bisect_right

import numpy as np

from agents.arrays import Floats
from agents.tolerances import CREDIT_TO_SPARE, LANE_IS_FULL, SAME_SUM
from analysis.equilibrium.corridor.lanes import Corridor
from simulation.spec import Scenario


def share_full_days(scenario: Scenario, corridor: Corridor, on_credit: Floats) -> Floats:
    """Even out the (T, C) parts that ride on credit on full days, as far as budgets allow."""
    full_flow = np.array([day.saving.flow_at(0) for day in corridor.days])
    free_riders = np.array([day.ahead[bisect_right(day.break_even, 0)] for day in corridor.days])
    flow = on_credit @ corridor.class_size
    full = flow + free_riders >= full_flow * (1 - LANE_IS_FULL)
    if not full.any():
        return on_credit

    # Nobody stays in a lane that has become the slower one.
    kept = np.divide(full_flow, flow, out=np.ones_like(flow), where=flow > full_flow)
    on_credit = on_credit * kept[:, None]

    # A class is indifferent on the full days if its budget covers all its other tolled days.
    travelers, rows = scenario.arrays.travelers, corridor.class_row
    toll = scenario.link_tolls[:, corridor.express]
    can_fill = np.array([day.saving.at(day.saving.demand) <= 0 for day in corridor.days])
    full &= (toll > 0) & can_fill
    travels = travelers.travels[:, rows]
    budget = travelers.budget(scenario.policy.budget)[rows] / travelers.price[rows]
    on_other_days = (toll * ((toll > 0) & ~full)) @ travels
    has_spare = budget > on_other_days * (1 + CREDIT_TO_SPARE)
    indifferent = travels * has_spare * full[:, None]

    # The indifferent share equally the room that the others leave.
    room = full_flow - (on_credit * (1 - indifferent)) @ corridor.class_size
    crowd = indifferent @ corridor.class_size + free_riders
    even_share = np.divide(room, crowd, out=np.zeros_like(crowd), where=crowd > 0).clip(0, 1)
    change = (even_share[:, None] - on_credit) * indifferent

    # All move toward that share together, until the first class runs out of credit.
    extra, spare = toll @ change, np.maximum(budget - toll @ on_credit, 0)
    short = extra > spare + SAME_SUM * budget
    return np.asarray(on_credit + change * (spare[short] / extra[short]).min(initial=1))
