"""The rows of a study: which rules are compared, and what each row is called.

No rule that was asked for goes without a row, and a row that is named by rules names all those that
its travelers followed.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from agents.learning import RULES, Rule
from simulation.checks import InputError, is_list, show
from simulation.model import rules_by_group
from simulation.spec import Rules, Scenario, as_rule, label


class Entry(NamedTuple):
    """A row's name, its `rule` for `simulate`, and in words who follows what."""

    name: str
    rule: Rules
    followed: str


def entries(
    scenario: Scenario, rules: Sequence[Rules] | Mapping[str, Rules], own_agents: bool
) -> list[Entry]:
    """One entry for each label, or for each distinct rule of a list."""
    groups = scenario.arrays.travelers.names
    found: dict[str, Entry] = {}
    for given, rule in _labelled(rules, groups):
        names = [label(one) for one in rules_by_group(scenario, rule, own_agents)]
        name = followed = " + ".join(dict.fromkeys(names))
        if len(set(names)) > 1:
            followed = "; ".join(f"{who}: {what}" for who, what in zip(groups, names, strict=True))
        if isinstance(rule, str | Rule):
            asked = label(as_rule(rule))
            if all(own is not None for own in scenario.arrays.rules) and set(names) != {asked}:
                raise InputError(
                    f"rules: nobody would follow {asked}, as every group has a rule of its own; "
                    "remove theirs, or give {label: {group: rule}}"
                )
            if given == asked:  # Such a label claims as much as the rule's own name does.
                given = None

        name = first = given or name
        count = 1
        while name in found:
            count += 1
            name = f"{first} #{count}"
        found[name] = Entry(name, rule, followed)
    return list(found.values())


def _labelled(
    rules: Sequence[Rules] | Mapping[str, Rules], groups: Sequence[str]
) -> list[tuple[str | None, Rules]]:
    """The rules with their labels, if they have any. Only a list loses its repeats."""
    if not (isinstance(rules, Mapping) or is_list(rules)) or not len(rules):
        raise InputError("rules: must be a list of at least one, or a dict of them by label")
    if isinstance(rules, Mapping):
        for key in rules:
            if not (isinstance(key, str) and key):
                raise InputError(f"rules: the label {show(key)} must be text")
        if set(rules) <= {"eligible", "ineligible", *groups}:
            raise InputError(
                "rules: its keys label the rows, and these are the names of groups; for one row "
                "with a rule for each group, give {label: {group: rule}}"
            )
        return list(rules.items())

    # Equal built-in rules are one. A user's objects may differ in ways that cannot be seen.
    made = [rule if rule is None or isinstance(rule, Mapping) else as_rule(rule) for rule in rules]
    distinct = {
        label(rule) if isinstance(rule, Rule) and type(rule) in RULES.values() else id(rule): rule
        for rule in made
    }
    return [(None, rule) for rule in distinct.values()]
