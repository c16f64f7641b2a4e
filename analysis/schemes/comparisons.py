"""Scenarios side by side, and one scheme beside its own baselines.

`compare` holds any scenarios against one baseline. `effects` holds one result against two of its
own, which tells what its toll does apart from what its programme does.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, cast

from agents.lazy import pd
from analysis.equilibrium import DEFAULT_GAP, Equilibrium, solve
from analysis.measures import (
    BASELINES,
    Baseline,
    Baselines,
    all_metrics,
    appraisal,
    breakdowns,
    effect_table,
    has_programme_terms,
    programme_metrics,
    start_for,
    suits_index,
    unlike_gains,
    unlike_tastes,
    warn_if_unlike,
)
from analysis.measures import baseline as baseline_of
from analysis.schemes.trials import Row
from simulation.checks import InputError, Note, amount, argument, prefixed, show, suggest
from simulation.flows import Summarized, as_flows, certify
from simulation.spec import Scenario

if TYPE_CHECKING:
    from analysis.runs import Validation
    from simulation.run import Run


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Summarized):
    """Scenarios side by side, each held against a baseline.

    Parameters
    ----------
    baseline : str
        The name of the scenario that the others are held against, or the kind of baseline.
    table : pandas.DataFrame
        A row for each scenario, with its metrics, each class's gain in dollars a trip, its winners
        and losers, the fields of its `Appraisal`, and its Suits index.
    deciles, groups : pandas.DataFrame
        Each scenario's `breakdown` by income decile, and by group.
    equilibria : mapping of str to Equilibrium
        Each scenario's equilibrium.
    baselines : mapping of str to Equilibrium
        The equilibrium that each scenario is held against.
    """

    baseline: str
    table: pd.DataFrame
    deciles: pd.DataFrame
    groups: pd.DataFrame
    equilibria: Mapping[str, Equilibrium]
    baselines: Mapping[str, Equilibrium] = field(default_factory=dict)

    @property
    def warnings(self) -> list[str]:
        """What must be said of any baseline that did not converge, or is one of several.

        They also say where scenarios differ in their logit scales or their lane constants.
        """
        scenarios = [exact.flows.scenario for exact in self.equilibria.values()]
        if self.baseline in self.equilibria:
            base = self.equilibria[self.baseline]
            unlike = [note for own in scenarios for note in unlike_gains(own, base.flows.scenario)]
            return [*Baseline.of(show(self.baseline), base).warnings, *dict.fromkeys(unlike)]
        kind, warnings = self.baseline.replace("-", " "), []
        for name, base in self.baselines.items():
            called = f"{kind} of {show(name)}" if len(self.baselines) > 1 else kind
            warnings += Baseline.of(called, base).warnings
        if keys := unlike_tastes(scenarios):
            text = f"The scenarios differ in {keys}, so compare their gains and not their costs."
            warnings.append(Note.caveat(text))
        return warnings

    def _figures(self) -> dict[str, object]:
        return {"scenarios": list(self.equilibria), "baseline": self.baseline}

    def _table(self) -> pd.DataFrame:
        return self.table


def compare(
    scenarios: Mapping[str, Scenario], *, baseline: str | None = None, gap: float = DEFAULT_GAP
) -> Comparison:
    """Solve each named scenario, and find who gains and who loses.

    Parameters
    ----------
    scenarios : mapping of str to Scenario
        The scenarios, by name. They may differ in their roads, their people and their days.
    baseline : str, optional
        One of the names, by default the first. Or else it is "no-toll", "no-programme" or
        "no-credit", which holds each scenario against its own such baseline.
    gap : float
        The relative gap to solve to.

    Returns
    -------
    Comparison
        Each scenario's metrics and gains, in all, by income decile and by group.

    Notes
    -----
    A traveler's gain is ``cost in the baseline - cost in the scenario``, with the travel cost of
    the paper's section 3.2. Travelers are matched by their trip, their group and their value of
    time, and any who have no match are counted as `unmatched`. A baseline with another logit scale
    or other lane constants gives a warning, since its costs are not comparable.

    Examples
    --------
    >>> import analysis, scenarios
    >>> tiny = scenarios.load("tiny")
    >>> result = analysis.compare({"now": tiny, "doubled": tiny.with_policy(budget=4)})
    >>> result.table[["scenario", "revenue", "eligible_gain", "winners"]].round()
      scenario  revenue  eligible_gain  winners
    0      now   1600.0            0.0      0.0
    1  doubled   1200.0           80.0    200.0
    """
    if not isinstance(scenarios, Mapping) or not scenarios:
        raise InputError('scenarios: give a dict of at least one, as {"name": scenario}')
    if baseline is None:
        baseline = next(iter(scenarios))
    known = [*scenarios, *BASELINES]
    if baseline not in known:
        raise InputError(f"baseline = {show(baseline)}: {suggest(baseline, known)}")

    solved = {name: solve(scenario, gap=gap) for name, scenario in scenarios.items()}
    rows, deciles, groups, bases = [], {}, {}, {}
    with_terms = any(map(has_programme_terms, scenarios.values()))
    all_enrol = all(exact.flows.travelers.unenrolled is None for exact in solved.values())
    for name, exact in solved.items():
        flows = exact.flows
        with prefixed(f"the baseline {baseline} of {show(name)}: "):
            base = solved.get(baseline) or solve(
                baseline_of(flows.scenario, baseline), gap=gap, start=start_for(baseline, flows)
            )
        warn_if_unlike(flows, base.flows)
        by = breakdowns(flows, ("class", "decile", "group", "enrolled"), base.flows)
        bases[name], deciles[name], groups[name] = base, by["decile"], by["group"]
        row = _row(name, exact, base, by["class"])
        # What one scenario's terms add to the tables is given for all, so that they compare.
        if with_terms:
            row |= programme_metrics(flows)
        if not all_enrol:
            row["enrolled_gain_per_trip"], row["unenrolled_gain_per_trip"], _ = by[
                "enrolled"
            ].gain_per_trip
            if "enrolled" not in groups[name]:
                enrolled = flows.travelers.group[flows.travelers.enrolled]
                groups[name].insert(1, "enrolled", groups[name].index.isin(enrolled))
        rows.append(row)
    return Comparison(
        baseline, pd.DataFrame(rows), _stacked(deciles), _stacked(groups), solved, bases
    )


def _row(name: str, exact: Equilibrium, base: Equilibrium, classes: pd.DataFrame) -> Row:
    """One scenario's row of a comparison, given its breakdown by class."""
    eligible_gain, ineligible_gain = classes.gain_per_trip
    return {
        "scenario": name,
        "days": exact.flows.scenario.days,
        **all_metrics(exact.flows),
        "eligible_gain_per_trip": eligible_gain,
        "ineligible_gain_per_trip": ineligible_gain,
        **classes[["winners", "losers", "unmatched", "undecided"]].sum().to_dict(),
        **asdict(appraisal(exact.flows, base.flows, base.converged)),
        "suits_index": suits_index(exact.flows),
        "relative_gap": exact.relative_gap,
        "converged": exact.converged and base.converged,
    }


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The scenarios' tables as one, with a first column that names the scenario."""
    return pd.concat(tables, names=["scenario", None]).reset_index(level=0).reset_index(drop=True)


def effects(result: object, *, gap: float = DEFAULT_GAP) -> pd.DataFrame:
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
        has no equilibrium leaves NaN. With lane constants or a logit scale, the travelers' gains
        include `worth_of_choice_change`, less `extra_minutes_cost_change`. With a take-up below 1,
        `enrolled_gain` and `unenrolled_gain` are the two parts of `eligible_gain`.

    Notes
    -----
    With the schemes ``(tau, B)`` of the paper's section 3.2, and no discounts, the toll's effect
    is the step from ``(0, 0)`` to ``(tau, 0)``, and the programme's is from there to ``(tau, B)``.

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
        from analysis.runs import as_validation  # This loads Mesa.

        check = as_validation(cast("Run | Validation", result))
        return effect_table(Baselines(flows, gap, check.exact, check.converged))
    return effect_table(Baselines(flows, gap, None, certify(flows).holds(gap)))
