"""With several tolled segments, what does more credit do to each?

The table has the minutes that each express lane saves. Where eligible travelers spend their
credit is not unique, as they can trade places with payers, so it gives the fewest and the most
of them that any equilibrium has on each lane. The road's ramps and demand are illustrative.
"""

import pandas as pd
from matplotlib.figure import Figure

import analysis
import scenarios
from analysis import plots
from simulation import Scenario

BUDGET = "Budget ($ a week)"


def schemes() -> dict[str, Scenario]:
    road = scenarios.load("us101-ramps")
    return {f"${budget} a week": road.with_policy(budget=budget) for budget in (0, 10, 40)}


def run() -> tuple[pd.DataFrame, Figure]:
    road = scenarios.load("us101-ramps")
    rows = []
    for budget in (0, 2, 4, 6, 10, 20, 40):
        exact = analysis.solve(road.with_policy(budget=budget))
        minutes = exact.flows.by_link().groupby("link").minutes.mean()
        saved, riders = {}, dict[str, float]()
        for i in (1, 2, 3, 4):
            saved[f"Segment {i}"] = minutes[f"general-{i}"] - minutes[f"general-{i}-express"]
            low, high = analysis.flow_range(exact, f"general-{i}-express")
            riders |= {f"Fewest eligible on {i}": low, f"Most eligible on {i}": high}
        rows.append({BUDGET: budget, **saved, **riders, "converged": exact.converged})
    table = pd.DataFrame(rows)
    title = "What each segment's express lane saves, as credit grows"
    return table, plots.curves(table[[BUDGET, *saved]], title, "Minutes saved, mean of days")


def answer(table: pd.DataFrame) -> str:
    saved = table.set_index(BUDGET).filter(like="Segment").round(1)
    first, last = saved.iloc[0], saved.iloc[-1]
    settled = saved.index[(saved == last).all(axis=1)][0]
    words = (
        f"Credit cuts the time that the express lane saves on {(last < first).sum()} of the "
        f"{len(first)} segments. With no credit they save {first.min()} to {first.max()} minutes "
        f"each, and with ${settled:g} a week {last.min()} to {last.max()}."
    )
    if settled < saved.index[-1]:
        words += f" More credit, up to ${saved.index[-1]:g}, leaves those times as they are."
    return words
