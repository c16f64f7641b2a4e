"""Scenarios side by side, and one scheme beside its own baselines."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from agents.lazy import pd
from analysis.equilibrium import DEFAULT_GAP, Equilibrium, solve
from analysis.measures import (
    BASELINES,
    Baseline,
    Baselines,
    all_metrics,
    appraise,
    breakdowns,
    effect_table,
    suits_index,
)
from analysis.measures import baseline as baseline_of
from simulation.checks import InputError, amount, argument, prefixed, show, suggest
from simulation.flows import Summarized, as_flows, certify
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

    @property
    def warnings(self) -> list[str]:
        """What must be said of any baseline that did not converge, or is one of several."""
        if self.baseline in self.equilibria:
            return Baseline.of(show(self.baseline), self.equilibria[self.baseline]).warnings
        kind, many = self.baseline.replace("-", " "), len(self.baselines) > 1
        return [
            warning
            for name, base in self.baselines.items()
            for warning in Baseline.of(kind + f" of {show(name)}" * many, base).warnings
        ]

    def _figures(self) -> dict[str, object]:
        return {"scenarios": list(self.equilibria), "baseline": self.baseline}

    def _table(self) -> pd.DataFrame:
        return self.table


def compare(
    scenarios: Mapping[str, Scenario], *, baseline: str | None = None, gap: float = DEFAULT_GAP
) -> Comparison:
    """Solve each named scenario, and find who gains and who loses.

    `baseline` is one of the names (by default the first), or "no-toll", "no-programme" or
    "no-credit" to hold each scenario against its own.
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
        with prefixed(f"the baseline {baseline} of {show(name)}: "):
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
            | vars(appraise(flows, base))
            | {"suits_index": suits_index(flows)}
            | {"relative_gap": exact.relative_gap, "converged": exact.converged and base.converged}
        )
    return Comparison(
        baseline, pd.DataFrame(rows), _stacked(deciles), _stacked(groups), solved, bases
    )


def effects(result: Any, *, gap: float = DEFAULT_GAP) -> pd.DataFrame:
    """Tell what the toll does apart from what the programme does.

    Parameters
    ----------
    result : Equilibrium, Run, Validation, Design or Flows
        One scheme's outcome. Bare flows count as converged only if their certificate holds.
    gap : float
        The relative gap to solve the baselines to.

    Returns
    -------
    pandas.DataFrame
        Indexed by `effect`. The row "toll" holds "no-programme" against "no-toll", "programme"
        holds the scheme against "no-programme", and "both" holds it against "no-toll". `winners`
        and `losers` are people. `eligible_gain`, `ineligible_gain`, `revenue_change` (tolls and
        fares) and `social_gain` are dollars for one cycle, and in them the first two rows add up
        to the third. `converged` is whether both of the results compared did; a baseline that
        has no equilibrium leaves NaN.

    Examples
    --------
    >>> import analysis, scenarios
    >>> table = analysis.effects(analysis.solve(scenarios.load("tiny")))
    >>> table.revenue_change.round().to_dict()
    {'toll': 2000.0, 'programme': -400.0, 'both': 1600.0}
    """
    flows, gap = as_flows(result, "result"), argument("gap", gap, amount)
    result = getattr(result, "equilibrium", result)
    if isinstance(result, Equilibrium):
        return effect_table(Baselines.of(result, gap))
    if hasattr(result, "converged"):  # It is a run, and only its validation says if it is right.
        from analysis.runs import as_validation

        check = as_validation(result)
        return effect_table(Baselines(flows, gap, check.exact, check.converged))
    return effect_table(Baselines(flows, gap, None, certify(flows).holds(gap)))


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["scenario", None]).reset_index(level=0).reset_index(drop=True)
