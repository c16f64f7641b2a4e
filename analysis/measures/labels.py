"""This module fits a label to its scenario: to the kind of road, and to the names of the days."""

import re

from simulation.spec import Scenario

_ON_A_NETWORK = {
    "express": "tolled", "Express": "Tolled", "general": "untolled", "General": "Untolled",
}  # fmt: skip
_LANES = re.compile(rf"\b({'|'.join(_ON_A_NETWORK)})\b")


def for_road(label: str, is_corridor: bool) -> str:
    """A label of our own, with "tolled" for "express" unless the road has an express lane.

    Pass no text that a user wrote, since a link or a mode may be named "express".
    """
    return label if is_corridor else _LANES.sub(lambda word: _ON_A_NETWORK[word[0]], label)


def day_words(scenario: Scenario, day: int) -> str:
    """A day, counted from 1, as it stands within a sentence: "Tuesday", or else "day 2"."""
    return scenario.day_label(day) if scenario.day_names else f"day {day}"
