"""The equilibrium of a region, by column generation.

Each round finds every row's best response to the present travel times and tolls, which gives both
the relative gap and the alternatives to add. It then moves flow among the alternatives that are
known, and moves any market's prices.

Shapes use D kinds of day, K commodities and L links in all periods.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from agents.arrays import Floats
from agents.choice import Modes
from agents.tolerances import BELOW_ANY_SHARE, CLEARS, PLACEHOLDER_SHARE
from analysis.equilibrium.region.limits import MovingPrices
from analysis.equilibrium.region.plans import Commodities, Plans
from analysis.equilibrium.region.pools import settled
from simulation.alternatives import AlternativeSearch, AlternativeTable, GraphSearch
from simulation.flows import Flows
from simulation.spec import Scenario

_MOST_ROUNDS = 3000
_PATIENCE = 60  # The search gives up after this many rounds without progress.
_PROGRESS = 0.9  # Progress is a miss below this part of what it was at the last progress.
_IN_USE = 0.7  # Unused routes are dropped once no more than this part of all routes is in use.
_WAIT_FOR_PRICES = 10  # Under a market, only so many rounds without progress raise the effort.
_SHUNNED_LOAD = 1e4  # The minutes that a car weighs, to those who start with as few as they can.


@dataclass(frozen=True, eq=False)
class Round:
    """Where a round began: its `plans`, any market's `prices`, and the (D, L) minutes and tolls.

    `miss` is the relative gap, or more where a limit of the market is further from being met.
    """

    plans: Plans
    prices: Floats | None
    minutes: Floats
    toll: Floats
    miss: float

    @property
    def flows(self) -> Flows:
        """The plans as a result."""
        return self.plans.flows(self.prices)


def rounds(
    scenario: Scenario, gap: float, start: Flows | None = None, few_cars: bool = False
) -> Iterator[Round]:
    """Yield each round, until there has long been no progress toward the `gap`.

    The first has the plans of `start`, or else everyone's answer to an empty road. With `few_cars`,
    that answer puts as few on the road as can be.
    """
    commodities, latencies = Commodities.of(scenario), scenario.arrays.latencies
    market = MovingPrices(commodities) if scenario.arrays.market else None
    toll = market.toll if market else scenario.link_tolls[commodities.first_day]
    plans = Plans.of(commodities, start) if start else _on_empty_road(commodities, toll, few_cars)

    miss_at_progress, stalled = np.inf, 0
    for _ in range(_MOST_ROUNDS):
        plans = plans.pruned(_IN_USE)
        flow = plans.link_flow()
        minutes = latencies.minutes(flow)
        least, table, responses = _best_responses(commodities, plans.table, minutes, toll)
        borne = plans.borne(minutes, toll)
        reached = abs(1 - least / borne) if borne else 0.0

        # A limit that is not met counts as a gap, in proportion to what each may miss by.
        unmet = market.miss(market.use(plans, flow)) if market else 0.0
        miss = max(reached, unmet * gap / max(gap, CLEARS))
        yield Round(plans, market.posted if market else None, minutes, toll, miss)
        if miss < _PROGRESS * miss_at_progress or (market and market.is_climbing):
            miss_at_progress, stalled = min(miss, miss_at_progress), 0
        elif (stalled := stalled + 1) > _PATIENCE:
            return

        responses.data[:] = PLACEHOLDER_SHARE
        plans = plans.with_more(table, responses)
        plans.parts.data[plans.parts.data < BELOW_ANY_SHARE] = 0
        if not market:
            plans = settled(plans, toll, flow, None, effort=1 + stalled)
            continue
        limits = market.limits(market.use(plans, flow))
        plans = settled(plans, toll, flow, limits, effort=1 + stalled // _WAIT_FOR_PRICES)
        use = market.use(plans, plans.link_flow())
        # Prices that will do are left as they are, since budgets have been kept only at those.
        if reached > gap or market.miss(use) > max(gap, CLEARS):
            market.move(limits, use)
            toll = market.toll


def _on_empty_road(commodities: Commodities, toll: Floats, few_cars: bool) -> Plans:
    arrays = commodities.scenario.arrays
    search, modes = arrays.search(), arrays.travelers.modes
    assert isinstance(search, AlternativeSearch)
    table = replace(search.table, modes=_shunning_cars(modes)) if few_cars else search.table
    _, table, parts = _best_responses(commodities, table, arrays.latencies.minutes(0 * toll), toll)
    return Plans(commodities, replace(table, modes=modes), parts)


def _shunning_cars(modes: Modes) -> Modes:
    return replace(modes, offset=modes.offset + _SHUNNED_LOAD * modes.load[:, None])


def _best_responses(
    commodities: Commodities, table: AlternativeTable, minutes: Floats, toll: Floats
) -> tuple[float, AlternativeTable, sparse.csr_array]:
    """The least dollars that all can bear, a table with the routes that do it, and their parts."""
    scenario, row, day = commodities.scenario, commodities.row, commodities.day
    travelers, search = (
        scenario.arrays.travelers,
        AlternativeSearch(GraphSearch(table.routes), table),
    )
    credit, vot = travelers.budget(scenario.policy.budget), travelers.vot[commodities.first_day]
    asked = travelers, np.arange(len(travelers)), vot, credit, commodities.repeats
    best, taken = search.respond_by_entry(minutes, toll, *asked)

    # A commodity has one alternative, except on the day when its credit runs out and it mixes two.
    mixing = np.flatnonzero(best.day[row] == day)
    mixer, share = row[mixing], np.ones(len(row))
    share[mixing] -= best.part[mixer]
    route = np.concatenate([best.route[day, row], best.dearer[mixer]], dtype=np.int64)
    entry = np.concatenate([taken.entry[day, row], taken.dearer[mixer]])
    places = np.r_[np.arange(len(row)), mixing], route * 2 * table.modes.size + entry
    shape = len(row), 2 * len(search.table)
    parts = sparse.csr_array((np.r_[share, best.part[mixer]], places), shape)
    return float(travelers.count @ best.cost), search.table, parts
