"""The road as users state it: one-way links between named nodes."""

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
    """A one-way link.

    Parameters
    ----------
    id : str
        What results call it.
    from_node, to_node : str
        The nodes that it joins. A scenario file calls them `from` and `to`.
    latency : BPR or Piecewise
        Its minutes as a function of its flow.
    toll_factor : float or sequence of float
        What the policy's toll is multiplied by to give its price, on all days or on each.
    length : float, optional
        In any one unit, for tolls by length and for the road's `minutes_per_length`.
    type : str, optional
        A kind of link, which tolls can be put on.
    file_toll : float, optional
        The toll that its own file stated. It is charged only by a `Toll` with `from_file`.
    barred : sequence of str
        The modes that may not use it.
    extra_minutes : float
        What people dislike in it besides time. It adds to their cost, and not to the minutes that
        results report.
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
    extra_minutes: Amount = 0.0


@spec
class Node:
    """Where a node is on the map.

    Parameters
    ----------
    id : str
        The name that links know it by.
    x, y : float
        Its coordinates, such as longitude and latitude.
    """

    id: Id
    x: Coordinate
    y: Coordinate


@spec
class Road:
    """A network of links. A corridor is one with a tolled link beside a free one.

    Parameters
    ----------
    links : sequence of Link
        In the order in which results list them.
    zones : sequence of str
        Nodes where trips may start and end, but which no route passes through.
    nodes : sequence of Node
        Coordinates, for maps and exports.
    minutes_per_length : float
        The minutes that each unit of a link's length adds to its travel time.
    account : Account, optional
        What a reader noted of the file. It changes no result.
    crs : str
        The coordinate reference system of the nodes, such as "EPSG:32610". By default it is the one
        that the road's file names, if any. Exported maps are reprojected from it.
    """

    links: tuple[Link, ...]
    zones: Ids = ()
    nodes: tuple[Node, ...] = ()
    minutes_per_length: Amount = 0.0
    account: Accounted = dataclasses.field(default=None, compare=False, repr=False)
    crs: str = ""

    file_only: ClassVar = (
        *("tntp", "tntp_nodes", "gmns", "time_unit", "length_unit", "speed_unit"),
        *("graphml", "currency", "uses", "capacity_per", "lane_capacity", "speed_kph"),
        *("matsim", "gis", "layer", "columns", "directed"),
        *("tolls", "express_lanes"),
    )

    def __post_init__(self) -> None:
        # An account is not stored with a result, but the coordinates mean nothing without this.
        if self.account and not self.crs:
            object.__setattr__(self, "crs", self.account.crs)

    def __getstate__(self) -> dict[str, object]:
        # Another process builds the graph and the arrays again, if it needs them.
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @cached_property
    def graph(self) -> "networkx.MultiDiGraph":
        """A graph whose edges are keyed by link id and carry their `link`. It refuses edits."""
        import networkx

        from simulation.spec.frozen_graph import frozen

        graph = networkx.MultiDiGraph(**({"crs": self.crs} if self.crs else {}))
        for link in self.links:
            graph.add_edge(link.from_node, link.to_node, key=link.id, link=link)
        graph.add_nodes_from((n.id, {"x": n.x, "y": n.y}) for n in self.nodes if n.id in graph)
        graph.add_nodes_from((zone for zone in self.zones if zone in graph), zone=True)
        return frozen(graph)

    @cached_property
    def latencies(self) -> Latencies:
        """Internal: the travel times of all links, as arrays."""
        lengths = np.array([link.length or 0.0 for link in self.links])
        return Latencies.of(
            [k.latency.terms() for k in self.links], self.minutes_per_length * lengths
        )

    @cached_property
    def tolled(self) -> Bools:
        """Internal: (L,) whether each link has a toll factor on any day."""
        factors = (link.toll_factor for link in self.links)
        return np.array([any(f) if isinstance(f, tuple) else bool(f) for f in factors])

    def toll_factors(self, days: int) -> Floats:
        """Internal: gather the links' toll factors.

        Parameters
        ----------
        days : int
            The days in a cycle.

        Returns
        -------
        (T, L) float
            What the policy's toll is multiplied by on each day and link.
        """
        return np.array([by_day(link.toll_factor, days) for link in self.links]).T.copy()
