"""The tables and maps that describe any flows."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from agents.lazy import pd
from analysis.equilibrium import solve
from analysis.measures import appraisal_words, appraise, baseline, breakdowns, winners_line
from scenarios.terminal.words import paragraph
from simulation.flows import Flows

Breakdowns = Mapping[str, "pd.DataFrame"]
FLOW_FILES = "flows.csv groups.csv breakdown.csv modes.csv map modes peak"


def baseline_flows(flows: Flows, against: str | None) -> Flows | None:
    return solve(baseline(flows.scenario, against)).flows if against else None


def broken_down(flows: Flows, base: Flows | None = None, exact: Flows | None = None) -> Breakdowns:
    return breakdowns(flows, ("class", "decile", "group"), base, exact)


def flow_tables(flows: Flows, parts: Breakdowns) -> dict[str, pd.DataFrame]:
    named = {by: t.rename(columns={by: "name"}).astype({"name": str}) for by, t in parts.items()}
    stacked = pd.concat(named, names=["by", None]).reset_index(level=0)
    tables = {"flows": flows.by_link(), "groups": flows.by_group(), "breakdown": stacked}
    return tables | {"modes": flows.by_mode()} if flows.scenario.has_ways else tables


def gains(
    flows: Flows, base: Flows | None, parts: Breakdowns, against: str | None
) -> tuple[list[str], dict[str, Any]]:
    """Lines on who gains and at what cost, if there is a baseline, and the same for the summary."""
    if not (against and base):
        return [], {"baseline": None}
    counts = parts["class"][["winners", "losers", "undecided"]].sum().to_dict()
    found = appraise(flows, base)
    lines = [f"  {'Winners':<15}{winners_line(parts['class'], against)}", ""]
    lines.append(paragraph(appraisal_words(found, against.replace("-", " "))))
    return lines, {"baseline": against, **counts, **vars(found)}


def maps(flows: Flows) -> dict[str, Callable[[Any], Any]]:
    return (
        {}
        if flows.scenario.arrays.layout.lanes
        else {"map": lambda plots: plots.network_map(flows)}
    )


def way_pictures(flows: Flows, against: str | None = None) -> dict[str, Callable[[Any], Any]]:
    scenario, kind = flows.scenario, against or "no-toll"
    pictures: dict[str, Callable[[Any], Any]] = {}
    if scenario.modes:
        pictures["modes"] = lambda plots: plots.mode_shares(flows)
    if scenario.periods:
        pictures["peak"] = lambda plots: plots.peak(
            flows, solve(baseline(scenario, kind)).flows, kind.replace("-", " ")
        )
    return pictures
