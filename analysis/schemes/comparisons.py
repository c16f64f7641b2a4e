"""Scenarios side by side."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from agents.lazy import pd
from analysis.equilibrium import DEFAULT_GAP, Equilibrium, solve
from analysis.measures import BASELINES, all_metrics, appraise, breakdowns, suits_index
from analysis.measures import baseline as baseline_of
from simulation.checks import InputError, show, suggest
from simulation.flows import Summarized
from simulation.spec import Scenario


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Summarized):
    """`table` has a row for each scenario; `deciles` and `groups` break each one down."""

    baseline: str
    table: pd.DataFrame
    deciles: pd.DataFrame
    groups: pd.DataFrame
    equilibria: Mapping[str, Equilibrium]
    baselines: Mapping[str, Equilibrium] = field(default_factory=dict)  # each scenario's

    def _figures(self) -> dict[str, object]:
        return {"scenarios": list(self.equilibria), "baseline": self.baseline}

    def _table(self) -> pd.DataFrame:
        return self.table


def compare(
    scenarios: Mapping[str, Scenario], *, baseline: str | None = None, gap: float = DEFAULT_GAP
) -> Comparison:
    """Solve each named scenario, and find who gains and who loses.

    `baseline` is one of the names (by default the first), or "no-toll" or "no-credit" to hold
    each scenario against its own.
    """
    if not isinstance(scenarios, Mapping) or not scenarios:
        raise InputError('scenarios: give a dict of at least one, as {"name": scenario}')
    baseline = next(iter(scenarios)) if baseline is None else baseline
    if baseline not in (known := [*scenarios, *BASELINES]):
        raise InputError(f"baseline = {show(baseline)}: {suggest(baseline, known)}")
    solved = {name: solve(scenario, gap=gap) for name, scenario in scenarios.items()}
    rows, deciles, groups, bases = [], {}, {}, {}
    for name, exact in solved.items():
        flows = exact.flows
        base = solved.get(baseline) or solve(baseline_of(flows.scenario, baseline), gap=gap)
        bases[name] = base
        parts = breakdowns(flows, ("class", "decile", "group"), base.flows)
        classes, deciles[name], groups[name] = parts.values()
        rows.append(
            {"scenario": name, "days": flows.scenario.days, **all_metrics(flows)}
            | {
                f"{c}_gain_per_trip": g
                for c, g in zip(classes["class"], classes.gain_per_trip, strict=True)
            }
            | classes[["winners", "losers", "unmatched", "undecided"]].sum().to_dict()
            | vars(appraise(flows, base.flows))
            | {"suits_index": suits_index(flows)}
            | {"relative_gap": exact.relative_gap, "converged": exact.converged and base.converged}
        )
    return Comparison(
        baseline, pd.DataFrame(rows), _stacked(deciles), _stacked(groups), solved, bases
    )


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["scenario", None]).reset_index(level=0).reset_index(drop=True)
