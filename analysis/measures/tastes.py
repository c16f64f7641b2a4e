"""The parts of a cost that are neither time nor cash, and what must be said of them.

A link's `extra_minutes` add to a cost, and under logit choice the worth of having a choice is taken
from it. Both are tastes that a scenario assumes, and no scheme changes them. So costs that rest on
different tastes cannot be compared.
"""

from collections.abc import Iterable

from agents.arrays import Floats
from simulation.checks import Note, plural
from simulation.flows import Flows
from simulation.spec import Scenario

_LINKS_LISTED = 3


def taste_costs(flows: Flows) -> dict[str, Floats]:
    """Each traveler's dollars of `extra_minutes_cost` and `worth_of_choice`, if there are any."""
    scenario, parts = flows.scenario, {}
    if scenario.arrays.extra_minutes.any():
        extra_hours = (flows.weighed_minutes - flows.minutes) / 60
        parts["extra_minutes_cost"] = flows.choices.total(extra_hours, flows.travelers.vot)
    if scenario.choice.logit_scale:
        parts["worth_of_choice"] = flows.worth_of_choice
    return parts


def taste_totals(flows: Flows) -> dict[str, float]:
    """The same dollars, summed over all travelers."""
    return {name: float(flows.travelers.count @ own) for name, own in taste_costs(flows).items()}


def taste_words(scenario: Scenario) -> str:
    """The logit scale and the lane constants, in a sentence each, or "" if there are none."""
    return " ".join(filter(None, (_scale_sentence(scenario), _constants_sentence(scenario))))


def taste_notes(scenario: Scenario) -> list[str]:
    """State the scale and the lane constants, with what each does to costs."""
    notes: list[str] = []
    if scale := _scale_sentence(scenario):
        meaning = "Costs and gains are the logsum, which counts the worth of having a choice."
        notes.append(Note(f"{scale} {meaning}"))
    if constants := _constants_sentence(scenario):
        notes.append(Note(f"{constants} Those count in costs, and not in the minutes reported."))
    return notes


def _scale_sentence(scenario: Scenario) -> str:
    scale = scenario.choice.logit_scale
    return f"Travelers choose by logit, with a scale of {_minutes(scale)}." if scale else ""


def _constants_sentence(scenario: Scenario) -> str:
    links = [link for link in scenario.road.links if link.extra_minutes]
    if not links:
        return ""
    named = [f"{_minutes(link.extra_minutes)} on {link.id}" for link in links[:_LINKS_LISTED]]
    if len(links) > _LINKS_LISTED:
        named.append(f"and some on {plural(len(links) - _LINKS_LISTED, 'more link')}")
    return f"Besides time, travelers bear an extra {', '.join(named)}."


def _minutes(value: float) -> str:
    figure = f"{float(f'{value:.3g}'):g}"
    return f"{figure} minute" if figure == "1" else f"{figure} minutes"


def unlike_tastes(scenarios: Iterable[Scenario]) -> str:
    """The keys in which these scenarios' tastes differ, or "" if their costs can be compared.

    A link that only some of them have is a part of the scheme, and so is its lane constant.
    """
    scales, constants = set[float](), dict[str, set[float]]()
    for scenario in scenarios:
        scales.add(scenario.choice.logit_scale)
        for link in scenario.road.links:
            constants.setdefault(link.id, set()).add(link.extra_minutes)
    differs = {
        "logit_scale": len(scales) > 1,
        "extra_minutes": any(len(values) > 1 for values in constants.values()),
    }
    return " and ".join(key for key, unlike in differs.items() if unlike)


def unlike_gains(scheme: Scenario, against: Scenario) -> list[Note]:
    """Warn of gains against a result whose travelers have other tastes, if they have."""
    if scheme.road is against.road and scheme.choice == against.choice:
        return []
    if not (keys := unlike_tastes([scheme, against])):
        return []
    return [
        Note.warning(
            f"the results compared differ in {keys}, so their costs are not comparable, and "
            "gains, winners and losers are partly an effect of that. Flows, minutes and revenue "
            "can be compared. Give both the same values, or hold each against its own no-toll "
            "baseline."
        )
    ]
