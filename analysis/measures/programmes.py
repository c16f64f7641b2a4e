"""What a programme hands out, who takes it up, and where tariffs leave people.

A programme's **face value** is what its accounts would show: the credit, and the dollars that
discounts and tariffs take off. That is not what it costs. Some of the trips that it pays for would
not have been bought at the full price, and they push out cash payers. The cost is the revenue
forgone, which takes a baseline to find.
"""

from __future__ import annotations

import numpy as np

from agents.lazy import pd
from simulation.flows import Flows, as_flows
from simulation.spec import Scenario

_BAND_COLUMNS = ["group", "above", "up_to", "pays", "people"]


def has_programme_terms(scenario: Scenario) -> bool:
    """Whether it has a take-up, a cap on a trip or a tariff, and so reports face values."""
    policy = scenario.policy
    tariffs = scenario.arrays.travelers.tariffs
    return policy.take_up < 1 or policy.trip_cap is not None or bool(tariffs)


def has_no_wallets(scenario: Scenario) -> bool:
    """Whether tariffs or take-up leave nobody who could hold credit, whatever the budget."""
    travelers = scenario.arrays.travelers
    takes_some_away = travelers.has_tariff.any() or travelers.unenrolled is not None
    return bool(takes_some_away and not travelers.holds_credit.any())


def programme_metrics(flows: Flows) -> dict[str, float]:
    """Count who enrols in the programme, and find its face value.

    Parameters
    ----------
    flows : Flows
        The traffic, or a result that has it.

    Returns
    -------
    dict of str to float
        The eligible people who are `enrolled` and `unenrolled`, and then dollars for one cycle.
        `discounts_given` and `tariff_rebates` are what the discounts and the tariffs of groups
        take off the tolls. `face_value_issued` is those and all the credit that is given out, and
        `face_value_spent` is those and the credit that is spent.

    Notes
    -----
    A cap on a trip and a mode's discount belong to the toll, and are not counted. For the revenue
    that the programme forgoes, see the row "programme" of `effects`.

    Examples
    --------
    >>> import analysis, scenarios
    >>> found = analysis.programme_metrics(analysis.solve(scenarios.load("tiny")))
    >>> round(found["enrolled"]), round(found["face_value_spent"])
    (200, 400)
    """
    flows = as_flows(flows)
    travelers = flows.travelers
    count = travelers.count
    discounts = float(count @ (flows.choices.charged(flows.toll) * (1 - travelers.price)))
    rebates = float(count @ flows.rebated)
    spent = float((count * travelers.holds_credit) @ flows.credit_spent)
    return {
        "enrolled": float(count @ travelers.enrolled),
        "unenrolled": float(count @ (travelers.eligible & ~travelers.enrolled)),
        "discounts_given": discounts,
        "tariff_rebates": rebates,
        "face_value_issued": float(count @ flows.budget) + discounts + rebates,
        "face_value_spent": spent + discounts + rebates,
    }


def bands(flows: Flows) -> pd.DataFrame:
    """Count the people who end a cycle in each band of their tariff.

    Parameters
    ----------
    flows : Flows
        The traffic, or a result that has it.

    Returns
    -------
    pandas.DataFrame
        A row for each band of each `group` that is on a tariff. The band runs from `above` to
        `up_to` dollars of tolls, which is NaN for the last, and `pays` is its rate. `people` end
        the cycle in it. Where the first band starts above $0, the full price before it has a row.

    Notes
    -----
    Someone who stops exactly at a threshold is counted below it, unless reaching it lowers their
    cash, as with a retroactive rebate. The unenrolled are on no tariff, and are not counted.
    """
    flows = as_flows(flows)
    travelers, rows = flows.travelers, []
    for tariff, who in travelers.on_tariffs():
        groups, member = np.unique(travelers.group[who], return_inverse=True)
        for line, part in zip(tariff.lines, flows.bands, strict=False):
            people = np.bincount(member, part[who] * travelers.count[who])
            end = line.end if np.isfinite(line.end) else np.nan
            rows += [
                (g, line.start, end, line.rate, n) for g, n in zip(groups, people, strict=True)
            ]
    table = pd.DataFrame(sorted(rows), columns=_BAND_COLUMNS, dtype=float)
    return table.assign(group=np.array(travelers.names, dtype=object)[table.group.astype(int)])
