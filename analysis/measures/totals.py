"""What flows mean in total for travelers and for the agency.

`metrics` reads nothing but `Flows`, so one definition measures the agents and the solver alike. A
sweep calls it for every scheme, so it uses the sums that `Flows` keeps and builds no table.
"""

import math
from dataclasses import dataclass, fields

from agents.tolerances import NEGLIGIBLE_PART
from analysis.measures.programmes import has_no_wallets
from simulation.flows import Flows, Summarized, as_flows
from simulation.spec import Scenario


@dataclass(frozen=True, repr=False)
class Metrics(Summarized):
    """The totals of one cycle's traffic.

    An express trip is one that uses a tolled link. Dollars are for one cycle, and a share or a mean
    is NaN where nobody is counted.

    Parameters
    ----------
    express_share, eligible_express_share, ineligible_express_share : float
        The fraction of trips that are express trips: of all, and of each class.
    express_minutes, general_minutes : float
        The minutes of the two lanes on a corridor, and of the two kinds of trip elsewhere.
    mean_minutes : float
        The mean minutes of all trips.
    eligible_cost, ineligible_cost : float
        The dollars that each class bears in time and in cash. Credit costs its holder nothing.
        Any `extra_minutes` count as time, and under logit choice these are the logsum.
    revenue : float
        The dollars of tolls that are paid in cash.
    credit_spent, credit_stranded : float
        The dollars of credit that the eligible spend, and that they are given but do not spend.
    total_hours : float
        The hours of all trips.
    peak_express_flow : float
        The cars an hour on the busiest tolled link and day.
    peak_express_minutes : float
        The minutes of the slowest tolled link and day.
    fare_revenue : float
        The dollars of fares that are paid in cash.
    social_cost : float
        Both classes' costs less both revenues, since tolls and fares only move money.
    express_lane_minutes, general_lane_minutes : float
        The minutes of each lane of a corridor, used or not, as a mean of the days. NaN elsewhere.
    express_trip_minutes, general_trip_minutes : float
        The mean minutes of the express trips, and of the other trips on the road.
    """

    express_share: float
    eligible_express_share: float
    ineligible_express_share: float
    express_minutes: float
    general_minutes: float
    mean_minutes: float
    eligible_cost: float
    ineligible_cost: float
    revenue: float
    credit_spent: float
    credit_stranded: float
    total_hours: float
    peak_express_flow: float
    peak_express_minutes: float
    fare_revenue: float = 0.0
    social_cost: float = math.nan
    express_lane_minutes: float = math.nan
    general_lane_minutes: float = math.nan
    express_trip_minutes: float = math.nan
    general_trip_minutes: float = math.nan

    def _figures(self) -> dict[str, float]:
        return by_name(self)


METRIC_NAMES = tuple(field.name for field in fields(Metrics))


def by_name(totals: Metrics) -> dict[str, float]:
    """The metrics as a row of a table. It is much quicker than `dataclasses.asdict`."""
    return {name: getattr(totals, name) for name in METRIC_NAMES}


