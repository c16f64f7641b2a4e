"""Which of a run's learning rules can be at fault, and what could take their place.

Groups may follow different rules, so blame falls on each rule apart, and a remedy leaves the others
as they were. It names only a rule that these travelers could take.
"""

from agents.learning import RULES, Accelerated, Fictitious, Inertial, Responsive, Rule
from simulation.run import Run
from simulation.spec import MISJUDGED, label

_MOST_NAMED = 3  # Further groups are only counted.


def rules_in_use(run: Run) -> list[Rule]:
    """Each rule that some group follows."""
    return [group.rule for group in run.model.engine.groups]


def undamped(run: Run) -> list[Rule]:
    """The rules that may react as much to each cycle as to the last, so that swings can last."""
    damped = Responsive | Inertial | Fictitious
    groups = run.model.engine.groups
    return [g.rule for g in groups if not (g.acceleration or isinstance(g.rule, damped))]


def second_best(run: Run) -> list[Rule]:
    """The rules that another would improve on. Neither default is blamed while a third is there."""
    if MISJUDGED in run.departures:  # No default can stand in for travelers who misjudge times.
        return []
    revising = [group.rule for group in run.model.engine.groups if not group.acceleration]
    others = [rule for rule in revising if label(rule) != run.scenario.revising_rule]
    return others or (revising if _can_accelerate(run) else [])


def successor(run: Run, blamed: list[Rule]) -> str:
    """The rule to put in place of the blamed. The accelerated rule needs everyone to follow it."""
    kept = [g for g in run.model.engine.groups if not _is_among(g.rule, blamed)]
    has_it = any(g.acceleration for g in run.model.engine.groups if g not in kept)
    if _can_accelerate(run) and not has_it and all(group.acceleration for group in kept):
        return Accelerated.name
    return run.scenario.revising_rule


def replacing(run: Run, blamed: list[Rule]) -> str | dict[str, str | Rule]:
    """The `rule` argument of `simulate` that replaces the blamed rules, and keeps the others."""
    new, groups = successor(run, blamed), run.model.engine.groups
    if len(blamed) == len(groups):
        # A group's own rule yields only to one given for its class or its name.
        has_own = any(run.scenario.arrays.rules)
        return {"eligible": new, "ineligible": new} if has_own else new
    names = run.scenario.arrays.travelers.names
    return {
        names[follower]: new if _is_among(group.rule, blamed) else _as_argument(group.rule)
        for group in groups
        for follower in group.followers
    }


def who_follows(run: Run) -> str:
    """A sentence that says which groups follow which rule."""
    groups = run.model.engine.groups
    told = [f"{label(group.rule)} for {_called(run, group.followers)}" for group in groups]
    return f"The rules are {'; '.join(told)}."


def _called(run: Run, followers: list[int]) -> str:
    """These groups as a class, if they are the whole of one, or else by name."""
    travelers = run.scenario.arrays.travelers
    for name, rows in (("eligible", travelers.eligible), ("ineligible", ~travelers.eligible)):
        if len(followers) > 1 and set(followers) == set(travelers.group[rows].tolist()):
            return f"the {name}"
    named = ", ".join(travelers.names[follower] for follower in followers[:_MOST_NAMED])
    more = len(followers) - _MOST_NAMED
    return f"{named} and {more:,} more" if more > 0 else named


def _can_accelerate(run: Run) -> bool:
    return run.model.engine.follows_the_paper and run.scenario.arrays.has_few_alternatives


def _is_among(rule: Rule, rules: list[Rule]) -> bool:
    """Two rules of a user's may be equal and yet be different groups', so identity decides."""
    return any(rule is each for each in rules)


def _as_argument(rule: Rule) -> str | Rule:
    """A built-in rule goes by name, so that a summary can store it."""
    return label(rule) if type(rule) in RULES.values() else rule
