"""The sections that close a page: what is on the road, and the certificate and the method.

They let a reader check the opening's claims, and are the same for a run and for an equilibrium.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from analysis.equilibrium import Equilibrium
from analysis.measures import (
    by_period,
    marked,
    marked_label,
    metrics,
    metrics_shown,
    minutes_shown,
    mode_metrics,
)
from analysis.pages.parts import (
    Html,
    Pictures,
    covered,
    number,
    pair,
    pictured,
    quiet,
    section,
    short,
    table,
    tag,
    tiles,
)
from simulation.checks import plural
from simulation.flows import Flows
from simulation.spec import Scenario

_MOST_ROWS = 31
_MOST_LINKS = 10
_CAPTIONS = {
    "map": "Flow and delay on each link",
    "modes": "Each income decile's trips, by mode",
    "peak": "The road through the peak",
}
_PERFECT_JUDGES = (
    "Each traveler takes the way that costs them least in time and cash, and credit goes where it "
    "buys most (Jalota, Lazarus, Bayen and Pavone 2022). The relative gap is the part of their "
    "cost that travelers could still save, each acting alone."
)
_LOGIT = (
    "Under logit choice, each traveler gives every way a share that falls as its time and price "
    "rise, so some pay for a lane that saves nothing. Credit holders keep within their budgets on "
    "average. Routes that overlap count as independent. The relative gap is how far travelers' "
    "costs are above those of their logit shares, as a part of their time and cash."
)


def on_the_road(flows: Flows, pictures: Pictures, most_likely: bool = True) -> Html:
    """The section with the main metrics, the tables that suit this scenario, and its pictures."""
    scenario = flows.scenario
    tables = [_days(flows) if scenario.is_corridor else _links(flows)]
    if scenario.periods:
        tables.append(_periods(flows))
    if scenario.modes:
        tables.append(_modes(flows, most_likely))
    figures = _figures(flows, most_likely)
    cycle = quiet(
        f"Dollars are for a cycle of {plural(scenario.days, 'day')}: {covered(scenario)}."
    )
    return section("On the road", figures, cycle, pair(*tables), pictured(pictures, _CAPTIONS))


def _figures(flows: Flows, most_likely: bool) -> Html:
    totals, shown = metrics(flows), metrics_shown(flows.scenario)
    texts = {
        marked_label(name, label, most_likely): number(getattr(totals, name), form)
        for name, (label, form) in shown.items()
    }
    return tiles(texts, id="figures")


def _days(flows: Flows) -> Html:
    """The table of a corridor's two lanes on each day."""
    scenario, arrays = flows.scenario, flows.scenario.arrays
    general, express = arrays.layout.lanes or (0, 1)
    flow, minutes = arrays.whole_day(flows.flow), arrays.whole_day(flows.minutes, flows.flow)
    rows = [
        (
            short(scenario.day_label(day + 1), 30) if scenario.day_names else day + 1,
            f"${toll:,.2f}",
            f"{flow[day, express]:,.0f}",
            f"{minutes[day, express]:.1f}",
            f"{minutes[day, general]:.1f}",
        )
        for day, toll in enumerate(flows.toll.max(axis=1)[:_MOST_ROWS])
    ]
    toll_head = "Highest toll" if scenario.periods else "Toll"
    heads = "Day", toll_head, "Express cars", *minutes_shown(scenario).values()
    caption = f"Day by day, the first {_MOST_ROWS}" if len(flow) > _MOST_ROWS else "Day by day"
    return table(caption, heads, rows, id="days")


def _links(flows: Flows) -> Html:
    """The table of a network's busiest links."""
    arrays, road = flows.scenario.arrays, flows.scenario.road
    flow = arrays.whole_day(flows.flow).mean(axis=0)
    minutes = arrays.whole_day(flows.minutes, flows.flow).mean(axis=0)
    toll = arrays.whole_day(flows.toll, flows.flow).mean(axis=0)
    rows = [
        (road.links[link].id, f"${toll[link]:,.2f}", f"{flow[link]:,.0f}", f"{minutes[link]:.1f}")
        for link in np.lexsort((-flow, ~road.tolled))[:_MOST_LINKS]
    ]
    caption = "The busiest links on a usual day"
    if road.tolled.any():
        caption += ", tolled ones first"
    return table(caption, ("Link", "Toll", "Cars", "Minutes"), rows, id="links")


def _periods(flows: Flows) -> Html:
    rows = [
        (
            row.period,
            number(row.people, "{:,.0f}"),
            number(row.general_minutes, "{:.1f}"),
            number(row.express_minutes, "{:.1f}"),
            number(row.toll, "${:,.2f}"),
        )
        for row in by_period(flows)[:_MOST_ROWS].itertuples()
    ]
    express, general = minutes_shown(flows.scenario).values()
    heads = "Period", "People", general, express, "Highest toll"
    return table("A usual day, by period", heads, rows, id="periods")


def _modes(flows: Flows, most_likely: bool) -> Html:
    found, rows = mode_metrics(flows), []
    for mode in flows.scenario.modes[:_MOST_ROWS]:
        shares = [found[f"{who}share_of_{mode.name}"] for who in ("", "eligible_", "ineligible_")]
        rows.append([short(mode.name, 40), *(number(share, "{:.1%}") for share in shares)])
    return table(
        marked("Trips by mode", most_likely),
        ("Mode", "All", "Eligible", "Others"),
        rows,
        id="modes",
    )


def method(notes: Sequence[str], *proof: object, of: Iterable[Scenario] = ()) -> Html:
    """The last section: the `proof` that the model was solved, all the notes, and the method.

    It says how travelers choose in the scenarios that the page is `of`.
    """
    of = list(of)
    helps = "discounts"
    if any(scenario.arrays.travelers.tariffs for scenario in of):
        helps += " and tariffs"
    ways = {_LOGIT if scenario.choice.logit_scale else _PERFECT_JUDGES for scenario in of}
    choice = " ".join(sorted(ways)) or _PERFECT_JUDGES
    return section(
        "The certificate and the method",
        *proof,
        tag("ul", *(tag("li", note) for note in dict.fromkeys(notes)), id="notes"),
        quiet(
            f"{choice} People and their trips are fixed, and no queue spills back. The programme "
            f"is the credit and the {helps} of groups, and its cost is how much more the same "
            "tolls would raise without it."
        ),
        id="method",
    )


def certificates(equilibria: Mapping[str, Equilibrium]) -> Html:
    """The table of each equilibrium's gap, and of its worst other error."""
    rows = []
    for name, exact in equilibria.items():
        proof = exact.certificate
        worst = max(proof.demand_error, proof.overdraft, proof.clearing_error)
        holds = "yes" if exact.converged else "no"
        rows.append((name, f"{proof.relative_gap:.1e}", f"{worst:z.1e}", holds))
    heads = "Scenario", "Relative gap", "Demand, budgets and prices, off by", "Holds"
    return table("", heads, rows, id="certificate")
