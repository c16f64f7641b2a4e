"""Runs of agents, held against the exact equilibrium that they never saw.

`validation.py` compares one run, by the figures and limits of `errors.py`. `verdict.py` puts the
outcome into words, and `diagnosis.py` says why a run fell short and what to try, with
`rule_advice.py` to say which rule is to blame. `studies.py` does
the same for many runs, to compare learning rules.
"""

from analysis.runs.diagnosis import Diagnosis, diagnose
from analysis.runs.studies import Study, study
from analysis.runs.validation import Validation, as_validation, validate
from analysis.runs.verdict import cells, run_notes

__all__ = [
    "Diagnosis", "Study", "Validation", "as_validation", "cells", "diagnose", "run_notes", "study",
    "validate",
]  # fmt: skip
