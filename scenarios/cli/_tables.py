"""The tables and maps that describe any flows."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from analysis import baseline, solve
from analysis._breakdown import breakdowns
from simulation import Flows


def flow_tables(flows: Flows, against: str | None = None) -> dict[str, pd.DataFrame]:
    base = solve(baseline(flows.scenario, against)).flows if against else None
    parts = {
        by: table.rename(columns={by: "name"}).astype({"name": str})
        for by, table in breakdowns(flows, ("class", "decile", "group"), base).items()
    }
    stacked = pd.concat(parts, names=["by", None]).reset_index(level=0)
    return {"flows": flows.by_link(), "groups": flows.by_group(), "breakdown": stacked}


def gains(tables: Mapping[str, pd.DataFrame], against: str | None) -> list[str]:
    """A line on winners and losers, if there is a baseline."""
    if not against:
        return []
    winners, losers = tables["breakdown"].query("by == 'class'")[["winners", "losers"]].sum()
    return [f"  {'Winners':<15}{winners:,.0f} gain and {losers:,.0f} lose, against {against}"]


def maps(flows: Flows) -> dict[str, Callable[[Any], Any]]:
    return {} if flows.scenario.is_corridor else {"map": lambda plots: plots.network_map(flows)}
