"""Which learning rule each traveler follows.

All who follow one rule see the same road and learn from it alike, so they share one belief. The
model therefore keeps a belief for each rule in use, and none for each agent.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice import Options
from agents.learning import Experiential, Rule
from simulation.checks import InputError
from simulation.spec import Behavior, Rules, Scenario, as_rule, check_groups


@dataclass(eq=False)
class RuleGroup:
    """The agents who follow one rule.

    Attributes
    ----------
    rule : Rule
    followers : list of int
        The groups of travelers that follow it.
    belief : (T, L) float
        The flows that they expect on each day and link.
    members : (n,) int
        Their agents who are here in this cycle.
    eligible : (n,) bool
        Which of the members hold credit.
    revisers : int array
        The members who have revised their plans in this cycle.
    offered : Options or None
        The alternatives on offer at the belief, once they have been searched for.
    """

    rule: Rule
    followers: list[int]
    belief: Floats
    members: Ints = field(init=False)
    eligible: Bools = field(init=False)
    revisers: Ints = field(default_factory=lambda: np.zeros(0, dtype=int))
    offered: Options | None = None

    @property
    def misjudges(self) -> bool:
        """Whether the rule puts errors in the minutes of trips."""
        return type(self.rule).misjudge is not Rule.misjudge


def rules_by_group(scenario: Scenario, rules: Rules, default: str | None = None) -> list[Rule]:
    """Each group's rule: one given for its name or its class, else its own, else the run's."""
    travelers = scenario.arrays.travelers
    given = dict(rules) if isinstance(rules, Mapping) else {}
    check_groups("rule", given, travelers.names)
    default = default or scenario.default_rule
    usual = default if rules is None or isinstance(rules, Mapping) else rules

    eligible = np.bincount(travelers.group, travelers.eligible, len(travelers.names)) > 0
    chosen = []
    for name, holds, own in zip(travelers.names, eligible, scenario.arrays.rules, strict=True):
        of_class = given.get("eligible" if holds else "ineligible")
        chosen.append(given.get(name) or of_class or own or usual)

    # Each is made once, and even one that nobody follows is checked.
    distinct = {id(rule): rule for rule in (usual, *given.values(), *chosen)}
    made = {key: as_rule(rule) for key, rule in distinct.items()}
    return [made[id(rule)] for rule in chosen]


def group_by_rule(scenario: Scenario, rules: Rules) -> list[RuleGroup]:
    """One group for each distinct rule, which starts by believing the road to be empty."""
    groups: list[RuleGroup] = []
    for follower, rule in enumerate(rules_by_group(scenario, rules)):
        if isinstance(rule, Experiential) and scenario.behavior != Behavior():
            raise InputError(
                "rule = 'experience': its travelers go by their own trips, so [behavior] noise "
                "and replan do not apply; remove them, or choose another rule"
            )
        known = [group.rule for group in groups]
        if rule in known:
            groups[known.index(rule)].followers.append(follower)
        else:
            groups.append(RuleGroup(rule, [follower], np.zeros_like(scenario.link_tolls)))
    return groups


def reports_mean(scenario: Scenario, groups: Sequence[RuleGroup]) -> bool:
    """Whether single cycles need not settle, so that their mean is what a run reports."""
    policy = scenario.policy
    trips_are_drawn = policy.spending == "whole" and scenario.choice.logit_scale > 0
    return policy.rollover or trips_are_drawn or any(group.rule.reports_mean for group in groups)
