"""Flows by route: who goes which way, how long it takes them, and whose trips use a link."""

from __future__ import annotations

import numpy as np

from agents.lazy import pd
from simulation.alternatives import Search
from simulation.flows import Flows, as_flows, period_column
from simulation.spec import Scenario, link_index, zone_node


def route_flows(flows: Flows) -> pd.DataFrame:
    """origin, destination, class, day, route, flow, minutes and the posted toll of a trip.

    A route is its link ids, with " > " between. Where the scenario has them, `mode` and `period`
    follow the day, here and in the other tables of trips; `flow` is then people.
    """
    flows = as_flows(flows)
    table, search = _by_route(flows)
    ids = np.array([link.id for link in flows.scenario.road.links], dtype=object)
    names = {route: " > ".join(ids[search.links_of(route)]) for route in table.route.unique()}
    return table.assign(route=table.route.map(names).astype(object))


def skims(flows: Flows) -> pd.DataFrame:
    """origin, destination, class, day, flow, and those trips' mean minutes and posted toll."""
    table, _ = _by_route(as_flows(flows))
    table[["minutes", "toll"]] = table[["minutes", "toll"]].mul(table.flow, axis=0)
    table = table.groupby(_keys(table), sort=False)[["flow", "minutes", "toll"]].sum()
    table[["minutes", "toll"]] = table[["minutes", "toll"]].div(table.flow, axis=0)
    return table.reset_index()


def select_link(flows: Flows, link: str) -> pd.DataFrame:
    """origin, destination, class, day and flow of the trips that use a link."""
    flows = as_flows(flows)
    table, search = _by_route(flows)
    links = np.arange(flows.flow.shape[1]) % len(flows.scenario.road.links)
    uses = search.incidence @ (links == link_index(flows.scenario, link))
    return table[uses[table.route] > 0].groupby(_keys(table), sort=False).flow.sum().reset_index()


def zone_names(scenario: Scenario) -> dict[str, str]:
    """The zone of each node where trips end, if all have one and it is called otherwise."""
    zones = scenario.road.account.zones if scenario.road.account else {}
    zone_of = {own[0] if len(own) == 1 else zone_node(zone): zone for zone, own in zones.items()}
    ends = {node for trip in scenario.arrays.trips for node in trip}
    named = {node: zone for node, zone in zone_of.items() if node in ends and node != zone}
    return named if ends <= zone_of.keys() else {}


def _keys(table: pd.DataFrame) -> list[str]:
    return list(table.columns[:-4])


def _by_route(flows: Flows) -> tuple[pd.DataFrame, Search]:
    travelers, scenario = flows.travelers, flows.scenario
    search, days, rows = scenario.arrays.search(flows.choices), *np.nonzero(travelers.vot)
    parts = flows.choices.parts_of(days, rows).tocoo()
    row = rows[parts.row]
    keys = {"trip": travelers.trip[row], "pays": ~travelers.eligible[row], "day": days[parts.row]}
    table = pd.DataFrame(keys | {"route": parts.col, "flow": parts.data * travelers.count[row]})
    table = table[table.flow > 1e-9].groupby([*keys, "route"]).flow.sum().reset_index()
    zones = zone_names(scenario)
    ends = [zones.get(node, node) for trip in scenario.arrays.trips for node in trip]
    origin, destination = np.array(ends, dtype=object).reshape(-1, 2)[table.trip].T
    minutes, toll = (search.totals(v)[table.day, table.route] for v in (flows.minutes, flows.toll))
    columns = {
        "origin": origin,
        "destination": destination,
        "class": np.array(["eligible", "ineligible"], dtype=object)[table.pays.astype(int)],
        "day": table.day + 1,
    }
    if ways := travelers.ways:
        slot = table.route.to_numpy() % ways.size
        minutes, period = minutes + ways.minutes[slot], ways.period[slot]
        if scenario.modes:
            columns["mode"] = np.array([m.name for m in scenario.modes], object)[ways.mode[slot]]
        columns |= {
            k: np.where(period < 0, "", v) for k, v in period_column(scenario, period).items()
        }
    rest = {"route": table.route, "flow": table.flow, "minutes": minutes, "toll": toll}
    return pd.DataFrame(columns | rest), search
