"""Web pages that need nothing else, all from one set of parts."""

from analysis.pages.exact_pages import comparison_page, exact_page, sensitivity_page, whatif_page
from analysis.pages.explorer import design_page, sweep_page
from analysis.pages.parts import Page
from analysis.pages.reports import page_of_run, report

__all__ = [
    "Page", "comparison_page", "design_page", "exact_page", "page_of_run", "report",
    "sensitivity_page", "sweep_page", "whatif_page",
]  # fmt: skip
