"""Where does a cordon toll send the traffic, and what does credit change?

The city is illustrative. The map shows what credit changes, against the toll alone. Eligible
travelers who work downtown cannot go round, and pay cash for what their credit does not cover.
"""

import pandas as pd
from matplotlib.figure import Figure

import analysis
import scenarios
from analysis import plots
from simulation import Scenario


def schemes() -> dict[str, Scenario]:
    city = scenarios.load("city")
    named = {"No toll": city.with_policy(toll=0), "Toll": city.with_policy(budget=0)}
    return named | {"Toll and credit": city}


def run() -> tuple[pd.DataFrame, Figure]:
    result = analysis.compare(schemes())
    _, before, after = (exact.flows for exact in result.equilibria.values())
    table = result.table
    for kind in ("ring", "centre"):
        links = [link.type == kind for link in after.scenario.road.links]
        flows = [exact.flows.flow[:, links].mean() for exact in result.equilibria.values()]
        table[f"mean_flow_on_{kind}_links"] = flows
    return table, plots.network_difference(before, after, "Adding credit to a cordon toll")


def answer(table: pd.DataFrame) -> str:
    centre, ring = table.mean_flow_on_centre_links, table.mean_flow_on_ring_links
    _, alone, helped = (
        f"{'loses' if gain < 0 else 'gains'} ${abs(gain):.2f}"
        for gain in table.eligible_gain_per_trip
    )
    return (
        f"The toll takes the average link in the centre from {centre[0]:,.0f} to {centre[1]:,.0f} "
        f"cars an hour, and on the ring road from {ring[0]:,.0f} to {ring[1]:,.0f}. With credit "
        f"the centre has {centre[2]:,.0f}, and an eligible traveler, who {alone} a trip by the "
        f"toll alone, {helped}."
    )
