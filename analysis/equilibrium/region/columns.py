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
_ROUGH_GAP, _MOST_EFFORT = 1e-5, 7  # Under a market, effort rises with each digit past this gap.
_NEARLY_MET = 0.01  # Travelers are pushed onto limits only once each is within this part.
_PUSHES, _FIRST_PUSH, _STEEPER = 10, 30, 2  # So many tries, with penalties so many times as steep.
_SHUNNED_LOAD = 1e4  # The minutes that a car weighs, to those who start with as few as they can.


@dataclass(frozen=True, eq=False)
class Round:
    """Where a round began: its `plans`, any market's `prices`, and each (D, L) link's figures.

    `unmet` is the part by which a limit of the market is missed. `miss` is the relative `gap`, or
    more where that limit is further from being met.
    """

    plans: Plans
    prices: Floats | None
    flow: Floats
    minutes: Floats
    toll: Floats
    gap: float
    unmet: float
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
    commodities = Commodities.of(scenario)
    market = MovingPrices(commodities) if scenario.arrays.market else None
    toll = market.toll if market else scenario.link_tolls[commodities.first_day]
    plans = Plans.of(commodities, start) if start else _on_empty_road(commodities, toll, few_cars)

    miss_at_progress, stalled, next_push = np.inf, 0, 0
    for number in range(_MOST_ROUNDS):
        plans = plans.pruned(_IN_USE)
        latest, more = _examined(plans, toll, market, gap)
        yield latest
        if latest.miss < _PROGRESS * miss_at_progress or (market and market.is_climbing):
            miss_at_progress, stalled = min(latest.miss, miss_at_progress), 0
        elif (stalled := stalled + 1) > _PATIENCE:
            return
        if not market:
            plans = settled(more, toll, latest.flow, None, effort=1 + stalled)
            continue

        if latest.gap <= gap / 2 and latest.unmet < _NEARLY_MET and number >= next_push:
            next_push = number + max(_PUSHES, number // 4)
            yield _examined(_pushed_onto_limits(more, toll, market, gap), toll, market, gap)[0]
        limits = market.limits(market.use(plans, latest.flow))
        plans = settled(more, toll, latest.flow, limits, effort=_effort_at(latest.gap))
        market.move(limits, market.use(plans, plans.link_flow()))
        toll = market.toll


def _effort_at(gap: float) -> int:
    """While prices still move far in each round, a close answer to them would be wasted."""
    digits = np.log10(_ROUGH_GAP / gap) if gap else np.inf
    return int(np.clip(1 + 2 * digits, 1, _MOST_EFFORT))


def _examined(
    plans: Plans, toll: Floats, market: MovingPrices | None, gap: float
) -> tuple[Round, Plans]:
    """How far the plans are from an equilibrium, and the plans with room for the best responses."""
    flow = plans.link_flow()
    minutes = plans.commodities.scenario.arrays.latencies.minutes(flow)
    least, more = _with_best_responses(plans, minutes, toll)
    borne = plans.borne(minutes, toll)
    reached = abs(1 - least / borne) if borne else 0.0
    unmet = market.miss(market.use(plans, flow)) if market else 0.0
    # A limit that is not met counts as a gap, in proportion to what each may miss by.
    miss = max(reached, unmet * gap / max(gap, CLEARS))
    prices = market.posted if market else None
    return Round(plans, prices, flow, minutes, toll, reached, unmet, miss), more


def _pushed_onto_limits(plans: Plans, toll: Floats, market: MovingPrices, gap: float) -> Plans:
    """The plans, with the last few travelers moved so as to meet the limits at these tolls."""
    latencies, flow = plans.commodities.scenario.arrays.latencies, plans.link_flow()
    use, held = market.use(plans, flow), np.zeros(market.prices.shape)
    for push in range(_PUSHES):
        walls = market.walls(use, held, steeper=_FIRST_PUSH * _STEEPER**push)
        plans = settled(plans, toll, flow, walls, effort=1)
        flow = plans.link_flow()
        use = market.use(plans, flow)
        if market.miss(use) <= max(gap, CLEARS):
            break
        held = walls.penalty(use)
        minutes = np.maximum(latencies.minutes(flow) + market.on_links(held), 0)
        _, plans = _with_best_responses(plans, minutes, toll)
    return plans.with_shares(plans.parts.data)


def _with_best_responses(plans: Plans, minutes: Floats, toll: Floats) -> tuple[float, Plans]:
    """The least dollars that all can bear, and the plans with an entry for each best response."""
    least, table, responses = _best_responses(plans.commodities, plans.table, minutes, toll)
    responses.data[:] = PLACEHOLDER_SHARE
    more = plans.with_more(table, responses)
    more.parts.data[more.parts.data < BELOW_ANY_SHARE] = 0
    return least, more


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
