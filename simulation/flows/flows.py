"""One cycle's traffic: the one result of the agents and of every solver.

`Flows` holds only who takes which alternative. The cars on each link, their minutes, and what each
traveler pays and bears all follow from that, here and nowhere else, so that a run and an exact
equilibrium are measured in the same way.

Shapes use T days, L links and R rows of travelers.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from agents.arrays import Floats, ReadOnlyArrays, cached_read_only
from agents.choice import Travelers, after_tariffs, bands_of, in_cash, net_of_sales
from agents.lazy import pd
from agents.tolerances import ROUNDING
from simulation.alternatives import AlternativeChoices, Choices
from simulation.checks import meant
from simulation.flows import markets, tables
from simulation.flows.display import Summarized
from simulation.flows.splits import Split
from simulation.spec import Scenario


@dataclass(frozen=True, eq=False, repr=False)
class Flows(Summarized, ReadOnlyArrays):
    """One cycle's traffic, as `analysis.solve` and `simulation.simulate` give it.

    Link arrays are (day, link), and traveler arrays have a value for one traveler of each row of
    `travelers`. With periods, links repeat for each, and `flow.reshape(days, periods, links)` sets
    them apart. Arrays are read-only, so copy one to change it.

    Parameters
    ----------
    scenario : Scenario
        The road and the policy that were in force.
    travelers : Travelers
        The rows of identical travelers.
    choices : Choices
        The part of each row that takes each alternative on each day.
    recorded_cash : (R,) float, optional
        The dollars of tolls paid in cash, where agents' wallets recorded them.
    noise : (T, L) float, optional
        How far each link's minutes may be from their final value, where that can be told.
    recorded_fares : (R,) float, optional
        The dollars of fares paid in cash, where wallets recorded them.
    prices : numpy.ndarray, optional
        The prices that a market or an operator set: (T, L) tolls, or the (1, 1) price of a credit.
    recorded_worth : (R,) float, optional
        The dollars that having a choice is worth, where whole trips were drawn from logit shares
        and so no longer show it.
    split : Split, optional
        The choices of the parts of each row, where identical travelers end in different bands.
    recorded_bands : (band, R) float, optional
        The part of each row that ended in each band of its tariff, where wallets recorded it.
    """

    scenario: Scenario
    travelers: Travelers
    choices: Choices
    recorded_cash: Floats | None = None
    noise: Floats | None = None
    recorded_fares: Floats | None = field(default=None, kw_only=True)
    prices: Floats | None = field(default=None, kw_only=True)
    recorded_worth: Floats | None = field(default=None, kw_only=True)
    split: Split | None = field(default=None, kw_only=True)
    recorded_bands: Floats | None = field(default=None, kw_only=True)

    # What is on the road.

    @cached_read_only
    def flow(self) -> Floats:
        """(T, L): the cars on each link. A larger vehicle counts as more than one."""
        return self.choices.load(self.travelers.count)

    @cached_read_only
    def people(self) -> Floats:
        """(T, L): the people on each link."""
        return self._counted(self.travelers.modes.on_road.astype(float))

    @cached_read_only
    def vehicles(self) -> Floats:
        """(T, L): the vehicles on each link, however many cars each counts as."""
        return self._counted(self.travelers.modes.vehicles)

    @cached_read_only
    def class_flow(self) -> Floats:
        """(2, T, L): the cars of the eligible on each link, and then those of the ineligible."""
        eligible = self.choices.load(self.travelers.class_counts[0])
        return np.array([eligible, self.flow - eligible])

    @cached_read_only
    def minutes(self) -> Floats:
        """(T, L): the travel time of each link."""
        return self.scenario.arrays.travel_times.minutes(self.flow)

    @property
    def weighed_minutes(self) -> Floats:
        """Internal: (T, L) minutes as travelers weigh them, with each link's `extra_minutes`."""
        return self.minutes + self.scenario.arrays.extra_minutes

    def _counted(self, weight: Floats) -> Floats:
        if np.array_equal(weight, self.travelers.modes.load):
            return self.flow
        return self.choices.load(self.travelers.count, weight)

    # What the road charges.

    @cached_read_only
    def toll(self) -> Floats:
        """(T, L): the dollars posted on each link."""
        market, stated = self.scenario.arrays.market, self.scenario.link_tolls
        if self.prices is None:
            return stated
        return market.toll(self.prices, stated) if market else self.prices

    @property
    def mean_toll(self) -> float:
        """The mean dollars posted, over the links, days and periods that have a toll factor."""
        priced = self.scenario.arrays.toll_factors > 0
        return float(self.toll[priced].mean()) if priced.any() else 0.0

    @property
    def credit_price(self) -> float:
        """The dollars that a tradable credit sells for, or NaN where credit cannot be traded."""
        if not self.scenario.policy.tradable or self.prices is None:
            return float("nan")
        return float(self.prices.flat[0])

    # What each traveler pays and bears.

    @cached_read_only
    def budget(self) -> Floats:
        """(R,): the dollars of credit that each traveler is given."""
        budget = self.travelers.budget(self.scenario.policy.budget)
        return budget * self.credit_price if self.scenario.policy.tradable else budget

    @cached_read_only
    def charged(self) -> Floats:
        """(R,): the dollars of tolls that each traveler runs up, before any credit or tariff."""
        return self.choices.charged(self.toll) * self.travelers.price

    @cached_read_only
    def fares(self) -> Floats:
        """(R,): the dollars of fares that each traveler is charged, to credit and to cash."""
        return self.choices.mode_total(self.travelers.modes.fare)

    @cached_read_only
    def cash(self) -> Floats:
        """(R,): the cash that each pays in tolls, or for tradable credits net of those sold."""
        if self.recorded_cash is not None:
            return self.recorded_cash
        if self.scenario.policy.tradable:
            return net_of_sales(self.charged, self.budget, self.travelers.count)
        if not (on_tariffs := self.travelers.on_tariffs()):
            return self._left_to_cash[0]
        paid = sum(part * after_tariffs(tolls, on_tariffs) for part, tolls in self._run_up)
        return np.where(self.travelers.has_tariff, paid, self._left_to_cash[0])

    @cached_read_only
    def fare_cash(self) -> Floats:
        """(R,): the cash that each traveler pays in fares."""
        if self.recorded_fares is not None:
            return self.recorded_fares
        return self._left_to_cash[1] if self.travelers.modes.fare.any() else self.fares

    @cached_read_only
    def credit_spent(self) -> Floats:
        """(R,): the dollars of credit that each traveler spends, on tolls and on fares."""
        return self.charged - self.cash - self.rebated + self.fares - self.fare_cash

    @cached_read_only
    def rebated(self) -> Floats:
        """(R,): the dollars of tolls that a tariff takes off. It is below 0 where one adds some."""
        return np.where(self.travelers.has_tariff, self.charged - self.cash, 0)

    @cached_read_only
    def bands(self) -> Floats:
        """(band, R): the part of each row that ends in each band of its tariff, or 0 without one.

        Where a tariff's first band starts above $0, band 0 is the full price before it.
        """
        if self.recorded_bands is not None:
            return self.recorded_bands
        travelers = self.travelers
        most = max((len(tariff.lines) for tariff in travelers.tariffs), default=0)
        bands = np.zeros((most, len(travelers)))
        for part, tolls in self._run_up:
            bands += part * (bands_of(travelers.on_tariffs(), tolls) == np.arange(most)[:, None])
        return bands

    @cached_read_only
    def _run_up(self) -> list[tuple[Floats | float, Floats]]:
        """Each part of the rows, with the (R,) dollars of tolls that one traveler in it runs up."""
        if self.split is None:
            return [(1.0, self.charged)]
        return list(zip(self.split.part, self.split.charged(self.toll), strict=True))

    @cached_read_only
    def cost(self) -> Floats:
        """(R,): the dollars that each traveler bears in time and in cash. Credit costs nothing.

        Under logit choice it is the logsum, which is that less the worth of having a choice.
        """
        choices, modes = self.choices, self.travelers.modes
        on_the_road = choices.total(self.weighed_minutes / 60, self.travelers.vot) + self.cash
        besides = choices.mode_total(modes.offset, at_vot=True) + choices.mode_total(modes.cost)
        return on_the_road + besides + self.fare_cash - self.worth_of_choice

    @cached_read_only
    def worth_of_choice(self) -> Floats:
        """Internal: the (R,) dollars that logit travelers gain by tastes that the model cannot see.

        It is value of time x scale x the entropy of their shares, and 0 without a logit scale.
        """
        if self.recorded_worth is not None:
            return self.recorded_worth
        if not (scale := self.scenario.choice.logit_scale):
            return np.zeros(len(self.travelers))
        return -scale * self.choices.share_log_share(self.travelers.vot / 60)

    @property
    def revenue(self) -> float:
        """The dollars of cash that the agency takes in tolls.

        What is paid for tradable credits goes to those who were issued them, if anyone was.
        """
        if self.scenario.policy.tradable and self.credits[1].any():
            return 0.0
        return float(self.travelers.count @ self.cash)

    @cached_read_only
    def _left_to_cash(self) -> tuple[Floats, Floats]:
        tolls, fares = in_cash(self.charged, self.fares, self.budget, self.travelers.credit_pays)
        rounding = ROUNDING * np.minimum(self.budget, 1)
        return tolls * (tolls > rounding), fares * (fares > rounding)

    # Sums that the metrics are made of.

    @cached_read_only
    def trip_minutes(self) -> Floats:
        """(R,): each traveler's minutes of travel over the cycle, on the road and off it."""
        off_road = self.choices.mode_total(self.travelers.modes.minutes)
        return self.choices.total(self.minutes) + off_road

    @cached_read_only
    def total_minutes(self) -> float:
        """The minutes of all trips in the cycle."""
        off_road = self.travelers.count @ self.choices.mode_total(self.travelers.modes.minutes)
        return float(np.vdot(self.people, self.minutes) + off_road)

    @cached_read_only
    def tolled_sums(self) -> Floats:
        """Internal: the trips that use a tolled link, and all their minutes."""
        totals = self.choices.tolled_total(), self.choices.tolled_total(self.minutes)
        return np.asarray(totals @ self.travelers.count)

    @cached_read_only
    def peaks(self) -> Floats:
        """Internal: the most flow an hour, and the most minutes, on any tolled link and day."""
        tolled, periods = self.scenario.arrays.tolled, self.scenario.periods
        hourly = self.flow * (60 / periods.minutes) if periods else self.flow
        return np.array([values[:, tolled].max(initial=0) for values in (hourly, self.minutes)])

    @cached_read_only
    def mode_trips(self) -> Floats:
        """Internal: the (mode, R) trips that one traveler makes in a cycle."""
        return self.choices.trips_by_mode()

    @cached_read_only
    def credits(self) -> Floats:
        """Internal: the (2, R) tradable credits that each traveler uses, and is issued."""
        used = self.choices.charged(self.scenario.link_tolls) * self.travelers.price
        return np.array([used, self.travelers.budget(self.scenario.policy.budget)])

    @cached_read_only
    def excess(self) -> Floats:
        """Internal: the part by which the limit behind each price of the market is passed."""
        return markets.excess(self)

    # Other views of the same traffic.

    @property
    def steady(self) -> Flows:
        """Internal: these flows as if they were driven in every cycle, which a mean is not."""
        return self

    @property
    def way_choices(self) -> AlternativeChoices | None:
        """Internal: the choices, if they are on the general path. A release had this name."""
        return self.choices if isinstance(self.choices, AlternativeChoices) else None

    def with_more_credit(self, scenario: Scenario) -> Flows:
        """Internal: the same choices under a larger budget, of which nobody spends more.

        Parameters
        ----------
        scenario : Scenario
            This one, with the larger budget.

        Returns
        -------
        Flows
            They keep all that has been worked out already, except the budget itself.
        """
        same = replace(self, scenario=scenario)
        same.__dict__.update(self.__dict__, scenario=scenario)
        same.__dict__.pop("budget", None)
        return same

    def by_link(self) -> pd.DataFrame:
        """Make the table of flows.csv.

        Returns
        -------
        pandas.DataFrame
            `link`, `day`, any `period`, `flow`, `minutes` and `toll`. With modes, `people` and
            `vehicles` follow.
        """
        values = {"flow": self.flow, "minutes": self.minutes, "toll": self.toll}
        if self.scenario.modes:
            values |= {"people": self.people, "vehicles": self.vehicles}
        return self.link_table(values)

    def link_table(self, values: Mapping[str, Floats]) -> pd.DataFrame:
        """Internal: set arrays of links as columns, in the order of flows.csv.

        Parameters
        ----------
        values : mapping of str to (T, L) float
            The columns, by name.

        Returns
        -------
        pandas.DataFrame
            `link`, `day`, any `period`, and those columns.
        """
        return tables.by_link(self.scenario, values)

    def by_group(self) -> pd.DataFrame:
        """Make the table of groups.csv.

        Returns
        -------
        pandas.DataFrame
            `group`, `link`, `day`, any `period`, and `flow` in cars, where it is not 0. With a
            take-up below 1, `enrolled` follows the group.
        """
        return tables.by_group(self.scenario, self.choices)

    def by_mode(self) -> pd.DataFrame:
        """Make the table of modes.csv.

        Returns
        -------
        pandas.DataFrame
            `group`, `mode`, `day`, any `period`, and `people`, where there are any. With a
            take-up below 1, `enrolled` follows the group.
        """
        return tables.by_mode(self.scenario, self.choices)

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


def as_flows(value: object, name: str = "flows") -> Flows:
    """The argument called `name` if it is `Flows`, or else those of a result that has them."""
    fix = "give what solve or simulate returns, or a model that has finished a cycle"
    return meant(name, value, Flows, fix, "run", "equilibrium", "flows")
