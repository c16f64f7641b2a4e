"""The nodes of a layer of links: which two each row joins, where they are, and which are zones."""

import collections
from collections.abc import Sequence
from typing import Any

from scenarios.networks.gis_columns import Columns
from scenarios.networks.gis_layers import Layer, Lines, Point, points_of
from scenarios.networks.notes import Notes
from scenarios.tables import plain
from simulation.checks import InputError, argument, identifier
from simulation.spec import Link

_IDS = ("nodeid", "osmid", "id", "n", "no", "node")
_DECIMALS = 7  # Ends meet if they agree to this many places, which in degrees is a centimetre.


def ends_of(
    columns: Columns, lines: Lines, nodes: Layer | None, notes: Notes
) -> list[tuple[str, str]]:
    """Each row's two nodes: those in its columns, or else those at the ends of its line."""
    if "from" in columns.headers:
        starts, ends = (
            [
                argument(f"row {row}: {columns.header(key)}", cell, identifier)
                for row, cell in enumerate(columns.column(key), 1)
            ]
            for key in ("from", "to")
        )
        return list(zip(starts, ends, strict=True))
    if None in lines.ends:
        raise InputError(
            f"row {lines.ends.index(None) + 1}: has no line to take its nodes from; remove it, "
            "or name road.columns.from and road.columns.to"
        )
    names = {_rounded(point): name for name, point in listed_places(nodes).items()}
    pairs = [(_rounded(start), _rounded(end)) for start, end in filter(None, lines.ends)]
    unnamed = dict.fromkeys(point for pair in pairs for point in pair if point not in names)
    prefix = "end-" if names else ""
    names |= {point: f"{prefix}{number}" for number, point in enumerate(unnamed, 1)}
    if unnamed:
        notes.warn(
            f"no columns name the nodes, so {len(unnamed):,} ends of lines are numbered in file "
            f"order, from {prefix}1. Check that the demand uses those numbers, or name "
            "road.columns.from and road.columns.to."
        )
    else:
        notes.tell("Links join the points in the layer of nodes at which their lines end.")
    return [(names[start], names[end]) for start, end in pairs]


def _rounded(point: Point) -> Point:
    # Coordinates too large for degrees are metres or feet, which need fewer places.
    places = _DECIMALS if max(map(abs, point)) <= 360 else 2
    return round(point[0], places), round(point[1], places)


def _column(nodes: Layer | None, *names: str) -> list[Any]:
    columns = {plain(header): cells for header, cells in nodes.columns.items()} if nodes else {}
    return next((columns[name] for name in names if name in columns), [])


def listed_places(nodes: Layer | None) -> dict[str, Point]:
    """Where the layer of nodes, if there is one, puts each."""
    pairs = zip(_column(nodes, *_IDS), points_of(nodes) if nodes else [], strict=False)
    return {identifier(str(name)): point for name, point in pairs if name is not None and point}


def centroids(nodes: Layer | None) -> list[str]:
    """The nodes that the layer of nodes marks as centroids."""
    pairs = zip(_column(nodes, *_IDS), _column(nodes, "iscentroid", "centroid"), strict=False)
    marks = ("1", "1.0", "true", "yes")
    return [identifier(str(name)) for name, mark in pairs if str(mark).lower() in marks]


def drawn_places(ends: Sequence[tuple[str, str]], lines: Lines) -> dict[str, Point]:
    """Where each node is, going by the lines.

    A line may be drawn from its last node to its first. So a node is put where most of its lines
    have an end, and the way in which they are drawn only breaks ties.
    """
    drawn = [(pair, line) for pair, line in zip(ends, lines.ends, strict=True) if line]
    votes = collections.defaultdict[str, list[Point]](list)
    for (start, end), (first, last) in drawn:
        votes[start] += first, last
        votes[end] += last, first
    places = {node: collections.Counter(own).most_common(1)[0][0] for node, own in votes.items()}
    for pair, (first, last) in drawn:
        if places[pair[0]] == places[pair[1]]:  # A dead end has taken its neighbour's place.
            dead_end = min(pair, key=lambda node: len(votes[node]))
            places[dead_end] = last if places[dead_end] == first else first
    return places


def doubt_pieces(links: Sequence[Link], notes: Notes) -> None:
    """Warn of a road in several pieces, as when lines cross without ending there."""
    import networkx

    graph = networkx.Graph([(link.from_node, link.to_node) for link in links])
    if (pieces := networkx.number_connected_components(graph)) > 1:
        notes.warn(
            f"the road is in {pieces:,} pieces that do not join. Lines join only where both end, "
            "so split them at junctions and snap their ends together."
        )
