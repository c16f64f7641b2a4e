"""Beginning a run from other flows, such as an equilibrium or the end of an earlier run.

Most rules take large steps at first and small ones later. Travelers who begin near an equilibrium
would be thrown far from it by the first steps, so they count some cycles as already past.
"""

import numpy as np

from agents.arrays import Floats
from agents.choice import Travelers
from simulation.checks import InputError
from simulation.flows import Flows, Split, certify
from simulation.spec import Scenario

_MOST_HEAD_START = 10_000  # Cycles. A step is then too small to stir an equilibrium.


def check_start(start: Flows, scenario: Scenario, travelers: Travelers) -> None:
    """Refuse flows whose choices would mean something else in this scenario."""
    theirs, rows = start.scenario, start.travelers
    same = {
        "days": theirs.days == scenario.days,
        "links": _outline(theirs) == _outline(scenario),
        "modes or periods": (theirs.modes, theirs.periods) == (scenario.modes, scenario.periods),
        "rules for prices": type(theirs.arrays.path) is type(scenario.arrays.path),
        "trips": theirs.arrays.trips == scenario.arrays.trips,
        "travelers, or a sample of them": rows.names == travelers.names
        and np.array_equal([rows.group, rows.trip], [travelers.group, travelers.trip])
        and np.array_equal(rows.travels, travelers.travels),
        "caps on a trip": theirs.policy.trip_cap == scenario.policy.trip_cap,
    }
    for what, is_same in same.items():
        if not is_same:
            raise InputError(
                f"start: is of a scenario with other {what}; give flows of the same road and "
                "travelers, with at least one agent for each kind of traveler"
            )


def _outline(scenario: Scenario) -> list[object]:
    road = scenario.road
    links = [(link.id, link.from_node, link.to_node, link.barred) for link in road.links]
    return [links, road.tolled.tolist(), road.zones]


def split_of(start: Flows, travelers: Travelers) -> Split:
    """The start's choices in each stretch of these travelers' tariffs.

    Only a solver's flows under the same tariffs tell those apart. In any others, all of a row keep
    to the stretch in which its mean tolls lie.
    """
    theirs = start.travelers
    if start.split and theirs.tariffs == travelers.tariffs:
        return Split(start.split.part, tuple(own.of(travelers) for own in start.split.choices))
    rank = np.zeros(len(travelers), dtype=int)
    for tariff, who in travelers.on_tariffs():
        rank[who] = tariff.stretch(start.charged[who])
    part = rank == np.arange(travelers.most_stretches)[:, None]
    return Split(part.astype(float), (start.choices.of(travelers),) * len(part))


def head_start(
    start: Flows,
    scenario: Scenario,
    travelers: Travelers,
    prices: Floats | None,
) -> int:
    """The cycles to count as past: 1 / sqrt(gap), where the gap is the start's in this scenario.

    A run's gap falls about as 1 / cycles², so that is roughly how long it would take to get there.
    What would be overspent, or is over a market's limit, counts as a gap too.
    """
    split = split_of(start, travelers) if travelers.most_stretches > 1 else None
    choices = start.choices.of(travelers)
    proof = certify(Flows(scenario, travelers, choices, prices=prices, split=split))
    gap = abs(proof.relative_gap) + proof.overdraft**2 + proof.clearing_error**2
    return max(1, round(max(gap, _MOST_HEAD_START**-2) ** -0.5))
