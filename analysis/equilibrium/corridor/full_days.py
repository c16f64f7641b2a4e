"""Who rides where the express lane has filled until it saves nothing."""

from bisect import bisect_right

import numpy as np

from agents.arrays import Floats
from analysis.equilibrium.corridor.turns import Corridor
from simulation.spec import Scenario


def share_full_days(scenario: Scenario, corridor: Corridor, on_credit: Floats) -> Floats:
    """Give all who are indifferent an equal part of such days, as far as budgets allow."""
    limit = np.array([day.saving.flow_at(0) for day in corridor.days])
    free = np.array([day.ahead[bisect_right(day.need, 0)] for day in corridor.days])
    flow = on_credit @ corridor.count
    full = flow + free >= limit * (1 - 1e-9)
    if not full.any():
        return on_credit
    travelers, first = scenario.arrays.travelers, corridor.first
    toll = scenario.link_tolls[:, corridor.lanes[1]]
    on_credit = (
        on_credit * np.divide(limit, flow, out=np.ones_like(flow), where=flow > limit)[:, None]
    )
    full &= (toll > 0) & np.array([day.saving.at(day.saving.demand) <= 0 for day in corridor.days])
    travels, others = travelers.travels[:, first], (toll > 0) & ~full
    budget = travelers.budget(scenario.policy.budget)[first] / travelers.price[first]
    content = budget > (toll * others) @ travels * (1 + 1e-9)
    indifferent = travels * content * full[:, None]
    taken = (on_credit * (1 - indifferent)) @ corridor.count
    crowd = indifferent @ corridor.count + free
    even = np.divide(limit - taken, crowd, out=np.zeros_like(crowd), where=crowd > 0).clip(0, 1)
    change = (even[:, None] - on_credit) * indifferent
    extra, spare = toll @ change, np.maximum(budget - toll @ on_credit, 0)
    rising = extra > spare + 1e-12 * budget
    return np.asarray(on_credit + change * (spare[rising] / extra[rising]).min(initial=1))
