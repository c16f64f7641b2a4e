"""The tables and maps that describe any flows."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from agents.lazy import pd
from analysis.measures import Baselines, appraisal_words, appraise, breakdowns, winners_line
from scenarios.terminal.words import paragraph
from simulation.flows import Flows

Breakdowns = Mapping[str, "pd.DataFrame"]
FLOW_FILES = "flows.csv groups.csv breakdown.csv modes.csv map modes peak"


def broken_down(baselines: Baselines, against: str | None = None) -> Breakdowns:
    """The result by class, decile and group, with gains if a kind of baseline is named."""
    base, exact = against and baselines[against], baselines.exact_flows
    kinds = "class", "decile", "group"
    parts = breakdowns(baselines.flows, kinds, base.flows if base else None, exact)
    if base:
        parts = {by: t.assign(baseline_converged=base.converged) for by, t in parts.items()}
    return parts


def flow_tables(flows: Flows, parts: Breakdowns) -> dict[str, pd.DataFrame]:
    named = {by: t.rename(columns={by: "name"}).astype({"name": str}) for by, t in parts.items()}
    stacked = pd.concat(named, names=["by", None]).reset_index(level=0)
    tables = {"flows": flows.by_link(), "groups": flows.by_group(), "breakdown": stacked}
    return tables | {"modes": flows.by_mode()} if flows.scenario.has_ways else tables


def gains(
    baselines: Baselines, parts: Breakdowns, against: str | None
) -> tuple[list[str], dict[str, Any], list[str]]:
    """Who gains against any baseline, and at what cost: as lines, as a summary, and its warnings.

    A result whose baseline did not converge has not converged either, as its summary then says.
    """
    if not against:
        return [], {"baseline": None}, []
    base, lines = baselines[against], []
    summary: dict[str, Any] = {"baseline": against}
    if base.flows:
        found = appraise(baselines.flows, base.flows)
        summary |= parts["class"][["winners", "losers", "undecided"]].sum().to_dict() | vars(found)
        if base.quotable:
            lines = [f"  {'Winners':<15}{winners_line(parts['class'], against)}", ""]
            lines.append(paragraph(appraisal_words(found, base.name)))
    summary["baseline_converged"] = base.converged
    summary["converged"] = baselines.converged and base.converged
    return lines, summary, base.warnings


def maps(flows: Flows) -> dict[str, Callable[[Any], Any]]:
    return (
        {}
        if flows.scenario.arrays.layout.lanes
        else {"map": lambda plots: plots.network_map(flows)}
    )


def way_pictures(
    baselines: Baselines, against: str | None = None
) -> dict[str, Callable[[Any], Any]]:
    flows = baselines.flows

    def peak(plots: Any) -> Any:
        base = baselines[against or "no-toll"]
        return plots.peak(flows, base.flows, base.name + ", not converged" * (not base.converged))

    pictures: dict[str, Callable[[Any], Any]] = {}
    if flows.scenario.modes:
        pictures["modes"] = lambda plots: plots.mode_shares(flows)
    if flows.scenario.periods:
        pictures["peak"] = peak
    return pictures
