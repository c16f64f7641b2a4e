"""What any flows show, as parts of a page."""

import numpy as np

from analysis.measures import by_period, metrics, metrics_shown, minutes_shown, mode_metrics
from analysis.pages.parts import (
    Html,
    Pictures,
    number,
    pair,
    pictured,
    section,
    short,
    table,
    tiles,
)
from simulation.flows import Flows

_ROWS = 31
_CAPTIONS = {
    "map": "Flow and delay on each link",
    "modes": "Each income decile's trips, by mode",
    "peak": "The road through the peak",
}


def on_the_road(flows: Flows, pictures: Pictures) -> Html:
    scenario = flows.scenario
    tables = [_days(flows) if scenario.is_corridor else _links(flows)]
    if scenario.periods:
        forms = "{}", "{:,.0f}", "{:.1f}", "{:.1f}", "${:,.2f}"
        rows = [
            [
                v if isinstance(v, str) else number(v, form)
                for v, form in zip(row, forms, strict=True)
            ]
            for row in by_period(flows)[:_ROWS].itertuples(index=False)
        ]
        heads = "Period", "People", *reversed(minutes_shown(scenario).values()), "Highest toll"
        tables.append(table("A usual day, by period", heads, rows, id="periods"))
    if scenario.modes:
        found, classes = mode_metrics(flows), ("", "eligible_", "ineligible_")
        rows = [
            [
                short(m.name, 40),
                *(number(found[f"{c}share_of_{m.name}"], "{:.1%}") for c in classes),
            ]
            for m in scenario.modes[:_ROWS]
        ]
        tables.append(
            table("Trips by mode", ("Mode", "All", "Eligible", "Others"), rows, id="modes")
        )
    return section("On the road", _figures(flows), pair(*tables), pictured(pictures, _CAPTIONS))


def _figures(flows: Flows) -> Html:
    m, shown = metrics(flows), metrics_shown(flows.scenario)
    return tiles(
        {name: number(getattr(m, k), form) for k, (name, form) in shown.items()}, id="figures"
    )


def _days(flows: Flows) -> Html:
    arrays = flows.scenario.arrays
    general, express = arrays.layout.lanes or (0, 1)
    flow, minutes = arrays.whole_day(flows.flow), arrays.whole_day(flows.minutes, flows.flow)
    rows = [
        (
            day + 1,
            f"${toll:,.2f}",
            f"{flow[day, express]:,.0f}",
            *(f"{minutes[day, k]:.1f}" for k in (express, general)),
        )
        for day, toll in enumerate(flows.toll.max(axis=1)[:_ROWS])
    ]
    toll = "Highest toll" if flows.scenario.periods else "Toll"
    heads = "Day", toll, "Express cars", *minutes_shown(flows.scenario).values()
    return table(
        "Day by day" + f", the first {_ROWS}" * (len(flow) > _ROWS), heads, rows, id="days"
    )


def _links(flows: Flows) -> Html:
    arrays, road = flows.scenario.arrays, flows.scenario.road
    flow = arrays.whole_day(flows.flow).mean(axis=0)
    minutes, toll = (
        arrays.whole_day(v, flows.flow).mean(axis=0) for v in (flows.minutes, flows.toll)
    )
    shown = np.lexsort((-flow, ~road.tolled))[:10]
    rows = [
        (road.links[k].id, f"${toll[k]:,.2f}", f"{flow[k]:,.0f}", f"{minutes[k]:.1f}")
        for k in shown
    ]
    caption = "The busiest links on a usual day" + ", tolled ones first" * bool(road.tolled.any())
    return table(caption, ("Link", "Toll", "Cars", "Minutes"), rows, id="links")
