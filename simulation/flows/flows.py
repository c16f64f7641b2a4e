"""Flows: the one result type of the agents and the solvers."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice import ROUNDING, Travelers, in_cash, settled
from agents.lazy import pd
from simulation.checks import meant, show
from simulation.flows.display import Summarized
from simulation.road import Choices
from simulation.spec import Scenario
from simulation.ways import DRIVE_ALONE, WayChoices

# How far a settled run may pass a market's limit by chance, as whole agents come and go.
_STRAY_CREDITS = 0.01  # of those issued
_STRAY_CARS = 0.005  # of demand, which is how far a converged run's flows may be off
_STRAY_AT_MOST = 0.05  # of a target, however small that is beside demand


@dataclass(frozen=True, eq=False, repr=False)
class Flows(Summarized):
    """One cycle's traffic. Link arrays are (day, link); traveler arrays follow `travelers`.

    With periods, links repeat for each: `flow.reshape(days, periods, links)` sets them apart.
    """

    scenario: Scenario
    travelers: Travelers
    choices: Choices
    recorded_cash: Floats | None = None  # where wallets recorded it
    # How far each link's minutes may be from their final value, where that can be told.
    noise: Floats | None = None
    recorded_fares: Floats | None = field(default=None, kw_only=True)
    prices: Floats | None = field(default=None, kw_only=True)  # internal: those of a `Market`

    @cached_property
    def flow(self) -> Floats:
        """Cars on each link."""
        return self.choices.load(self.travelers.count)

    @cached_property
    def people(self) -> Floats:
        """On each link."""
        ways = self.way_choices
        return (
            ways.load(self.travelers.count, np.ones(ways.routes.ways.slots)) if ways else self.flow
        )

    @cached_property
    def vehicles(self) -> Floats:
        """On each link, however many cars each counts as."""
        ways = self.way_choices
        return ways.load(self.travelers.count, ways.routes.ways.vehicles) if ways else self.flow

    @cached_property
    def mode_trips(self) -> Floats:
        """Internal: (mode, R) trips of one traveler in a cycle."""
        if not (ways := self.way_choices):
            return self.travelers.trips[None]
        (_, row, _, part), mode = ways.entries, ways.routes.ways.mode
        shape = mode.max() + 1, len(self.travelers)
        return (
            np.bincount(mode[ways.slot] * shape[1] + row, part, math.prod(shape)).reshape(shape)
            * 1.0
        )

    @cached_property
    def minutes(self) -> Floats:
        """Travel time of each link."""
        return self.scenario.arrays.latencies.minutes(self.flow)

    @cached_property
    def toll(self) -> Floats:
        """Posted price of each link."""
        market, stated = self.scenario.arrays.market, self.scenario.link_tolls
        return stated if market is None or self.prices is None else market.toll(self.prices, stated)

    @property
    def credit_price(self) -> float:
        """Dollars for a tradable credit; NaN where credit cannot be traded."""
        trades = self.scenario.policy.tradable and self.prices is not None
        return float(np.ravel(self.prices)[0]) if trades else float("nan")  # type: ignore[arg-type]

    @property
    def mean_toll(self) -> float:
        """Over the links, days and periods that have a toll factor."""
        priced = self.scenario.arrays.toll_factors > 0
        return float(self.toll[priced].mean()) if priced.any() else 0.0

    @property
    def revenue(self) -> float:
        """The cash that the agency takes in tolls.

        What is paid for tradable credits goes to those who were issued them, if anyone was.
        """
        if self.scenario.policy.tradable and self.credits[1].any():
            return 0.0
        return float(self.travelers.count @ self.cash)

    @cached_property
    def credits(self) -> Floats:
        """Internal: (2, R) tradable credits that each traveler uses, and is issued."""
        used = self.choices.charged(self.scenario.link_tolls) * self.travelers.price
        return np.array([used, self.travelers.budget(self.scenario.policy.budget)])

    @cached_property
    def excess(self) -> Floats:
        """Internal: the part by which the limit of each price of the market is passed."""
        market = self.scenario.arrays.market
        assert market
        if market.target is not None:
            return np.where(market.priced, self.flow / market.target - 1, 0.0)
        if not self.travelers.count.any():  # nobody wants a credit, so its price should fall to 0
            return np.full((1, 1), -1.0)
        used, issued = self.credits @ self.travelers.count
        wanted = self.travelers.count @ self.travelers.trips * self.scenario.link_tolls.max()
        return np.full((1, 1), (used - issued) / (issued or wanted or 1))

    def uncleared(self, always_passed: Bools | bool = False) -> str | None:
        """Internal: a sentence on a market's limit that is passed by more than chance explains.

        Any excess counts for a limit that was `always_passed` in a long stretch of cycles. A toll
        at the policy's `max_toll` is meant to let its target be passed, and does not count.
        """
        scenario, market = self.scenario, self.scenario.arrays.market
        if market is None:
            return None
        if market.target is None:
            used, issued = self.credits @ self.travelers.count
            if used <= issued * (1 + np.where(always_passed, 0, _STRAY_CREDITS)) + 1e-6:
                return None
            return (
                f"the market has not cleared, as {used:,.6g} credits are used and {issued:,.6g} "
                f"issued, at ${self.credit_price:,.2f} each. If more cycles do not help, some "
                "trips have no other way; raise the budget."
            )
        stray = np.minimum(_STRAY_CARS * scenario.total_demand / market.target, _STRAY_AT_MOST)
        passed = self.excess > np.where(always_passed, 0, stray) + 1e-6
        if not (over := self.excess * (passed & (self.toll < 0.999 * market.high))).any():
            return None
        worst, target = int(over.argmax()), scenario.policy.target_flow or 0
        return (
            f"the target of {target:,g} cars an hour is passed, as {place_words(self, worst)} "
            f"carries {target * (1 + over.max()):,.1f} at a toll of ${self.toll.flat[worst]:,.2f}. "
            "If more cycles do not help, they ride free or have no other way; raise the target, "
            "or set max_toll."
        )

    @cached_property
    def budget(self) -> Floats:
        """Credit that each traveler is given, in dollars."""
        budget = self.travelers.budget(self.scenario.policy.budget)
        return budget * self.credit_price if self.scenario.policy.tradable else budget

    @cached_property
    def charged(self) -> Floats:
        """Tolls that each traveler is charged, to credit and to cash."""
        return self.choices.charged(self.toll) * self.travelers.price

    @cached_property
    def cash(self) -> Floats:
        """Cash that each traveler pays in tolls; or for tradable credits, net of those sold."""
        if self.recorded_cash is not None:
            return self.recorded_cash
        if self.scenario.policy.tradable:
            return settled(self.charged, self.budget, self.travelers.count)
        return self._left_to_cash(0)

    @cached_property
    def fares(self) -> Floats:
        """Fares that each traveler is charged, to credit and to cash."""
        ways = self.way_choices
        return ways.slot_total(ways.routes.ways.fare) if ways else np.zeros(len(self.travelers))

    @cached_property
    def fare_cash(self) -> Floats:
        """Cash that each traveler pays in fares."""
        if self.recorded_fares is not None:
            return self.recorded_fares
        return self._left_to_cash(1) if self.way_choices else self.fares

    @cached_property
    def credit_spent(self) -> Floats:
        """By each traveler, on tolls and fares."""
        spent = self.charged - self.cash
        return spent + self.fares - self.fare_cash if self.way_choices else spent

    def _left_to_cash(self, use: int) -> Floats:
        if self.way_choices:
            over = in_cash(self.charged, self.fares, self.budget, self.travelers.credit_pays)[use]
        else:
            over = self.charged - self.budget
        return np.where(over > ROUNDING * np.minimum(self.budget, 1), over, 0)

    @property
    def way_choices(self) -> WayChoices | None:
        """Internal: the choices, if they are of more than a route."""
        return self.choices if isinstance(self.choices, WayChoices) else None

    @cached_property
    def cost(self) -> Floats:
        """What each traveler bears, in dollars: time and cash, but not credit."""
        vot = self.travelers.vot
        cost = self.choices.total(self.minutes / 60, vot) + self.cash
        if choices := self.way_choices:
            ways = choices.routes.ways
            cost += choices.slot_total(ways.offset, vot / 60) + choices.slot_total(ways.cost)
            cost += self.fare_cash
        return cost

    @cached_property
    def trip_minutes(self) -> Floats:
        """Each traveler's minutes over the cycle."""
        minutes, ways = self.choices.total(self.minutes), self.way_choices
        return minutes + ways.slot_total(ways.routes.ways.minutes) if ways else minutes

    @cached_property
    def tolled_sums(self) -> Floats:
        """The trips that use a tolled link, and all their minutes."""
        totals = self.choices.tolled_total(), self.choices.tolled_total(self.minutes)
        return np.asarray(totals @ self.travelers.count)

    @cached_property
    def total_minutes(self) -> float:
        if self.way_choices:
            return float(self.travelers.count @ self.trip_minutes)
        return float(np.vdot(self.flow, self.minutes))

    @cached_property
    def peaks(self) -> Floats:
        """The most flow an hour, and the most minutes, on any tolled link and day."""
        tolled = self.scenario.arrays.tolled
        hourly = (
            self.flow * (60 / periods.minutes) if (periods := self.scenario.periods) else self.flow
        )
        return np.array([values[:, tolled].max(initial=0) for values in (hourly, self.minutes)])

    @cached_property
    def class_flow(self) -> Floats:
        """(2, T, L): the eligible vehicles on each link, then the ineligible."""
        eligible = self.choices.load(self.travelers.class_counts[0])
        return np.array([eligible, self.flow - eligible])

    @property
    def steady(self) -> Flows:
        """The same flows, if they were driven in every cycle."""
        return self

    def with_more_credit(self, scenario: Scenario) -> Flows:
        """Internal: the same choices under a larger budget, of which nobody spends more."""
        same = replace(self, scenario=scenario)
        vars(same).update(vars(self), scenario=scenario)
        vars(same).pop("budget", None)
        return same

    def by_link(self) -> pd.DataFrame:
        """The table of flows.csv: link, day, any period, flow, minutes, toll."""
        values = {"flow": self.flow, "minutes": self.minutes, "toll": self.toll}
        if self.scenario.modes:
            values |= {"people": self.people, "vehicles": self.vehicles}
        return self.link_table(values)

    def link_table(self, values: Mapping[str, Floats]) -> pd.DataFrame:
        """Internal: (day, link) arrays as columns, in the order of flows.csv."""
        days, periods, links = self.scenario.arrays.by_period(self.flow).shape
        link, day, period = np.indices((links, days, periods)).reshape(3, -1)
        at = day, period * links + link
        return pd.DataFrame(self._places(at[1], day) | {k: a[at] for k, a in values.items()})

    def by_group(self) -> pd.DataFrame:
        """The table of groups.csv: group, link, day, any period, flow; no row has no flow."""
        group, link, day, flow = self.choices.load_by_group()
        names = np.array(self.travelers.names, dtype=object)
        return pd.DataFrame({"group": names[group], **self._places(link, day), "flow": flow})

    def by_mode(self) -> pd.DataFrame:
        """The table of modes.csv: group, mode, day, any period, people; no row has nobody."""
        scenario, travelers = self.scenario, self.travelers
        if choices := self.way_choices:
            (day, row, _, part), ways = choices.entries, choices.routes.ways
            mode, period = ways.mode[choices.slot], ways.period[choices.slot]
            period = np.where(period < 0, ways.arrives[travelers.group[row]], period)
        else:
            day, row = np.nonzero(travelers.vot)
            part, mode, period = np.ones(len(row)), 0 * row, 0 * row
        keys, each = np.unique(
            [travelers.group[row], mode, day, period], axis=1, return_inverse=True
        )
        people = np.bincount(each.ravel(), part * travelers.count[row]).astype(float)
        group, mode, day, period = keys[:, people > 0]
        modes = [each.name for each in scenario.modes or [DRIVE_ALONE]]
        return pd.DataFrame(
            {
                "group": np.array(travelers.names, dtype=object)[group],
                "mode": np.array(modes, dtype=object)[mode],
                "day": day + 1,
                **period_column(scenario, period),
                "people": people[people > 0],
            }
        )

    def _figures(self) -> dict[str, object]:
        return {
            "scenario": self.scenario.name,
            "days": self.scenario.days,
            "links": len(self.scenario.road.links),
            self.scenario.counted: float(self.travelers.count.sum()),
            "revenue": self.revenue,
            "total_hours": float(self.total_minutes / 60),
        }

    def _table(self) -> pd.DataFrame:
        return self.by_link()

    def _places(self, column: Ints, day: Ints) -> dict[str, np.ndarray]:
        scenario = self.scenario
        period, link = np.divmod(column, len(scenario.road.links))
        ids = np.array([link.id for link in scenario.road.links], dtype=object)
        return {"link": ids[link], "day": day + 1, **period_column(scenario, period)}


