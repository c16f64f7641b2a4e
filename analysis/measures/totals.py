"""What flows mean for travelers and the agency. One definition serves agents and solver."""

from dataclasses import dataclass

from simulation.flows import Flows, Summarized, as_flows
from simulation.spec import Scenario


@dataclass(frozen=True, repr=False)
class Metrics(Summarized):
    """Shares are fractions of trips, and dollars are for one cycle. NaN where nobody is counted.

    An express trip is one that uses a tolled link.
    """

    express_share: float
    eligible_express_share: float
    ineligible_express_share: float
    express_minutes: float  # `express_lane_minutes` on a corridor, else `express_trip_minutes`
    general_minutes: float
    mean_minutes: float  # over all trips
    eligible_cost: float  # time and cash
    ineligible_cost: float
    revenue: float  # cash only
    credit_spent: float
    credit_stranded: float
    total_hours: float
    peak_express_flow: float  # on the busiest tolled link and day
    peak_express_minutes: float  # on the slowest tolled link and day
    fare_revenue: float = 0.0  # cash only
    social_cost: float = float("nan")  # both costs less both revenues, which only move money
    express_lane_minutes: float = float("nan")  # a corridor's lane, as a mean of days, used or not
    general_lane_minutes: float = float("nan")
    express_trip_minutes: float = float("nan")  # the mean of the trips that use a tolled link
    general_trip_minutes: float = float("nan")  # and of the other trips on the road

    def _figures(self) -> dict[str, object]:
        return vars(self)


def metrics(flows: Flows) -> Metrics:
    """Sum up the flows."""
    flows = as_flows(flows)
    travelers = flows.travelers
    classes = travelers.class_counts
    express = flows.choices.tolled_total()
    trips, riders = (classes @ travelers.trips).tolist(), (classes @ express).tolist()
    cost = (classes @ flows.cost).tolist()
    minutes = float(flows.total_minutes)
    arrays = flows.scenario.arrays
    general_lane = express_lane = float("nan")
    if lanes := arrays.layout.lanes:
        daily = arrays.whole_day(flows.minutes, flows.flow)
        general_lane, express_lane = daily.mean(axis=0)[list(lanes)].tolist()
    tolled, paid = flows.tolled_sums.tolist()
    away, elsewhere = _off_road(flows)
    others = sum(trips) - tolled - away
    express_trip = ratio(paid, tolled)
    general_trip = ratio(minutes - paid - elsewhere, others * (others > 1e-9 * sum(trips)))
    spent = float(classes[0] @ flows.credit_spent)
    stranded = float(classes[0] @ flows.budget) - spent
    revenue = flows.revenue
    fares = float(travelers.count @ flows.fare_cash) if flows.way_choices else 0.0
    return Metrics(
        express_share=ratio(sum(riders), sum(trips)),
        eligible_express_share=ratio(riders[0], trips[0]),
        ineligible_express_share=ratio(riders[1], trips[1]),
        express_minutes=express_lane if lanes else express_trip,
        general_minutes=general_lane if lanes else general_trip,
        mean_minutes=ratio(minutes, sum(trips)),
        eligible_cost=cost[0],
        ineligible_cost=cost[1],
        revenue=revenue,
        credit_spent=spent,
        credit_stranded=stranded if stranded > 1e-9 * spent else 0.0,
        total_hours=minutes / 60,
        peak_express_flow=float(flows.peaks[0]),
        peak_express_minutes=float(flows.peaks[1]),
        fare_revenue=fares,
        social_cost=sum(cost) - revenue - fares,
        express_lane_minutes=express_lane,
        general_lane_minutes=general_lane,
        express_trip_minutes=express_trip,
        general_trip_minutes=general_trip,
    )


def _off_road(flows: Flows) -> list[float]:
    """The trips that use no link, and all their minutes."""
    if not (choices := flows.way_choices):
        return [0, 0]
    ways, count = choices.table.modes, flows.travelers.count
    return [
        float(count @ choices.mode_total(v))
        for v in ((ways.period < 0).astype(float), ways.minutes)
    ]


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else float("nan")


def minutes_shown(scenario: Scenario) -> dict[str, str]:
    """The two metrics of travel time that suit this road, express first, each with its label."""
    kind = "lane" if scenario.is_corridor else "trip"
    return {
        f"express_{kind}_minutes": f"Express {kind}, minutes",
        f"general_{kind}_minutes": f"General {kind}, minutes",
    }


def metrics_shown(scenario: Scenario) -> dict[str, tuple[str, str]]:
    """The metrics that pages show, each with its label and form."""
    return {
        "express_share": ("Express share, all", "{:.1%}"),
        "eligible_express_share": ("Express share, eligible", "{:.1%}"),
        **{name: (label, "{:.1f}") for name, label in minutes_shown(scenario).items()},
        "revenue": ("Revenue a cycle", "${:,.0f}"),
        "credit_spent": ("Credit spent", "${:,.0f}"),
        "credit_stranded": ("Credit stranded", "${:,.0f}"),
    }
