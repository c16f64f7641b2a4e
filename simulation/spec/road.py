"""The road: directed links between named nodes."""

import dataclasses
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, ClassVar

import numpy as np
from pydantic import Field

from agents.arrays import Bools, Floats
from simulation.checks import Accounted, Amount, Coordinate, Daily, Id, Ids, by_day, spec
from simulation.road import Latencies
from simulation.spec.latency import Latency

if TYPE_CHECKING:
    import networkx


@spec
class Link:
    """A one-way link. Its price on a day is the policy's toll times `toll_factor`.

    `length`, `type` and `file_toll` are for toll rules to refer to. `barred` lists modes.
    """

    id: Id
    from_node: Id
    to_node: Id
    latency: Annotated[Latency, Field(discriminator="kind")]
    toll_factor: Daily = 0.0
    length: Amount | None = None
    type: Id | None = None
    file_toll: Amount | None = None
    barred: Ids = ()


@spec
class Node:
    """Where a node is on the map."""

    id: Id
    x: Coordinate
    y: Coordinate


@spec
class Road:
    """Links, in the order in which results list them.

    No route passes through one of the `zones`. Each unit of a link's length adds
    `minutes_per_length` to its travel time.
    """

    links: tuple[Link, ...]
    zones: Ids = ()
    nodes: tuple[Node, ...] = ()
    minutes_per_length: Amount = 0.0
    account: Accounted = dataclasses.field(default=None, compare=False, repr=False)

    file_only: ClassVar = (
        *("tntp", "tntp_nodes", "gmns", "time_unit", "length_unit", "speed_unit"),
        *("graphml", "currency", "uses", "capacity_per", "lane_capacity", "speed_kph"),
        *("tolls", "express_lanes"),
    )

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @cached_property
    def graph(self) -> "networkx.MultiDiGraph":
        """A frozen graph whose edges are keyed by link id and carry their `link`."""
        import networkx

        graph = networkx.MultiDiGraph()
        for link in self.links:
            graph.add_edge(link.from_node, link.to_node, key=link.id, link=link)
        graph.add_nodes_from((n.id, {"x": n.x, "y": n.y}) for n in self.nodes if n.id in graph)
        graph.add_nodes_from((zone for zone in self.zones if zone in graph), zone=True)
        return networkx.freeze(graph)

    @cached_property
    def latencies(self) -> Latencies:
        lengths = np.array([link.length or 0.0 for link in self.links])
        return Latencies.of(
            [k.latency.terms() for k in self.links], self.minutes_per_length * lengths
        )

    @cached_property
    def tolled(self) -> Bools:
        factors = (link.toll_factor for link in self.links)
        return np.array([any(f) if isinstance(f, tuple) else bool(f) for f in factors])

    def toll_factors(self, days: int) -> Floats:
        return np.array([by_day(link.toll_factor, days) for link in self.links]).T.copy()