def period_column(scenario: Scenario, period: Any) -> dict[str, np.ndarray]:
    """A table's `period`, which it has only where the scenario has periods."""
    periods = scenario.periods
    return {"period": np.array(periods.names, dtype=object)[period]} if periods else {}


def as_flows(value: Any, name: str = "flows") -> Flows:
    """Flows, or those of a result that has them."""
    fix = "give what solve or simulate returns, or a model that has finished a cycle"
    return meant(name, value, Flows, fix, "run", "equilibrium", "flows")


# What is not linear in the flows, and so has to be averaged as it was driven.
AVERAGED = ("minutes", "cost", "trip_minutes", "tolled_sums", "total_minutes", "peaks")
# The first cycles' wild swings cancel in the flows, but would add to those means for long.
_WARM_UP = 100


@dataclass(frozen=True, eq=False, repr=False)
class MeanFlows(Flows):
    """A mean of cycles. Its minutes and costs are means too, not those of the mean flows."""

    _means: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        vars(self).update(self._means)

    @cached_property
    def steady(self) -> Flows:
        return Flows(**{each.name: getattr(self, each.name) for each in dataclasses.fields(Flows)})


def blend(mean: Flows, latest: Flows, cycles: int) -> MeanFlows:
    """The mean of so many cycles, from that of all but the latest."""

    def moved(name: str, cycles: int) -> Any:
        return getattr(mean, name) + 1 / cycles * (getattr(latest, name) - getattr(mean, name))

    choices = mean.choices.blend(latest.choices, 1 / cycles)
    means = {name: moved(name, cycles - _WARM_UP * (cycles > _WARM_UP)) for name in AVERAGED}
    cash, fares = moved("cash", cycles), moved("fare_cash", cycles)
    prices = None if latest.prices is None else moved("prices", cycles)
    own = latest.scenario, latest.travelers, choices, cash, latest.noise, means
    return MeanFlows(*own, recorded_fares=fares, prices=prices)


def place_words(flows: Flows, cell: int) -> str:
    """The link, day and any period of a place in the flattened (day, link) arrays."""
    scenario = flows.scenario
    day, column = divmod(cell, flows.flow.shape[1])
    period, link = divmod(column, len(scenario.road.links))
    when = f" at {scenario.periods.names[period]}" if scenario.periods else ""
    return f"link {show(scenario.road.links[link].id)} on day {day + 1}{when}"
