"""All the equilibria that share one equilibrium's travel times.

Travelers may trade places among the alternatives that they find equally good, so long as link
times and budgets hold. That leaves a polytope, which `Ties` describes. A commodity is a set of
travelers who face the same choice on the same kind of day. An entry is one of a commodity's tied
alternatives, and the polytope has one coordinate for each entry.

Only the finding of entries differs by method. `tied_routes` searches the road for them, and
`tied_alternatives` reads them from the general method's reduced costs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.tolerances import AT_THE_BEND
from analysis.equilibrium.candidates import Candidate
from simulation.flows import Flows
from simulation.road import row_of_entries


class TooManyTies(Exception):
    """The ties could not be listed or searched in full, with work in proportion to the solve."""


class Limits(NamedTuple):
    """What links and budgets allow of a change d in the entries' trips.

    `matrix @ d` must be 0, except in the rows that are `loose`, where it may be up to `room`.
    """

    matrix: sparse.csr_array
    room: Floats
    loose: Bools


@dataclass(frozen=True, eq=False)
class Ties:
    """The E entries among which trips can move.

    Other trips give an equilibrium if they keep each commodity's sum, and keep within the limits.

    Attributes
    ----------
    flows : Flows
        The equilibrium from which changes are counted.
    whole : bool
        Whether every tied alternative is listed.
    commodity : (E,) int
        Each entry's commodity, in rising order.
    row : (E,) int
        A row of travelers that stands for that commodity.
    trips : (E,) float
        The travelers times days that take each entry in `flows`.
    toll : (E,) float
        The size of each entry's charge in dollars, against which rounding is judged.
    express : (E,) float
        1 where an entry uses a tolled link.
    paid : (2, E) float
        The dollars that one more trip adds to revenue, and to the credit spent.
    mode : (E,) int
        Each entry's place among the scenario's modes.
    links : (days x links, E) sparse array
        The cars that one trip puts on each link. Alike days are one, unless they were kept apart.
    limits : Limits
        What keeps link times and budgets as they are.
    candidate_with : callable
        Gives the flows that follow from other (E,) trips.
    """

    flows: Flows
    whole: bool
    commodity: Ints
    row: Ints
    trips: Floats
    toll: Floats
    express: Floats
    paid: Floats
    mode: Ints
    links: sparse.csr_array
    limits: Limits
    candidate_with: Callable[[Floats], Candidate]

    @property
    def sums(self) -> sparse.csr_array:
        """(commodities, E): sums the entries of each commodity."""
        entries = len(self.commodity)
        starts = np.flatnonzero(np.diff(self.commodity, prepend=-1, append=-1))
        return sparse.csr_array((np.ones(entries), np.arange(entries), starts))


class Budgets(NamedTuple):
    """B budgets, and what the E entries draw on them.

    Attributes
    ----------
    owner : (E,) int
        The budget on which each entry draws.
    charge : (E,) float
        The dollars that one trip draws.
    spare : (B,) float
        The dollars that are left. It is minus infinity for those who only ever pay cash.
    in_cash : (B,) bool
        Whether the credit has run out, and a further dollar is paid in cash.
    has_shadow_price : (B,) bool
        Whether more credit would be worth anything.
    """

    owner: Ints
    charge: Floats
    spare: Floats
    in_cash: Bools
    has_shadow_price: Bools


def assemble_limits(links: sparse.csr_array, room: Floats, budgets: Sequence[Budgets]) -> Limits:
    """The limits of tied entries, from their `link_loads`, the `room_on_links`, and budgets."""
    matrices, rooms = [links], [room]
    for owner, charge, spare, in_cash, has_shadow_price in budgets:
        # Those with credit left may not spend more than it. Those who pay cash may not spend less
        # than their credit, so their rows change sign. All others must spend just what they do.
        signed = np.where(in_cash[owner], -charge, charge)
        places = owner, np.arange(len(owner))
        matrices.append(sparse.csr_array((signed, places), (len(spare), len(owner))))
        leeway = np.maximum(np.where(in_cash, -spare, spare), 0)
        rooms.append(np.where(has_shadow_price & ~in_cash, np.nan, leeway))
    all_room = np.concatenate(rooms)
    finite = np.flatnonzero(all_room != np.inf)
    return Limits(
        matrix=sparse.vstack(matrices, format="csr")[finite],
        room=np.nan_to_num(all_room[finite]),
        loose=~np.isnan(all_room[finite]),
    )


def link_loads(uses: sparse.csr_array, day: Ints, load: Floats, days: int) -> sparse.csr_array:
    """(days x links, E): the cars of one trip, from each entry's links, its day and its load."""
    entries, links = uses.shape
    entry = row_of_entries(uses)
    columns = uses.indices + links * day[entry]
    cars = uses.data * load[entry]
    return sparse.csr_array((cars, columns, uses.indptr), (entries, days * links)).T.tocsr()


def room_on_links(flows: Flows, first_day: Ints, kind: Ints, apart: bool) -> Floats:
    """The trips that each link can gain on each kind of day, with no change in its time or toll.

    It is NaN where a link must keep its flow. Unless `apart`, that includes tolled links whose
    travel time is flat, since nobody buys a link that saves nothing.
    """
    arrays, flow = flows.scenario.arrays, flows.flow[first_day]
    latencies, market = arrays.latencies, arrays.market
    room = np.where(latencies.rise > 0, latencies.threshold, np.inf) - flow
    may_change = (room > -AT_THE_BEND * flow) & (room + flow > 0)
    if not apart:
        may_change &= ~arrays.tolled
    if market and market.target is not None:
        # A toll that holds a target stays as it is only at its floor, with flow below the target.
        priced = market.priced[first_day]
        room = np.where(priced, np.minimum(room, market.target - flow), room)
        may_change &= ~priced | ((flows.toll[first_day] <= market.low) & (room > 0))
    days_of_kind = np.bincount(kind)[:, None]
    return np.where(may_change, np.maximum(room, 0) * days_of_kind, np.nan).ravel()
