"""A layer that OSMnx saved, turned back into its graph so that OpenStreetMap's rules apply to it.

By default OSMnx saves a two-way street as one row. The columns `u` and `v` are then in no
particular order, and `from` and `to` give the direction in which the street was mapped.
"""

from scenarios.networks.gis_layers import Layer, lines_of
from scenarios.networks.gis_nodes import drawn_places, listed_places
from scenarios.networks.graph import EdgeDefaults, graph_road
from scenarios.networks.notes import Notes
from simulation.checks import argument, identifier
from simulation.spec import Road


def is_from_osmnx(layer: Layer) -> bool:
    names = layer.columns.keys()
    has_ends = names >= {"u", "v"} or names >= {"from", "to"}
    return has_ends and names >= {"osmid", "highway", "oneway", "length"}


def osmnx_road(
    layer: Layer,
    nodes: Layer | None,
    lane_capacity: float | None,
    speed_kph: float | None,
    notes: Notes,
) -> Road:
    import networkx

    is_undirected = layer.columns.keys() >= {"from", "to"}
    first, last = ("from", "to") if is_undirected else ("u", "v")
    graph = (networkx.MultiGraph if is_undirected else networkx.MultiDiGraph)(crs=layer.crs)
    lines, ends = lines_of(layer), []
    for row, text in enumerate(lines.texts):
        cells = {name: column[row] for name, column in layer.columns.items()}
        start, end = (argument(f"row {row + 1}: {k}", cells[k], identifier) for k in (first, last))
        ends.append((start, end))
        tags = {name: cell for name, cell in cells.items() if cell is not None}
        for name in tags.keys() & {"length", "travel_time"}:  # Early releases saved them as text.
            tags[name] = argument(f"row {row + 1}: {name}", tags[name], float)
        graph.add_edges_from([(start, end, tags | ({"geometry": text} if text else {}))])
    for node, (x, y) in (drawn_places(ends, lines) | listed_places(nodes)).items():
        if node in graph:
            graph.add_node(node, x=x, y=y)
    rows = "a two-way street is one row" if is_undirected else "each row is one direction"
    notes.tell(f"It is read as OSMnx saves a graph: lengths are in metres, and {rows}.")
    return graph_road(graph, EdgeDefaults(lane_capacity or 1800, speed_kph), notes)
