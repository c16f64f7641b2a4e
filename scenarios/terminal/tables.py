"""This module makes the tables and pictures that describe any flows.

The commands run, solve and design all end in flows, and so write the same files about them.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from types import ModuleType
from typing import TYPE_CHECKING

from agents.lazy import pd
from analysis.measures import Baselines, appraisal_words, appraise, bands, breakdowns, winners_line
from scenarios.results import Picture
from scenarios.terminal.words import paragraph
from simulation.flows import Flows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Breakdowns = Mapping[str, "pd.DataFrame"]
FLOW_FILES = (
    "flows.csv",
    "groups.csv",
    "breakdown.csv",
    "modes.csv",
    "bands.csv",
    "map",
    "modes",
    "peak",
)


def breakdown_tables(baselines: Baselines, against: str | None = None) -> Breakdowns:
    """The result by class, decile and group, with gains if a kind of baseline is named."""
    base = baselines[against] if against else None
    kinds = ["class", "decile", "group"]
    if baselines.flows.travelers.unenrolled is not None:
        kinds.append("enrolled")
    parts = breakdowns(baselines.flows, kinds, base.flows if base else None, baselines.exact_flows)
    if base:
        parts = {by: t.assign(baseline_converged=base.converged) for by, t in parts.items()}
    return parts


def flow_tables(flows: Flows, parts: Breakdowns) -> dict[str, pd.DataFrame]:
    """The flows by link, group and mode, any bands, and all the breakdowns stacked as one."""
    named = {by: t.rename(columns={by: "name"}).astype({"name": str}) for by, t in parts.items()}
    stacked = pd.concat(named, names=["by", None]).reset_index(level=0)
    tables = {"flows": flows.by_link(), "groups": flows.by_group(), "breakdown": stacked}
    if flows.scenario.modes or flows.scenario.periods:
        tables["modes"] = flows.by_mode()
    if flows.travelers.has_tariff.any():
        tables["bands"] = bands(flows)
    return tables


def gains(
    baselines: Baselines, parts: Breakdowns, against: str | None
) -> tuple[list[str], dict[str, object], list[str]]:
    """Who gains against any baseline, and at what cost: as lines, as a summary, and its warnings.

    A result whose baseline did not converge has not converged either, as its summary then says.
    """
    if not against:
        return [], {"baseline": None}, []
    base, lines = baselines[against], []
    summary: dict[str, object] = {"baseline": against}
    if base.flows:
        found = appraise(baselines.flows, base.flows)
        summary |= parts["class"][["winners", "losers", "undecided"]].sum().to_dict() | asdict(
            found
        )
        if base.quotable:
            lines = [f"  {'Winners':<15}{winners_line(parts['class'], against)}", ""]
            take_up = baselines.flows.scenario.policy.take_up
            lines.append(paragraph(appraisal_words(found, base.name, take_up)))
    summary["baseline_converged"] = base.converged
    summary["converged"] = baselines.converged and base.converged
    return lines, summary, list(base.warnings)


def maps(flows: Flows) -> dict[str, Picture]:
    """A network's map. A corridor has none."""
    if flows.scenario.arrays.layout.lanes:
        return {}
    return {"map": lambda plots: plots.network_map(flows)}


def mode_and_period_pictures(
    baselines: Baselines, against: str | None = None
) -> dict[str, Picture]:
    """The pictures of modes and of the peak, for a scenario that has them."""
    flows = baselines.flows

    def peak(plots: ModuleType) -> Figure:
        base = baselines[against or "no-toll"]  # It is solved only if the picture is drawn.
        name = base.name if base.converged else f"{base.name}, not converged"
        figure: Figure = plots.peak(flows, base.flows, name)
        return figure

    pictures: dict[str, Picture] = {}
    if flows.scenario.modes:
        pictures["modes"] = lambda plots: plots.mode_shares(flows)
    if flows.scenario.periods:
        pictures["peak"] = peak
    return pictures
