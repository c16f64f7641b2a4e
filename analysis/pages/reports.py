"""The page of any result, for those who work in Python and not with the commands."""

from __future__ import annotations

from typing import TYPE_CHECKING

from analysis.equilibrium import DEFAULT_GAP, Equilibrium
from analysis.measures import BASELINES, Baselines, agents_only, equilibrium_notes, notes_of_each
from analysis.pages.exact_pages import comparison_page, exact_page, sensitivity_page
from analysis.pages.explorer import design_page
from analysis.pages.parts import Page, Pictures
from analysis.schemes import Comparison, Design, Sensitivity
from simulation.checks import InputError, show, suggest

if TYPE_CHECKING:
    from analysis.runs import Validation
    from simulation.run import Run


def report(
    validation: Run | Validation | Equilibrium | Comparison | Design | Sensitivity,
    baseline: str | None = None,
) -> str:
    """Make the web page of a result.

    Parameters
    ----------
    validation : Run, Validation, Equilibrium, Comparison, Design or Sensitivity
        The result. A run is validated first.
    baseline : {"no-toll", "no-programme", "no-credit"}, optional
        What a run or an equilibrium is held against, by default "no-toll". It is solved here.

    Returns
    -------
    str
        The page as HTML, which needs no other file and no network.
    """
    if baseline not in (None, *BASELINES):
        raise InputError(f"baseline = {show(baseline)}: {suggest(baseline, BASELINES)}")
    result = validation
    match result:
        case Equilibrium():
            page = exact_page(Baselines.of(result), baseline, equilibrium_notes(result), {})
        case Comparison():
            page = comparison_page(result, DEFAULT_GAP, notes_of_each(result.equilibria), {})
        case Design():
            notes = [*result.warnings, *equilibrium_notes(result.equilibrium)]
            page = design_page(result, "", (1, 1, 1), DEFAULT_GAP, notes, {})
        case Sensitivity():
            page = sensitivity_page(result, DEFAULT_GAP, agents_only(*result.scenarios.values()))
        case _:
            page = page_of_run(result, baseline, {})
    return page.html


def page_of_run(
    result: Run | Validation,
    baseline: str | None,
    pictures: Pictures,
    baselines: Baselines | None = None,
) -> Page:
    """The page of a run. Give any `baselines` that are at hand, so that none is solved twice."""
    from analysis.pages.run_page import run_page  # This loads Mesa.
    from analysis.runs import as_validation

    check = as_validation(result)
    baselines = baselines or Baselines(check.run.flows, DEFAULT_GAP, check.exact, check.converged)
    return run_page(check, baselines, baseline, pictures)
