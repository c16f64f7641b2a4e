"""What modes and periods add to the metrics.

Where people can share a car, take a train or leave earlier, a count of cars no longer says how many
are served. These measures count people apart from vehicles, and say how and when they travel.
"""

from __future__ import annotations

import numpy as np

from agents.arrays import Floats
from agents.lazy import pd
from agents.tolerances import NOBODY
from analysis.measures.markets import market_metrics
from analysis.measures.programmes import has_programme_terms, programme_metrics
from analysis.measures.totals import by_name, metrics, ratio
from simulation.alternatives import AlternativeChoices
from simulation.flows import Flows, as_flows
from simulation.spec import Periods


def mode_metrics(flows: Flows) -> dict[str, float]:
    """Count people apart from vehicles, and find each mode's share of the trips.

    Parameters
    ----------
    flows : Flows
        The traffic, or a result that has it.

    Returns
    -------
    dict of str to float
        It is empty where the scenario has neither modes nor periods. Otherwise it has
        `people_per_day`, `vehicles_per_day` and `occupancy` in people a vehicle; then, for
        "express" and "general" links, their `_occupancy` and the most `_people_per_hour` on one.
        With periods, `minutes_early` and `minutes_late` are means over all trips. With modes,
        `share_of_<mode>` is a fraction of all trips, and follows again for each class.
    """
    flows = as_flows(flows)
    scenario, travelers = flows.scenario, flows.travelers
    if not (scenario.modes or scenario.periods):
        return {}
    modes = travelers.modes

    def total(by_mode_and_period: Floats) -> float:
        return float(travelers.count @ flows.choices.mode_total(by_mode_and_period))

    trips, vehicles = float(travelers.count @ travelers.trips), total(modes.vehicles)
    found = {
        "people_per_day": trips / scenario.days,
        "vehicles_per_day": vehicles / scenario.days,
        "occupancy": ratio(total(modes.on_road.astype(float)), vehicles),
        **_people_on_links(flows),
    }
    if scenario.periods:
        found["minutes_early"] = ratio(total(np.maximum(-modes.shift, 0)), trips)
        found["minutes_late"] = ratio(total(np.maximum(modes.shift, 0)), trips)
    return found | _mode_shares(flows)


def _people_on_links(flows: Flows) -> dict[str, float]:
    """The occupancy of tolled links and of the others, and the most people an hour on one."""
    tolled, periods = flows.scenario.arrays.tolled, flows.scenario.periods or Periods()
    hourly = flows.people.mean(axis=0) * 60 / periods.minutes
    found = {}
    for name, links in (("express", tolled), ("general", ~tolled)):
        people = float(flows.people[:, links].sum())
        vehicles = float(flows.vehicles[:, links].sum())
        found[f"{name}_occupancy"] = people / vehicles if vehicles > NOBODY else np.nan
        found[f"{name}_people_per_hour"] = float(hourly[links].max(initial=0))
    return found


def _mode_shares(flows: Flows) -> dict[str, float]:
    """Each stated mode's fraction of all trips, and of each class's."""
    travelers = flows.travelers
    eligible, ineligible = travelers.class_counts
    classes = {"": travelers.count, "eligible_": eligible, "ineligible_": ineligible}
    shares = {}
    for prefix, members in classes.items():
        trips = float(members @ travelers.trips)
        for mode, made in zip(flows.scenario.modes, flows.mode_trips @ members, strict=False):
            shares[f"{prefix}share_of_{mode.name}"] = ratio(float(made), trips)
    return shares


def all_metrics(flows: Flows) -> dict[str, float]:
    """The metrics with those of any modes, market and programme, as summaries have them."""
    found = by_name(metrics(flows)) | mode_metrics(flows) | market_metrics(flows)
    return found | programme_metrics(flows) if has_programme_terms(flows.scenario) else found


def by_period(flows: Flows) -> pd.DataFrame:
    """A usual day's people on the road, their minutes on and off tolled links, and highest toll."""
    choices, arrays, periods = flows.choices, flows.scenario.arrays, flows.scenario.periods
    assert isinstance(choices, AlternativeChoices) and periods
    day, row, alternative, part = choices.entries
    period = flows.travelers.modes.period[choices.mode_entries.taken]
    is_express = choices.table.tolled[alternative].astype(int)

    def summed(values: Floats) -> Floats:
        """The (period, 2) sums over general and express trips. Period -1 is off the road."""
        sums = np.bincount(2 * (period + 1) + is_express, values, 2 * (periods.count + 1))
        return sums.reshape(-1, 2)[1:].astype(float)

    taking = part * flows.travelers.count[row]
    people = summed(taking)
    if lanes := arrays.layout.lanes:
        general, express = arrays.by_period(flows.minutes).mean(axis=0)[:, list(lanes)].T
    else:
        minutes = summed(taking * choices.table.totals(flows.minutes)[day, alternative])
        general, express = (minutes / np.where(people > NOBODY, people, np.nan)).T
    return pd.DataFrame(
        {
            "period": periods.names,
            "people": people.sum(axis=1) / len(flows.flow),
            "general_minutes": general,
            "express_minutes": express,
            "toll": arrays.by_period(flows.toll).mean(axis=0).max(axis=1),
        }
    )
