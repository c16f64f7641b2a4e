"""The quick method first, and then the one that always gets there."""

import itertools
from collections.abc import Iterator

import numpy as np

from analysis.equilibrium.corridor.full_days import share_full_days
from analysis.equilibrium.corridor.interior import follow_path
from analysis.equilibrium.corridor.turns import complete, prepare, take_turns
from simulation.flows import Flows
from simulation.spec import Scenario

_FEW_CLASSES = 12


def corridor_candidates(scenario: Scenario) -> Iterator[tuple[Flows, bool]]:
    corridor = prepare(scenario)
    few = len(corridor.first) <= _FEW_CLASSES
    start = (
        take_turns(scenario, corridor) if few else np.zeros((scenario.days, len(corridor.first)))
    )
    for on_credit in itertools.chain([start], follow_path(scenario, corridor)):
        yield complete(scenario, corridor, share_full_days(scenario, corridor, on_credit))
