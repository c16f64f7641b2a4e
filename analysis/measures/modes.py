"""What modes and periods add to the metrics: people apart from vehicles, and who shifts."""

from __future__ import annotations

import numpy as np

from agents.arrays import Floats
from agents.lazy import pd
from analysis.measures.markets import market_metrics
from analysis.measures.totals import metrics, ratio
from simulation.flows import Flows, as_flows
from simulation.spec import Periods


def mode_metrics(flows: Flows) -> dict[str, float]:
    """People and vehicles, each mode's share of trips by class, and minutes early and late.

    Empty where the scenario has neither modes nor periods.
    """
    flows = as_flows(flows)
    scenario, travelers, choices = flows.scenario, flows.travelers, flows.way_choices
    if not (scenario.has_ways and choices):
        return {}
    ways, count, arrays = choices.table.modes, travelers.count, scenario.arrays

    def total(by_slot: Floats) -> float:
        return float(count @ choices.mode_total(by_slot))

    trips, vehicles = float(count @ travelers.trips), total(ways.vehicles)
    found = {
        "people_per_day": trips / scenario.days,
        "vehicles_per_day": vehicles / scenario.days,
        "occupancy": ratio(total((ways.period >= 0).astype(float)), vehicles),
    }
    hourly = flows.people.mean(axis=0) * 60 / (scenario.periods or Periods()).minutes
    for name, links in (("express", arrays.tolled), ("general", ~arrays.tolled)):
        people, cars = (float(v[:, links].sum()) for v in (flows.people, flows.vehicles))
        found[f"{name}_occupancy"] = ratio(people, cars * (cars > 1e-9))
        found[f"{name}_people_per_hour"] = float(hourly[links].max(initial=0))
    for name, sign in (("minutes_early", -1), ("minutes_late", 1)) if scenario.periods else ():
        found[name] = ratio(total(np.maximum(sign * ways.shift, 0)), trips)
    parts = zip(("", "eligible_", "ineligible_"), (count, *travelers.class_counts), strict=True)
    for prefix, members in parts:
        for mode, made in zip(scenario.modes, flows.mode_trips @ members, strict=False):
            found[f"{prefix}share_of_{mode.name}"] = ratio(
                float(made), float(members @ travelers.trips)
            )
    return found


def all_metrics(flows: Flows) -> dict[str, float]:
    """As summaries and tables of schemes have them."""
    return vars(metrics(flows)) | mode_metrics(flows) | market_metrics(flows)


def by_period(flows: Flows) -> pd.DataFrame:
    """A usual day's people on the road, their minutes on and off tolled links, and highest toll."""
    choices, arrays, periods = flows.way_choices, flows.scenario.arrays, flows.scenario.periods
    assert choices and periods
    (day, row, way, part), table = choices.entries, choices.table
    place = 2 * (table.modes.period[choices.mode_entries.taken] + 1) + table.tolled[way].astype(int)
    people, minutes = (
        np.bincount(place, part * flows.travelers.count[row] * v, 2 * periods.count + 2)[
            2:
        ].reshape(-1, 2)
        for v in (1, table.totals(flows.minutes)[day, way])
    )
    general, express = (minutes / np.where(people > 1e-9, people, np.nan)).T
    if lanes := arrays.layout.lanes:
        general, express = arrays.by_period(flows.minutes).mean(axis=0)[:, list(lanes)].T
    return pd.DataFrame(
        {
            "period": periods.names,
            "people": people.sum(axis=1) / len(flows.flow),
            "general_minutes": general,
            "express_minutes": express,
            "toll": arrays.by_period(flows.toll).mean(axis=0).max(axis=1),
        }
    )
