"""Runs of agents against the exact equilibrium: verdicts, diagnoses and studies."""

from analysis.runs.diagnosis import Diagnosis, diagnose
from analysis.runs.studies import Study, study
from analysis.runs.validation import Validation, as_validation, validate
from analysis.runs.verdict import cells, run_notes

__all__ = [
    "Diagnosis", "Study", "Validation", "as_validation", "cells", "diagnose", "run_notes", "study",
    "validate",
]  # fmt: skip
