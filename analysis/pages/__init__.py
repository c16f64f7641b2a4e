"""Web pages of results, each a single file that needs nothing else.

Every page has the same plan: the `opening`, then the `winners`, then sections of its own, and last
the `evidence`. `exact_pages`, `explorer` and `run_page` put those together from `parts`.
"""

from analysis.pages.exact_pages import comparison_page, exact_page, sensitivity_page
from analysis.pages.explorer import design_page, sweep_page
from analysis.pages.parts import Page
from analysis.pages.reports import page_of_run, report
from analysis.pages.whatif import Finding, whatif_page

__all__ = [
    "Finding",
    "Page",
    "comparison_page",
    "design_page",
    "exact_page",
    "page_of_run",
    "report",
    "sensitivity_page",
    "sweep_page",
    "whatif_page",
]  # fmt: skip
