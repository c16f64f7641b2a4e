"""The road: directed links between named nodes."""

from functools import cached_property
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from agents._arrays import Bools, Floats
from simulation._latency import BPR, Latencies, Piecewise
from simulation._spec import spec
from simulation._values import Daily, Id, by_day

if TYPE_CHECKING:
    import networkx


@spec
class Link:
    """A one-way link. Its price on a day is the policy's toll times `toll_factor`."""

    id: Id
    from_node: Id
    to_node: Id
    latency: Annotated[BPR | Piecewise, Field(discriminator="kind")]
    toll_factor: Daily = 0.0


@spec
class Road:
    """Links, in the order in which results list them."""

    links: tuple[Link, ...]

    @cached_property
    def graph(self) -> "networkx.MultiDiGraph":
        """A frozen graph whose edges are keyed by link id and carry their `link`."""
        import networkx

        graph = networkx.MultiDiGraph()
        for link in self.links:
            graph.add_edge(link.from_node, link.to_node, key=link.id, link=link)
        return networkx.freeze(graph)

    @cached_property
    def _latencies(self) -> Latencies:
        return Latencies.of([link.latency for link in self.links], np.zeros(len(self.links)))

    @cached_property
    def _tolled(self) -> Bools:
        factors = (link.toll_factor for link in self.links)
        return np.array([any(f) if isinstance(f, tuple) else bool(f) for f in factors])

    def _toll_factors(self, days: int) -> Floats:
        return np.array([by_day(link.toll_factor, days) for link in self.links]).T.copy()
