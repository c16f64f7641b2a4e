"""Zones on a road of nodes: which nodes are centroids, and where trips start and end.

Planners count trips between zones, and the model needs them between nodes. A centroid is a node
that stands for a zone, and no route may pass through it. A zone of several nodes gets one more,
which is joined to them by connectors that take no time.
"""

import collections
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from scenarios.networks.gmns_folder import file_in, is_centroid, node_table, zones_of
from scenarios.networks.notes import Notes, listed
from scenarios.tables import Record
from simulation.checks import InputError, plural, show
from simulation.spec import BPR, Demand, Link, Node, Road, zone_node

INSTANT = BPR(free_flow=0, capacity=1)
"""The travel time of a link that takes none, however full it is."""


def centroids_of(
    rows: list[Record],
    zones: Mapping[str, list[str]],
    links: list[Link],
    notes: Notes,
    may_guess: bool,
) -> list[str]:
    """The nodes that no route passes through: those so marked, or else each zone's only node."""
    centroids = [row["node_id"] for row in rows if is_centroid(row)]
    reason, doubtful = "are marked as centroids", 0
    if not centroids and may_guess:
        centroids, doubtful = _guess_centroids([row["node_id"] for row in rows], zones, links)
        reason = "are alone in having their zone_id"
    if len(centroids) == len(rows):
        notes.tell("The zones' nodes are junctions, so routes pass through them.")
        return []
    if centroids:
        notes.tell(f"No route passes through the nodes that {reason} ({len(centroids):,}).")
    if doubtful:
        notes.warn(
            f"{plural(doubtful, 'node')} taken for centroids could be junctions. List the "
            "centroids in road.zones to settle it, or set it to [] if there are none."
        )
    return centroids


def _guess_centroids(
    nodes: list[str], zones: Mapping[str, list[str]], links: list[Link]
) -> tuple[list[str], int]:
    """The nodes that are alone in their zones, and how many of them could be junctions.

    If most are joined directly to one another then they are junctions, and all nodes are returned.
    """
    zone_of = {own[0]: zone for zone, own in zones.items() if len(own) == 1}
    if len(zone_of) < len(zones):
        # These zones are areas, so a node stands for one only if it has the zone's own number.
        zone_of = {node: zone for node, zone in zone_of.items() if node == zone}
    alone = [node for node in nodes if node in zone_of]
    neighbours: dict[str, set[str]] = collections.defaultdict(set)
    for link in links:
        neighbours[link.from_node].add(link.to_node)
        neighbours[link.to_node].add(link.from_node)
    if 2 * sum(bool(neighbours[node] & zone_of.keys()) for node in alone) > len(alone):
        return nodes, 0
    return alone, sum(len(neighbours[node]) > 1 and zone_of[node] != node for node in alone)


def nodes_for(
    ids: set[str],
    gmns: str | os.PathLike[str] | None,
    user_says: str | None,
    file_says: str | None,
    notes: Notes,
) -> dict[str, str]:
    """The node of each zone, or nothing if a demand's `ids` are nodes already.

    The user, or else the file's header, may say that they are "zones" or "nodes".
    """
    if user_says not in (None, "zones", "nodes"):
        raise InputError(f'ids = {show(user_says)}: use "zones" or "nodes"')
    stated = user_says or file_says
    if not gmns or stated == "nodes":
        return {}
    table = node_table(Path(gmns))
    zones = zones_of(table)
    if not zones:
        if not user_says and file_says == "zones" and file_in(Path(gmns), "zone").exists():
            notes.warn(
                "its zones are read as nodes, since no node has a zone_id and zone.csv is not "
                'read. Add zone_id to node.csv, or set demand.ids = "nodes".'
            )
        return {}
    if stated is None:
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
    remark = "Its origins and destinations are zones."
    if several := sum(len(zones[name]) > 1 for name in ids):
        remark += (
            f" Trips of a zone with several nodes ({several:,}) use whichever serves them best."
        )
    notes.tell(remark)
    return {zone: own[0] if len(own) == 1 else zone_node(zone) for zone, own in zones.items()}


def places_on(road: Road, gmns: str | os.PathLike[str] | None, user_says: str | None) -> set[str]:
    """The ids at which trips can start and end: the road's zones, or else its nodes."""
    ends = {node for link in road.links for node in (link.from_node, link.to_node)}
    zones = zones_of(node_table(Path(gmns))) if gmns and user_says != "nodes" else {}
    return set(zones) or ends


def with_connectors(road: Road, demand: Demand) -> Road:
    """The road with a new node, or hub, for each zone of several nodes that has trips."""
    ends = {node for link in road.links for node in (link.from_node, link.to_node)}
    lacking = {*demand.origin, *demand.destination} - ends
    zones = road.account.zones if road.account else {}
    hubs = {zone_node(zone): own for zone, own in zones.items() if zone_node(zone) in lacking}
    if not hubs:
        return road

    # No route may pass through a centroid, so a zone's centroids are merged into its hub.
    centroids = set(road.zones)
    hub_of = {node: hub for hub, own in hubs.items() for node in own if node in centroids}
    links = [_with_ends_moved(link, hub_of) for link in road.links]

    places = {node.id: (node.x, node.y) for node in road.nodes}
    nodes = list(road.nodes)
    for hub, own in hubs.items():
        for node in own:
            if node in ends and node not in hub_of:
                links += [_connector(hub, node), _connector(node, hub)]
        if known := [places[node] for node in own if node in places]:
            x, y = np.mean(known, axis=0).tolist()
            nodes.append(Node(id=hub, x=x, y=y))

    joined = {node for link in links for node in (link.from_node, link.to_node)}
    closed = [node for node in (*road.zones, *hubs) if node in joined]
    return replace(road, links=tuple(links), zones=closed, nodes=tuple(nodes))


def _with_ends_moved(link: Link, moved: Mapping[str, str]) -> Link:
    start, end = link.from_node, link.to_node
    if start not in moved and end not in moved:
        return link
    return replace(link, from_node=moved.get(start, start), to_node=moved.get(end, end))


def _connector(start: str, end: str) -> Link:
    name = f"{start}>{end}"
    return Link(id=name, from_node=start, to_node=end, latency=INSTANT, length=0, type="connector")
