"""Can a higher toll on one day lower another day's express flow?

Credit holders who keep to the better day have less left for the other. The road is made up.
"""

import pandas as pd
from matplotlib.figure import Figure

import analysis
from analysis import plots
from simulation import Group, Link, Piecewise, Road, Scenario

TOLLS = [1, 1.025, 1.05, 1.075, 1.1]


def schemes() -> dict[str, Scenario]:
    fast, slow = (Piecewise(free_flow=minutes, slope=0.001) for minutes in (1, 10))
    express = Link(id="express", from_node="a", to_node="b", latency=fast, toll_factor=1)
    general = Link(id="general", from_node="a", to_node="b", latency=slow)
    low = Group(name="low", count=1000, vot=10, eligible=True)
    payer = Group(name="payer", count=1000, vot=[600, 1])
    scenario = Scenario(days=2, road=Road(links=(express, general)), travelers=(low, payer))
    return {f"${toll} on day 2": scenario.with_policy(toll=[1, toll], budget=1.5) for toll in TOLLS}


def run() -> tuple[pd.DataFrame, Figure]:
    solved = list(map(analysis.solve, schemes().values()))
    table = pd.DataFrame([exact.flows.flow[:, 0] for exact in solved], columns=["Day 1", "Day 2"])
    table.insert(0, "Toll on day 2 ($)", TOLLS)
    figure = plots.curves(
        table, "Express flow on each day, as day 2's toll rises", "Express lane (vehicles)"
    )
    return table.assign(converged=[exact.converged for exact in solved]), figure


def answer(table: pd.DataFrame) -> str:
    first, last = table.iloc[0], table.iloc[-1]
    toll = table.columns[0]
    return (
        f"{'Yes' if round(last['Day 1']) < round(first['Day 1']) else 'Not here'}. When the toll "
        f"on day 2 goes from ${first[toll]:.2f} to ${last[toll]:.2f}, the express lane on day 1 "
        f"goes from {first['Day 1']:,.0f} to {last['Day 1']:,.0f} cars."
    )
