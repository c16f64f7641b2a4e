"""Flows as tables, with links, days, periods and groups under the names that users gave them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from agents.arrays import Floats, Ints
from agents.lazy import pd
from simulation.alternatives import Choices
from simulation.checks import show
from simulation.spec import DRIVE_ALONE, Scenario


def by_link(scenario: Scenario, values: Mapping[str, Floats]) -> pd.DataFrame:
    """A row for each link, day and period, with a column for each (T, L) array."""
    links, periods = len(scenario.road.links), scenario.periods.count if scenario.periods else 1
    link, day, period = np.indices((links, scenario.days, periods)).reshape(3, -1)
    column = period * links + link
    columns = {name: array[day, column] for name, array in values.items()}
    return pd.DataFrame(_places(scenario, column, day) | columns)


def by_group(scenario: Scenario, choices: Choices) -> pd.DataFrame:
    """The cars of each group on each link, day and period."""
    return _by_enrolment(_group_flows, scenario, choices)


def by_mode(scenario: Scenario, choices: Choices) -> pd.DataFrame:
    """The people of each group on each mode, day and period."""
    return _by_enrolment(_mode_people, scenario, choices)


def _by_enrolment(
    table_of: Callable[[Scenario, Choices], pd.DataFrame], scenario: Scenario, choices: Choices
) -> pd.DataFrame:
    """A table by group. If only some enrol, the column `enrolled` tells their rows apart."""
    travelers = choices.travelers
    if travelers.unenrolled is None:
        return table_of(scenario, choices)
    parts = []
    for enrolled in (True, False):
        only = replace(travelers, count=travelers.count * (travelers.enrolled == enrolled))
        theirs = replace(choices, travelers=only)  # type: ignore[type-var]
        part = table_of(scenario, theirs)
        part.insert(1, "enrolled", enrolled)
        parts.append(part[part.iloc[:, -1] != 0])
    place = {name: at for at, name in enumerate(travelers.names)}
    table = pd.concat(parts)
    return table.sort_values("group", key=lambda g: g.map(place), kind="stable", ignore_index=True)


def _group_flows(scenario: Scenario, choices: Choices) -> pd.DataFrame:
    group, column, day, flow = choices.load_by_group()
    names = np.array(choices.travelers.names, dtype=object)
    return pd.DataFrame({"group": names[group], **_places(scenario, column, day), "flow": flow})


def _mode_people(scenario: Scenario, choices: Choices) -> pd.DataFrame:
    travelers, modes = choices.travelers, choices.travelers.modes
    day, row, entry, part = choices.mode_entries
    # A trip that is off the road is counted in the period that its group prefers.
    group = travelers.group[row]
    period = np.where(modes.on_road[entry], modes.period[entry], modes.arrives[group])
    keys, each = np.unique([group, modes.mode[entry], day, period], axis=1, return_inverse=True)
    people = np.bincount(each.ravel(), part * travelers.count[row]).astype(float)
    group, mode, day, period = keys[:, people > 0]
    mode_names = [each.name for each in scenario.modes or [DRIVE_ALONE]]
    return pd.DataFrame(
        {
            "group": np.array(travelers.names, dtype=object)[group],
            "mode": np.array(mode_names, dtype=object)[mode],
            "day": day + 1,
            **period_column(scenario, period),
            "people": people[people > 0],
        }
    )


def period_column(scenario: Scenario, period: Ints | int) -> dict[str, np.ndarray]:
    """A table's `period`, which it has only where the scenario has periods."""
    periods = scenario.periods
    return {"period": np.array(periods.names, dtype=object)[period]} if periods else {}


def place_words(scenario: Scenario, cell: int) -> str:
    """The link, day and any period of a place in the flattened (T, L) arrays, for a sentence."""
    day, column = divmod(cell, len(scenario.arrays.tolled))
    period, link = divmod(column, len(scenario.road.links))
    when = f" at {scenario.periods.names[period]}" if scenario.periods else ""
    return f"link {show(scenario.road.links[link].id)} on day {day + 1}{when}"


def _places(scenario: Scenario, column: Ints, day: Ints) -> dict[str, np.ndarray]:
    period, link = np.divmod(column, len(scenario.road.links))
    ids = np.array([link.id for link in scenario.road.links], dtype=object)
    return {"link": ids[link], "day": day + 1, **period_column(scenario, period)}
