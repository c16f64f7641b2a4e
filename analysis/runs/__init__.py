"""Runs of agents, held against the exact equilibrium that they never saw.

`validation.py` compares one run, by the figures and limits of `errors.py`. `verdict.py` puts the
outcome into words, and `diagnosis.py` says why a run fell short and what to try, with
`rule_advice.py` to say which rule is to blame. `studies.py` does
the same for many runs, to compare learning rules.

`linearised.py` predicts the gains at which smoothing settles, and `stability_maps.py` tries them.
"""

from analysis.runs.diagnosis import Diagnosis, diagnose
from analysis.runs.linearised import Stability, stability
from analysis.runs.stability_maps import stability_map
from analysis.runs.studies import Study, study
from analysis.runs.validation import Validation, as_validation, validate
from analysis.runs.verdict import cells, run_notes

__all__ = [
    "Diagnosis", "Stability", "Study", "Validation", "as_validation", "cells", "diagnose",
    "run_notes", "stability", "stability_map", "study", "validate",
]  # fmt: skip
