"""Web pages that need nothing else."""

from analysis.pages.run_page import page, report

__all__ = ["page", "report"]