def metrics(flows: Flows) -> Metrics:
    """Sum up one cycle's traffic.

    Parameters
    ----------
    flows : Flows
        The traffic, or a result that has it, such as an `Equilibrium` or a `Run`.

    Returns
    -------
    Metrics
        Express shares, minutes, costs and revenue.

    Notes
    -----
    A class's cost is the sum, over its travelers and their days t, of ``vot[t] * hours[t] +
    cash[t]``, with the cash being what credit does not cover. These are the travel costs of the
    paper's section 3.2, and the shares and minutes are those that its section 7.2 plots.

    Examples
    --------
    >>> import analysis, scenarios
    >>> totals = analysis.metrics(analysis.solve(scenarios.load("tiny")))
    >>> round(totals.express_share, 2), round(totals.revenue), round(totals.credit_spent)
    (0.35, 1600, 400)
    """
    flows = as_flows(flows)
    travelers = flows.travelers
    by_class = travelers.class_counts  # The eligible come first, and then the ineligible.

    eligible_trips, ineligible_trips = (by_class @ travelers.trips).tolist()
    eligible_express, ineligible_express = (by_class @ flows.choices.tolled_total()).tolist()
    trips, minutes = eligible_trips + ineligible_trips, float(flows.total_minutes)

    express_trip, general_trip = _trip_minutes(flows, trips, minutes)
    lanes = _lane_minutes(flows)
    express_lane, general_lane = lanes or (math.nan, math.nan)
    peak_flow, peak_minutes = flows.peaks.tolist()

    eligible_cost, ineligible_cost = (by_class @ flows.cost).tolist()
    revenue, fares = flows.revenue, float(travelers.count @ flows.fare_cash)
    spent = float(by_class[0] @ flows.credit_spent)
    stranded = float(by_class[0] @ flows.budget) - spent

    return Metrics(
        express_share=ratio(eligible_express + ineligible_express, trips),
        eligible_express_share=ratio(eligible_express, eligible_trips),
        ineligible_express_share=ratio(ineligible_express, ineligible_trips),
        express_minutes=express_lane if lanes else express_trip,
        general_minutes=general_lane if lanes else general_trip,
        mean_minutes=ratio(minutes, trips),
        eligible_cost=eligible_cost,
        ineligible_cost=ineligible_cost,
        revenue=revenue,
        credit_spent=spent,
        credit_stranded=stranded if stranded > NEGLIGIBLE_PART * spent else 0.0,
        total_hours=minutes / 60,
        peak_express_flow=peak_flow,
        peak_express_minutes=peak_minutes,
        fare_revenue=fares,
        social_cost=eligible_cost + ineligible_cost - revenue - fares,
        express_lane_minutes=express_lane,
        general_lane_minutes=general_lane,
        express_trip_minutes=express_trip,
        general_trip_minutes=general_trip,
    )


def _lane_minutes(flows: Flows) -> tuple[float, float] | None:
    """The minutes of the express lane and of the general lane, if the road has two such lanes."""
    arrays = flows.scenario.arrays
    if not arrays.layout.lanes:
        return None
    general, express = arrays.layout.lanes
    daily = arrays.whole_day(flows.minutes, flows.flow)
    minutes = (daily.sum(axis=0) / len(daily)).tolist()
    return minutes[express], minutes[general]


def _trip_minutes(flows: Flows, trips: float, minutes: float) -> tuple[float, float]:
    """The mean minutes of express trips and of other trips on the road, given those of all."""
    express_trips, express_minutes = flows.tolled_sums.tolist()
    general_trips, general_minutes = trips - express_trips, minutes - express_minutes
    modes, count = flows.travelers.modes, flows.travelers.count
    if not modes.on_road[1:].all():  # Entry 0 is a day without a trip.
        general_trips -= float(count @ flows.choices.mode_total((~modes.on_road).astype(float)))
        general_minutes -= float(count @ flows.choices.mode_total(modes.minutes))
    if general_trips <= NEGLIGIBLE_PART * trips:
        general_trips = 0.0
    return ratio(express_minutes, express_trips), ratio(general_minutes, general_trips)


def agency_income(flows: Flows) -> float:
    """The dollars of cash that the agency takes in a cycle, in tolls and in fares."""
    return flows.revenue + float(flows.travelers.count @ flows.fare_cash)


def ratio(part: float, whole: float) -> float:
    """The part over the whole, or NaN if the whole is 0."""
    return part / whole if whole else math.nan


def minutes_shown(scenario: Scenario) -> dict[str, str]:
    """The two metrics of travel time that suit this road, express first, each with its label."""
    if scenario.is_corridor:
        return {
            "express_lane_minutes": "Express lane, minutes",
            "general_lane_minutes": "General lane, minutes",
        }
    return {
        "express_trip_minutes": "Tolled trip, minutes",
        "general_trip_minutes": "Untolled trip, minutes",
    }


def metrics_shown(scenario: Scenario) -> dict[str, tuple[str, str]]:
    """The metrics that pages show, each with its label and its format."""
    credit = {
        "credit_spent": ("Credit spent", "${:,.0f}"),
        "credit_stranded": ("Credit stranded", "${:,.0f}"),
    }
    tolled = "Express" if scenario.is_corridor else "Tolled"
    return {
        "express_share": (f"{tolled} share, all", "{:.1%}"),
        "eligible_express_share": (f"{tolled} share, eligible", "{:.1%}"),
        **{name: (label, "{:.1f}") for name, label in minutes_shown(scenario).items()},
        "revenue": ("Revenue a cycle", "${:,.0f}"),
        **({} if has_no_wallets(scenario) else credit),
    }
