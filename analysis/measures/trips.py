"""Tables of trips: who takes which route, how long it takes them, and whose trips use a link.

These are the tables that planners expect of a traffic assignment. All three are made from one table
of the flow of each class on each alternative, for each pair of an origin and a destination.
"""

from __future__ import annotations

import numpy as np

from agents.lazy import pd
from agents.tolerances import NOBODY
from simulation.alternatives import Search
from simulation.flows import Flows, as_flows, period_column
from simulation.spec import Scenario, link_index, zone_node

_ROUTE_COLUMNS = ("route", "flow", "minutes", "toll")


def route_flows(flows: Flows) -> pd.DataFrame:
    """List the trips on each route.

    Parameters
    ----------
    flows : Flows
        The traffic, or a result that has it.

    Returns
    -------
    pandas.DataFrame
        `origin`, `destination`, `class`, `day`, `route`, `flow`, and one trip's `minutes` and
        posted `toll` in dollars, within any `trip_cap`. A route is its link ids, with " > "
        between. Where the scenario has them, `mode` and `period` follow the day, and `flow` is
        then people.
    """
    flows = as_flows(flows)
    table, search = _by_alternative(flows)
    ids = np.array([link.id for link in flows.scenario.road.links], dtype=object)
    names = {route: " > ".join(ids[search.links_of(route)]) for route in table.route.unique()}
    return table.assign(route=table.route.map(names).astype(object))


def skims(flows: Flows) -> pd.DataFrame:
    """Find the mean minutes and toll between each origin and destination.

    Parameters
    ----------
    flows : Flows
        The traffic, or a result that has it.

    Returns
    -------
    pandas.DataFrame
        `origin`, `destination`, `class`, `day`, any `mode` and `period`, `flow`, and those trips'
        mean `minutes` and posted `toll` in dollars.
    """
    table, _ = _by_alternative(as_flows(flows))
    averaged = ["minutes", "toll"]
    table[averaged] = table[averaged].mul(table.flow, axis=0)
    table = table.groupby(_keys(table), sort=False)[["flow", *averaged]].sum()
    table[averaged] = table[averaged].div(table.flow, axis=0)
    return table.reset_index()


def select_link(flows: Flows, link: str) -> pd.DataFrame:
    """Find whose trips use a link.

    Parameters
    ----------
    flows : Flows
        The traffic, or a result that has it.
    link : str
        The link's id.

    Returns
    -------
    pandas.DataFrame
        `origin`, `destination`, `class`, `day`, any `mode` and `period`, and the `flow` of the
        trips that use the link.
    """
    flows = as_flows(flows)
    table, search = _by_alternative(flows)
    links = np.arange(flows.flow.shape[1]) % len(
        flows.scenario.road.links
    )  # They repeat by period.
    uses = search.incidence @ (links == link_index(flows.scenario, link))
    return table[uses[table.route] > 0].groupby(_keys(table), sort=False).flow.sum().reset_index()


def zone_names(scenario: Scenario) -> dict[str, str]:
    """The zone of each node where trips end, if all have one and it is called otherwise."""
    zones = scenario.road.account.zones if scenario.road.account else {}
    zone_of = {own[0] if len(own) == 1 else zone_node(zone): zone for zone, own in zones.items()}
    ends = {node for trip in scenario.arrays.trips for node in trip}
    if not ends <= zone_of.keys():
        return {}
    return {node: zone for node, zone in zone_of.items() if node in ends and node != zone}


def _keys(table: pd.DataFrame) -> list[str]:
    """The columns that say whose trips a row is of, and when they are made."""
    return [name for name in table.columns if name not in _ROUTE_COLUMNS]


def _by_alternative(flows: Flows) -> tuple[pd.DataFrame, Search]:
    """The table of `route_flows`, whose `route` is the number of an alternative of the search."""
    scenario, modes = flows.scenario, flows.travelers.modes
    search, taken = scenario.arrays.search(flows.choices), _taken(flows)
    alternative = taken.alternative.to_numpy()
    mode_period = modes.mode_period(alternative)

    zones = zone_names(scenario)
    ends = [zones.get(node, node) for trip in scenario.arrays.trips for node in trip]
    origin, destination = np.array(ends, dtype=object).reshape(-1, 2)[taken.trip].T
    columns = {
        "origin": origin,
        "destination": destination,
        "class": np.array(["eligible", "ineligible"], dtype=object)[taken.ineligible.astype(int)],
        "day": taken.day + 1,
    }
    if scenario.modes:
        names = np.array([mode.name for mode in scenario.modes], dtype=object)
        columns["mode"] = names[modes.mode[mode_period]]
    for name, periods in period_column(scenario, modes.period[mode_period]).items():
        columns[name] = np.where(modes.on_road[mode_period], periods, "")

    on_the_road = search.totals(flows.minutes)[taken.day, alternative]
    columns["route"] = alternative
    columns["flow"] = taken.flow
    columns["minutes"] = on_the_road + modes.minutes[mode_period]
    columns["toll"] = search.tolls(flows.toll)[taken.day, alternative]
    return pd.DataFrame(columns), search


def _taken(flows: Flows) -> pd.DataFrame:
    """The people of each trip and class who take each alternative on each day."""
    travelers = flows.travelers
    days, rows = np.nonzero(travelers.vot)
    parts = flows.choices.parts_of(days, rows).tocoo()
    row = rows[parts.row]
    keys = {
        "trip": travelers.trip[row],
        "ineligible": ~travelers.eligible[row],
        "day": days[parts.row],
        "alternative": parts.col,
    }
    table = pd.DataFrame(keys | {"flow": parts.data * travelers.count[row]})
    return table[table.flow > NOBODY].groupby(list(keys)).flow.sum().reset_index()
