"""Which learning rule each traveler follows.

All who follow one rule see the same road and learn from it alike, so they share one belief. The
model therefore keeps a belief for each rule in use, and none for each agent.
"""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice import Options
from agents.learning import RULES, Accelerated, Experiential, Rule, overrides
from simulation.checks import InputError
from simulation.spec import Behavior, Rules, Scenario, as_rule, check_groups, label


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
        return overrides(self.rule, "misjudge")

    @property
    def responds(self) -> bool:
        """Whether the rule gives the shares to drive, in place of a best response."""
        return overrides(self.rule, "respond")

    @property
    def acceleration(self) -> float:
        """The accelerated rule's scale in minutes, or 0 under any other rule."""
        return self.rule.scale if isinstance(self.rule, Accelerated) and not self.responds else 0


def rules_by_group(scenario: Scenario, rules: Rules, own_agents: bool = False) -> list[Rule]:
    """Each group's rule: one given for its name or its class, else its own, else the run's.

    `own_agents` is whether a user's own travelers or operator make any decisions.
    """
    travelers = scenario.arrays.travelers
    given = dict(rules) if isinstance(rules, Mapping) else {}
    check_groups("rule", given, travelers.names)
    default = scenario.default_rule
    # The accelerated rule's steps are timed for a road on which everyone else takes them too.
    if default == Accelerated.name and (own_agents or given):
        default = scenario.revising_rule
    usual = default if rules is None or isinstance(rules, Mapping) else rules

    eligible = np.bincount(travelers.group, travelers.eligible, len(travelers.names)) > 0
    # A scenario may be run again, so what its own rules learn must not stay in it.
    own_rules, chosen = copy.deepcopy(scenario.arrays.rules), []
    for name, holds, own in zip(travelers.names, eligible, own_rules, strict=True):
        of_class = given.get("eligible" if holds else "ineligible")
        chosen.append(given.get(name) or of_class or own or usual)

    # Each is made once, and even one that nobody follows is checked.
    distinct = {id(rule): rule for rule in (usual, *given.values(), *chosen)}
    made = {key: as_rule(rule) for key, rule in distinct.items()}
    return [made[id(rule)] for rule in chosen]


def group_by_rule(scenario: Scenario, rules: Rules, own_agents: bool = False) -> list[RuleGroup]:
    """One group for each distinct rule, which starts by believing the road to be empty."""
    groups: list[RuleGroup] = []
    for follower, rule in enumerate(rules_by_group(scenario, rules, own_agents)):
        group = next((group for group in groups if _is_one_rule(group.rule, rule)), None)
        if group:
            group.followers.append(follower)
        else:
            groups.append(RuleGroup(rule, [follower], np.zeros_like(scenario.link_tolls)))
    for group in groups:
        _check_fits(group, scenario, why_shares(scenario, groups))
    return groups


def _is_one_rule(rule: Rule, other: Rule) -> bool:
    """Built-in rules remember nothing, so equal ones are one. A user's may each have a memory."""
    return rule is other or (type(rule) in RULES.values() and rule == other)


def why_shares(scenario: Scenario, groups: Sequence[RuleGroup]) -> str | None:
    """The key or rule, if any, for whose sake a plan gives a share to every alternative."""
    if scenario.choice.logit_scale:
        return "choice.logit_scale"
    for group in groups:
        if group.acceleration or group.responds:
            return f"rule = {label(group.rule)!r}"
    return None


def _check_fits(group: RuleGroup, scenario: Scenario, cause_of_shares: str | None) -> None:
    """Refuse a rule of which some part, or some part of the scenario, would go unheeded."""
    name, policy = label(group.rule), scenario.policy
    if isinstance(group.rule, Experiential):
        reason = "its travelers go by their own trips"
        knows_all = scenario.choice.logit_scale and policy.spending != "whole"
        if cause_of_shares and not knows_all:
            whole = "whole trips and " if scenario.choice.logit_scale else ""
            raise InputError(
                f"rule = {name!r}: its travelers know only the trips that they have made, but with "
                f"{whole}{cause_of_shares} a plan gives a share to every alternative; choose "
                "another rule"
            )
    elif group.responds:
        reason = "its respond gives the shares to drive"
    elif group.acceleration:
        reason = "its travelers move their plans in steps"
    else:
        return

    if scenario.behavior != Behavior():
        raise InputError(
            f"rule = {name!r}: {reason}, so [behavior] noise and replan do not apply; remove them, "
            "or choose another rule"
        )
    unheeded = ["believe", "chance", "misjudge"] if group.acceleration else ["misjudge"]
    for method in unheeded:
        if overrides(group.rule, method):
            raise InputError(f"{name}.{method}: would never be called, since {reason}; remove it")
    if group.acceleration and policy.rollover:
        raise InputError(
            f"rule = {name!r}: needs the same wallet in every cycle, which policy.rollover does "
            "not give; choose another rule"
        )


def reports_mean(scenario: Scenario, groups: Sequence[RuleGroup]) -> bool:
    """Whether single cycles need not settle, so that their mean is what a run reports."""
    policy = scenario.policy
    trips_are_drawn = policy.spending == "whole" and bool(why_shares(scenario, groups))
    return policy.rollover or trips_are_drawn or any(group.rule.reports_mean for group in groups)
