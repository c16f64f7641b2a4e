"""The page of any result."""

from typing import Any

from analysis.equilibrium import DEFAULT_GAP, Equilibrium
from analysis.measures import BASELINES, Baselines, agents_only, equilibrium_notes, notes_of_each
from analysis.pages.exact_pages import comparison_page, exact_page, sensitivity_page
from analysis.pages.explorer import design_page
from analysis.pages.parts import Page, Pictures
from analysis.schemes import Comparison, Design, Sensitivity
from simulation.checks import InputError, show, suggest


def report(validation: Any, baseline: str | None = None) -> str:
    """The HTML page of a run or validation, an equilibrium, a comparison, design or sensitivity.

    A run or an equilibrium is held against the `baseline`: "no-toll" by default, or
    "no-programme" or "no-credit".
    """
    if baseline not in (None, *BASELINES):
        raise InputError(f"baseline = {show(baseline)}: {suggest(baseline, BASELINES)}")
    match result := validation:
        case Equilibrium():
            page = exact_page(Baselines.of(result), baseline, equilibrium_notes(result), {})
        case Comparison():
            page = comparison_page(result, DEFAULT_GAP, notes_of_each(result.equilibria), {})
        case Design():
            notes = equilibrium_notes(result.equilibrium)
            page = design_page(result, "", (1, 1, 1), DEFAULT_GAP, notes, {})
        case Sensitivity():
            page = sensitivity_page(result, DEFAULT_GAP, agents_only(*result.scenarios.values()))
        case _:
            page = page_of_run(result, baseline, {})
    return page.html


def page_of_run(
    result: Any, baseline: str | None, pictures: Pictures, baselines: Baselines | None = None
) -> Page:
    from analysis.pages.run_page import run_page  # which loads Mesa
    from analysis.runs import as_validation

    check = as_validation(result)
    baselines = baselines or Baselines(check.run.flows, DEFAULT_GAP, check.exact, check.converged)
    return run_page(check, baselines, baseline, pictures)
