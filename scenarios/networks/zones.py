"""Zones on a road of nodes: which nodes are centroids, and where trips start and end."""

import collections
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.networks.gmns_folder import file_in, is_centroid, node_table, zones_of
from scenarios.networks.notes import Notes, listed
from simulation.checks import InputError, plural, show
from simulation.spec import BPR, Demand, Link, Node, Road, zone_node

INSTANT = BPR(free_flow=0, capacity=1)


def centroids_of(
    rows: list[dict[str, Any]],
    zones: Mapping[str, list[str]],
    links: list[Link],
    notes: Notes,
    lenient: int,
) -> list[str]:
    """The nodes that no route passes through: those so marked, or else each zone's only node."""
    found, by = [row["node_id"] for row in rows if is_centroid(row)], "are marked as centroids"
    doubtful = 0
    if not found and not lenient:
        alone = {own[0]: zone for zone, own in zones.items() if len(own) == 1}
        if len(alone) < len(zones):  # where zones are areas, only a node of the zone's own number
            alone = {node: zone for node, zone in alone.items() if node == zone}
        found = [row["node_id"] for row in rows if row["node_id"] in alone]
        by = "are alone in having their zone_id"
        beside = collections.defaultdict[str, set[str]](set)
        for link in links:
            beside[link.from_node].add(link.to_node)
            beside[link.to_node].add(link.from_node)
        if 2 * sum(bool(beside[node] & alone.keys()) for node in found) > len(found):
            found = [row["node_id"] for row in rows]  # most are joined directly, as junctions are
        doubtful = sum(len(beside[node]) > 1 and alone.get(node) != node for node in found)
    if len(found) == len(rows):
        notes.told.append("The zones' nodes are junctions, so routes pass through them.")
        return []
    if found:
        notes.told.append(f"No route passes through the nodes that {by} ({len(found):,}).")
    if doubtful:
        notes.warn(
            f"{plural(doubtful, 'node')} taken for centroids could be junctions. List the "
            "centroids in road.zones to settle it, or set it to [] if there are none."
        )
    return found


def nodes_for(
    ids: set[str], gmns: Any, given: str | None, says: str | None, notes: Notes
) -> dict[str, str]:
    """The node of each id that is a zone's. `says` is what the file calls them, if anything."""
    if given not in (None, "zones", "nodes"):
        raise InputError(f'ids = {show(given)}: use "zones" or "nodes"')
    table = node_table(Path(gmns)) if gmns and (given or says) != "nodes" else None
    if not (table and (zones := zones_of(table))):
        if table and not given and says == "zones" and file_in(Path(gmns), "zone").exists():
            notes.warn(
                "its zones are read as nodes, since no node has a zone_id and zone.csv is not "
                'read. Add zone_id to node.csv, or set demand.ids = "nodes".'
            )
        return {}
    node_of = {z: own[0] if len(own) == 1 else zone_node(z) for z, own in zones.items()}
    if (given or says) is None:
        if not ids <= zones.keys():
            return {}
        if ids <= set(table.columns["node_id"]):
            if any(name not in zones[name] for name in ids):
                notes.warn(
                    "its origins and destinations are read as nodes, but are also the zone_id of "
                    'other nodes. Set demand.ids = "zones" or "nodes" to settle it.'
                )
            return {}
    if unknown := sorted(ids - zones.keys()):
        raise InputError(
            f"{notes.source}: no node has the zone_id {listed(map(show, unknown), most=5)}; "
            'check it, or set demand.ids = "nodes"'
        )
    several = sum(len(zones[name]) > 1 for name in ids)
    notes.told.append(
        "Its origins and destinations are zones."
        + f" Trips of a zone with several nodes ({several:,}) use whichever serves them best."
        * bool(several)
    )
    return node_of


def with_connectors(road: Road, demand: Demand) -> Road:
    """The road with a node for each zone of several that has trips, joined to them at no cost."""
    used = {*demand.origin, *demand.destination}
    ends = {node for link in road.links for node in (link.from_node, link.to_node)}
    zones = road.account.zones if road.account else {}
    used -= ends
    hubs = {zone_node(z): own for z, own in zones.items() if zone_node(z) in used}
    if not hubs:
        return road
    # No route may pass through a centroid, so those become the zone's node itself.
    closed = set(road.zones)
    merged = {node: hub for hub, own in hubs.items() for node in own if node in closed}
    links = [
        replace(
            k,
            from_node=merged.get(k.from_node, k.from_node),
            to_node=merged.get(k.to_node, k.to_node),
        )
        if k.from_node in merged or k.to_node in merged
        else k
        for k in road.links
    ]
    links += [
        Link(
            id=f"{start}>{end}",
            from_node=start,
            to_node=end,
            latency=INSTANT,
            length=0,
            type="connector",
        )
        for hub, own in hubs.items()
        for node in own
        if node in ends and node not in merged
        for start, end in ((hub, node), (node, hub))
    ]
    places, nodes = {node.id: (node.x, node.y) for node in road.nodes}, list(road.nodes)
    for hub, own in hubs.items():
        if known := [places[node] for node in own if node in places]:
            x, y = np.mean(known, axis=0).tolist()
            nodes.append(Node(id=hub, x=x, y=y))
    joined = {node for link in links for node in (link.from_node, link.to_node)}
    closed_now = [node for node in (*road.zones, *hubs) if node in joined]
    return replace(road, links=tuple(links), zones=closed_now, nodes=tuple(nodes))
